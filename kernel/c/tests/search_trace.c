// A search takes the same path on every target. This runs on the host and on each emulated core, where
// the lines that it prints also mark the instructions that its calls take.

#include <unistd.h>

#include "check.h"

enum { SPINS = 30, SWEEPS = 400, SLICE = 10 };
// This changes whenever the search is improved, and must then change on all targets alike.
static const uint32_t PATH_HASH = 0x85bc39cb;

static GLAUBER_MEMORY(memory, GLAUBER_CHAIN_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, 16));
static GLAUBER_MEMORY(room, GLAUBER_SEARCH_BYTES(SPINS));
static glauber_chain *chain;
static glauber_search *search;

// Each line names what has happened since the one before.
#define MARK(name) CHECK(write(1, name "\n", sizeof name) == sizeof name)

static void start(void) {
    OK(glauber_chain_init_sk(&chain, memory, sizeof memory, SPINS, 16, ADDRESS));
    MARK("other");
    OK(glauber_search_init(&search, room, sizeof room, chain, SWEEPS, ADDRESS));
    MARK("start");
}

int main(void) {
    uint32_t hash = 0, state;
    bool is_done = false;
    start();
    MARK("nothing");
    while (!is_done) {
        OK(glauber_search_run(search, chain, SLICE, &is_done));
        MARK("slice");
        OK(glauber_chain_get_spins(chain, &state, 1));
        hash = (hash + state) * 2654435761u;
        MARK("other");
    }
    if (hash != PATH_HASH) {
        // The emulator's counter cannot serve printf.
        char line[32];
        int length = snprintf(line, sizeof line, "the hash is %#lx\n", (unsigned long)hash);
        return write(1, line, (size_t)length) < 0 ? 2 : 1;
    }

    int64_t energy = state_of(chain).energy;
    start();
    OK(glauber_search_run(search, chain, UINT32_MAX, &is_done));
    MARK("whole");
    CHECK(is_done && state_of(chain).energy == energy);
    return 0;
}
