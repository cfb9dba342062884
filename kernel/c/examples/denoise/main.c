// Removes noise from a bitmap. Each pixel is a spin, which a coupling of 10 draws towards its neighbours
// and a field towards the value that was received. The result is each pixel's more frequent value.
//
// grid.inc is the sparse image of the grid, and docs/embedded.md has the commands that make it.

#include <glauber.h>
#include <stdio.h>
#include <stdlib.h>

#include "picture.h"

// A field alone makes the received value exp(2 * 13 / 12) times likelier than the other. That is about
// 9 to 1, which are the odds when one pixel in ten is wrong.
enum { FIELD = 13, TEMPERATURE = 12, ONE_WRONG_IN = 10 };
// An odd number of recorded sweeps leaves no ties.
enum { SETTLE = 10, RECORDED = 51 };

static const uint32_t GRID[] = {
#include "grid.inc"
};
static GLAUBER_MEMORY(chain_memory, GLAUBER_CHAIN_BYTES(PIXELS));
static GLAUBER_MEMORY(means_memory, GLAUBER_MEANS_BYTES(PIXELS));
static glauber_chain *chain;
static glauber_moments *means;

static void check(glauber_status status) {
    if (status != GLAUBER_OK) puts(glauber_message(status)), exit(1);
}

// Stands in for a camera or a radio. The fields are the only copy of the noisy picture.
static void receive(void) {
    uint32_t noise = 1;
    for (int site = 0; site < PIXELS; site++) {
        noise = 1664525 * noise + 1013904223;
        bool is_black = (PICTURE[site] == '#') != (noise < UINT32_MAX / ONE_WRONG_IN);
        check(glauber_chain_set_field(chain, site, is_black ? FIELD : -FIELD));
    }
}

static bool is_black_as_received(int site) {
    int32_t field;
    check(glauber_chain_get_field(chain, site, &field));
    return field > 0;
}

static bool is_black_as_restored(int site) {
    int64_t sum;
    check(glauber_moments_get_spin_sum(means, site, &sum));
    return sum > 0;
}

// Returns how many of the row's pixels are wrong.
static int print_row(int row, bool is_black(int site), char end) {
    int wrong = 0;
    for (int site = row * SIDE; site < (row + 1) * SIDE; site++) {
        wrong += putchar(is_black(site) ? '#' : '.') != PICTURE[site];
    }
    putchar(end);
    return wrong;
}

int main(void) {
    setvbuf(stdout, NULL, _IONBF, 0); // A buffer would take 1 KB of the micro:bit's last 3.
    glauber_address address = {.seed = 1};
    check(glauber_chain_init_sparse_image(&chain, chain_memory, sizeof chain_memory, GRID, sizeof GRID, address));
    check(glauber_moments_init_means(&means, means_memory, sizeof means_memory, PIXELS));
    check(glauber_chain_set_temperature(chain, TEMPERATURE, 1));
    receive();
    check(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, SETTLE));
    for (int sweep = 0; sweep < RECORDED; sweep++) {
        check(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 1));
        check(glauber_moments_record(means, chain));
    }

    int before = 0, after = 0;
    for (int row = 0; row < SIDE; row++) {
        before += print_row(row, is_black_as_received, ' ');
        after += print_row(row, is_black_as_restored, '\n');
    }
    printf("wrong pixels: %d before, %d after\n", before, after);

    glauber_state state;
    check(glauber_chain_get_state(chain, &state));
    unsigned long high = state.trajectory_hash >> 32, low = state.trajectory_hash & 0xffffffff;
    printf("trajectory_hash %08lx%08lx\n", high, low);
    return 0;
}
