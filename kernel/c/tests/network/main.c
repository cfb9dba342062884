// Runs each image of networks.h by sweeps and by steps, and prints the hashes that the cross checks compare
// with the host's. The emulator reads its counter at each line, so a line also comes before each run.

#include <unistd.h>

#include "../check.h"

typedef struct {
    glauber_status (*init)(glauber_network **, void *, size_t, const void *, size_t, glauber_address);
    const uint32_t *words;
    size_t size;
} image;

#include "networks.h"

static GLAUBER_MEMORY(memory, GLAUBER_NETWORK_BYTES(MOST_SPINS));

// The emulator's debugger answers only plain writes, and stdio would first ask it about the file.
static void print(const char *line) { write(STDOUT_FILENO, line, strlen(line)); }

static void run(image model, glauber_status move(glauber_network *, uint32_t)) {
    glauber_network *network;
    uint64_t hash;
    char line[18];
    OK(model.init(&network, memory, sizeof memory, model.words, model.size, ADDRESS));
    OK(glauber_network_set_temperature(network, NUMERATOR, DENOMINATOR));
    print("started\n");
    OK(move(network, MOVES));
    print("moved\n");
    OK(glauber_network_get_trajectory_hash(network, &hash));
    sprintf(line, "%08lx%08lx\n", (unsigned long)(hash >> 32), (unsigned long)hash);
    print(line);
}

int main(void) {
    for (size_t k = 0; k < sizeof IMAGES / sizeof *IMAGES; k++) {
        run(IMAGES[k], glauber_network_sweep);
        run(IMAGES[k], glauber_network_step);
    }
    return 0;
}
