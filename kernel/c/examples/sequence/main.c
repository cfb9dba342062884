// A network that counts. It stores a cycle of four pictures in directed couplings, is shown a noisy copy
// of the first, and plays the cycle back, one picture for each synchronous step.

#include <glauber.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 8, SPINS = SIDE * SIDE, WORDS = GLAUBER_SPIN_WORDS(SPINS) };
enum { PATTERNS = 4, STEPS = 2 * PATTERNS, WRONG_PIXELS = 10 };

// Hebb's rule confuses patterns that are alike, so each two of these differ in many pixels.
static const char PICTURES[SIDE][PATTERNS][SIDE + 1] = {
    {"...##...", ".######.", "#######.", "....###."},
    {"..###...", "##....##", "......##", "...####."},
    {".####...", "......##", "......##", "..##.##."},
    {"...##...", "....###.", "..#####.", ".##..##."},
    {"...##...", "..###...", "......##", "##...##."},
    {"...##...", ".##.....", "......##", "########"},
    {"...##...", "##......", "##....##", ".....##."},
    {".######.", "########", ".######.", ".....##."},
};

static GLAUBER_MEMORY(memory, GLAUBER_NETWORK_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, 8));

static void check(glauber_status status) {
    if (status != GLAUBER_OK) puts(glauber_message(status)), exit(1);
}

static int pixel(int pattern, uint32_t site) {
    return PICTURES[site / SIDE][pattern][site % SIDE] == '#' ? 1 : -1;
}

// In the asymmetric Hebb rule, each pattern drives the spins towards the one after it.
static int32_t hebb(void *context, uint32_t to, uint32_t from) {
    (void)context;
    int32_t sum = 0;
    for (int pattern = 0; pattern < PATTERNS; pattern++) {
        sum += pixel((pattern + 1) % PATTERNS, to) * pixel(pattern, from);
    }
    return sum;
}

static void write_cue(uint32_t *words) {
    for (uint32_t site = 0; site < SPINS; site++) {
        // An odd factor shuffles the sites, and so scatters the wrong pixels.
        bool is_wrong = site * 27 % SPINS < WRONG_PIXELS;
        if ((pixel(0, site) > 0) != is_wrong) words[site / 32] |= (uint32_t)1 << site % 32;
    }
}

int main(void) {
    glauber_address address = {.seed = 1};
    glauber_network *network;
    check(glauber_network_init(&network, memory, sizeof memory, SPINS, 8, hebb, NULL, NULL, 0, address));
    // A pattern gives each spin a field of about SPINS, so this temperature is low.
    check(glauber_network_set_temperature(network, 2, 1));

    uint32_t frames[1 + STEPS][WORDS] = {{0}};
    write_cue(frames[0]);
    check(glauber_network_set_spins(network, frames[0], WORDS));
    for (int step = 1; step <= STEPS; step++) {
        check(glauber_network_step(network, 1));
        check(glauber_network_get_spins(network, frames[step], WORDS));
    }

    printf("cue   ");
    for (int step = 1; step <= STEPS; step++) printf("   step %d", step);
    for (int row = 0; row < SIDE; row++) {
        for (int step = 0; step <= STEPS; step++) {
            putchar(step == 0 ? '\n' : ' ');
            for (int site = row * SIDE; site < (row + 1) * SIDE; site++) {
                putchar(frames[step][site / 32] >> site % 32 & 1 ? '#' : '.');
            }
        }
    }
    putchar('\n');
    return 0;
}
