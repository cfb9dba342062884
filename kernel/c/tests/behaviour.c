// What the calls do, in memory of exactly the size that the macros give.

#include <math.h>

#include "chains.h"

// A stored sample makes whole sweeps, and a computed one the same attempts in slices.
static void samples(uint32_t spins, uint32_t bits) {
    block large = new_block(GLAUBER_CHAIN_BYTES(spins) + GLAUBER_MATRIX_BYTES(spins, bits));
    block small = new_block(GLAUBER_CHAIN_BYTES(spins));
    glauber_chain *chains[2];
    GIVES(GLAUBER_TOO_SMALL, glauber_chain_init_sk(&chains[0], large.bytes, large.size - 1, spins, bits, ADDRESS));
    GIVES(GLAUBER_TOO_SMALL,
          glauber_chain_init_sk_computed(&chains[1], small.bytes, small.size - 1, spins, bits, ADDRESS));
    OK(glauber_chain_init_sk(&chains[0], large.bytes, large.size, spins, bits, ADDRESS));
    OK(glauber_chain_init_sk_computed(&chains[1], small.bytes, small.size, spins, bits, ADDRESS));
    for (int k = 0; k < 2; k++) {
        OK(glauber_chain_set_field(chains[k], spins / 2, -9));
        OK(glauber_chain_clamp(chains[k], spins - 1, -1));
        OK(glauber_chain_cool_linear(chains[k], 30, 5, 10, 9));
    }
    for (uint32_t rule = 0; rule < 4; rule++) {
        CHECK(state_of(chains[0]).is_cooling == (rule < 3));
        OK(glauber_chain_sweep(chains[0], rule, 3));
        for (uint32_t k = 0; k < spins; k++) OK(glauber_chain_attempt(chains[1], rule, 3));
        check_alike(chains[0], chains[1]);
    }
    check_save(chains[0], GLAUBER_SAVE_BYTES(spins, bits));
    check_save(chains[1], GLAUBER_FIXED_SAVE_BYTES(spins));
    check_exact(chains[0]);
    check_exact(chains[1]);
    free_block(large);
    free_block(small);
}

static void images(void) {
    block image = read_image(DENSE_IMAGE), first = new_block(4096), second = new_block(16384);
    glauber_chain *fixed, *copy;
    OK(glauber_chain_init_image(&fixed, first.bytes, first.size, image.bytes, image.size, ADDRESS));
    OK(glauber_chain_init_image_copy(&copy, second.bytes, second.size, image.bytes, image.size, ADDRESS));
    OK(glauber_chain_sweep(fixed, GLAUBER_HEAT_BATH, 20));
    OK(glauber_chain_sweep(copy, GLAUBER_HEAT_BATH, 20));
    check_alike(fixed, copy);
    check_save(fixed, GLAUBER_FIXED_SAVE_BYTES(state_of(fixed).spins));
    GIVES(GLAUBER_FIXED, glauber_chain_set_coupling(fixed, 0, 1, 1));
    OK(glauber_chain_set_coupling(copy, 0, 1, 1));
    check_exact(fixed);
    check_exact(copy);
    free_block(image);
    free_block(first);
    free_block(second);
}

static void learning(void) {
    enum { SPINS = 40 };
    const uint32_t pattern[] = {0x3c42a5c3, 0x5a};
    block memory = new_block(GLAUBER_CHAIN_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, 8));
    glauber_chain *chain;
    OK(glauber_chain_init_blank(&chain, memory.bytes, memory.size, SPINS, 8, ADDRESS));
    OK(glauber_chain_learn(chain, pattern, 2, 2));
    for (uint32_t site = 0; site < 24; site++) OK(glauber_chain_clamp(chain, site, pattern[0] >> site & 1 ? 1 : -1));
    OK(glauber_chain_cool_geometric(chain, 50, 1, 1, 900000));
    while (state_of(chain).is_cooling) OK(glauber_chain_attempt(chain, GLAUBER_HEAT_BATH, 7));
    uint32_t found[2];
    OK(glauber_chain_get_spins(chain, found, 2));
    CHECK(memcmp(found, pattern, sizeof found) == 0 && state_of(chain).energy == -SPINS * (SPINS - 1));

    bool held[3];
    OK(glauber_chain_release(chain, 3));
    OK(glauber_chain_is_clamped(chain, 3, &held[0]));
    OK(glauber_chain_is_clamped(chain, 4, &held[1]));
    OK(glauber_chain_release_all(chain));
    OK(glauber_chain_is_clamped(chain, 4, &held[2]));
    CHECK(!held[0] && held[1] && !held[2]);

    int32_t fields[SPINS] = {5};
    OK(glauber_chain_set_fields(chain, fields, SPINS));
    OK(glauber_chain_set_spin(chain, 0, -1));
    OK(glauber_chain_learn(chain, pattern, 2, -2));
    CHECK(state_of(chain).energy == 5);
    free_block(memory);
}

static bool append(void *context, uint32_t word) {
    unsigned char **next = context;
    for (int byte = 0; byte < 4; byte++) *(*next)++ = (unsigned char)(word >> 8 * byte);
    return true;
}

// Metropolis in order at infinite temperature turns every free spin over in each sweep.
static void measurements(uint32_t spins) {
    block memory = new_block(GLAUBER_CHAIN_BYTES(spins)), sums = new_block(GLAUBER_MOMENTS_BYTES(spins));
    block history = new_block(GLAUBER_CORRELATOR_BYTES(spins, 6, 2, 3));
    block save = new_block(GLAUBER_MOMENTS_SAVE_BYTES(spins)), streamed = new_block(save.size);
    glauber_chain *chain;
    glauber_moments *moments;
    glauber_correlator *correlator;
    OK(glauber_chain_init_sk_computed(&chain, memory.bytes, memory.size, spins, 8, ADDRESS));
    GIVES(GLAUBER_TOO_SMALL, glauber_moments_init(&moments, sums.bytes, sums.size - 1, spins));
    GIVES(GLAUBER_TOO_SMALL, glauber_correlator_init(&correlator, history.bytes, history.size - 1, spins, 6, 2, 3));
    OK(glauber_moments_init(&moments, sums.bytes, sums.size, spins));
    OK(glauber_correlator_init(&correlator, history.bytes, history.size, spins, 6, 2, 3));
    OK(glauber_chain_set_temperature(chain, 1, 0));
    OK(glauber_chain_clamp(chain, 0, -1));
    OK(glauber_chain_set_spin(chain, 1, 1));
    OK(glauber_chain_set_spin(chain, spins - 1, -1));
    for (int sweep = 0; sweep < 101; sweep++) {
        OK(glauber_moments_record(moments, chain));
        OK(glauber_correlator_record(correlator, chain));
        OK(glauber_chain_sweep(chain, GLAUBER_METROPOLIS + GLAUBER_IN_ORDER, 1));
    }
    glauber_tally tally;
    for (uint32_t index = 0; index <= 12; index++) {
        OK(glauber_correlator_get_tally(correlator, index, &tally));
        CHECK(tally.products > 0 && tally.negative == tally.lag % 2 * tally.products / spins * (spins - 1));
    }
    CHECK(tally.lag == 48);
    GIVES(GLAUBER_INDEX, glauber_correlator_get_tally(correlator, 13, &tally));

    unsigned char *next = streamed.bytes;
    GIVES(GLAUBER_TOO_SMALL, glauber_moments_save(moments, save.bytes, save.size - 1));
    OK(glauber_moments_save(moments, save.bytes, save.size));
    OK(glauber_moments_save_to(moments, append, &next));
    CHECK(memcmp(save.bytes, streamed.bytes, save.size) == 0);
    uint32_t states;
    int64_t held, turning, product;
    OK(glauber_moments_clear(moments));
    OK(glauber_moments_get_states(moments, &states));
    CHECK(states == 0);
    OK(glauber_moments_restore(moments, save.bytes, save.size));
    OK(glauber_moments_get_states(moments, &states));
    OK(glauber_moments_get_spin_sum(moments, 0, &held));
    OK(glauber_moments_get_spin_sum(moments, 1, &turning));
    OK(glauber_moments_get_product_sum(moments, 1, spins - 1, &product));
    CHECK(states == 101 && held == -101 && turning == 1 && product == -101);
    block blocks[] = {memory, sums, history, save, streamed};
    for (int k = 0; k < 5; k++) free_block(blocks[k]);
}

// Free spins relax as exp(-t).
static void theory(void) {
    double correlation;
    OK(glauber_zeroth_order(INFINITY, 2, &correlation));
    CHECK(fabs(correlation - exp(-2)) < 1e-10);
}

int main(void) {
    const uint32_t sizes[] = {1, 3, 32, 33, 64, 65, 257, 513}, widths[] = {1, 8, 16};
    for (int k = 0; k < 8; k++) {
        for (int w = 0; w < 3; w++) samples(sizes[k], widths[w]);
        if (sizes[k] >= 3) measurements(sizes[k]);
    }
    images();
    learning();
    theory();
    return 0;
}
