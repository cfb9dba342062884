// Prints lines of numbers that the cross checks compare with the host's.

#include "../check.h"

enum { SPINS = 40, EQUILIBRATE = 20, SWEEPS = 100, LAGS = 16 };

static const uint32_t IMAGE[] = {
#include "model.inc"
};

static GLAUBER_MEMORY(memory, GLAUBER_CHAIN_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, 8));
static GLAUBER_MEMORY(sums, GLAUBER_MOMENTS_BYTES(SPINS));
static GLAUBER_MEMORY(history, GLAUBER_CORRELATOR_BYTES(SPINS, LAGS, 1, 0));
static uint8_t save[GLAUBER_SAVE_BYTES(SPINS, 8)];
static glauber_chain *chain;

static void print_hash(const char *name) {
    uint64_t hash = state_of(chain).trajectory_hash;
    printf("%s %08lx%08lx\n", name, (unsigned long)(hash >> 32), (unsigned long)hash);
}

static void start(void) {
    OK(glauber_chain_init_sk(&chain, memory, sizeof memory, SPINS, 8, ADDRESS));
}

// In slices of 7 attempts, and with a power cut in the middle of a sweep.
static void equilibrate(void) {
    for (int k = 0; k < 50; k++) OK(glauber_chain_attempt(chain, GLAUBER_HEAT_BATH, 7));
    OK(glauber_chain_save(chain, save, sizeof save));
    memset(memory, 0x5a, sizeof memory);
    start();
    OK(glauber_chain_restore(chain, save, sizeof save));
    OK(glauber_chain_attempt(chain, GLAUBER_HEAT_BATH, EQUILIBRATE * SPINS - 350));
}

static void clamped_sample(void) {
    glauber_moments *moments;
    glauber_correlator *correlator;
    OK(glauber_moments_init(&moments, sums, sizeof sums, SPINS));
    OK(glauber_correlator_init(&correlator, history, sizeof history, SPINS, LAGS, 1, 0));
    start();
    OK(glauber_chain_set_temperature(chain, 12, 10));
    for (int site = 0; site < SPINS; site += 7) OK(glauber_chain_clamp(chain, site, site % 2 ? -1 : 1));
    equilibrate();
    OK(glauber_correlator_record(correlator, chain));
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        OK(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 1));
        OK(glauber_correlator_record(correlator, chain));
        OK(glauber_moments_record(moments, chain));
    }
    print_hash("clamped");
    for (int i = 0; i < SPINS; i++) {
        int64_t sum;
        OK(glauber_moments_get_spin_sum(moments, i, &sum));
        printf("spin %ld\nproducts", (long)sum);
        for (int j = 0; j < SPINS; j++) {
            OK(glauber_moments_get_product_sum(moments, i, j, &sum));
            printf(" %ld", (long)sum);
        }
        printf("\n");
    }
    for (int lag = 0; lag <= LAGS; lag++) {
        glauber_tally tally;
        OK(glauber_correlator_get_tally(correlator, lag, &tally));
        printf("tally %lu %lu\n", (unsigned long)tally.products, (unsigned long)tally.negative);
    }
}

static void fixed_couplings(void) {
    for (uint32_t rule = 0; rule < 4; rule++) {
        OK(glauber_chain_init_image(&chain, memory, sizeof memory, IMAGE, sizeof IMAGE, ADDRESS));
        OK(glauber_chain_set_temperature(chain, 3, 2));
        OK(glauber_chain_sweep(chain, rule, EQUILIBRATE + SWEEPS));
        print_hash("image");
    }
    OK(glauber_chain_init_sk_computed(&chain, memory, sizeof memory, 64, 8, ADDRESS));
    OK(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, EQUILIBRATE + SWEEPS));
    print_hash("computed");
}

int main(void) {
    clamped_sample();
    fixed_couplings();
#ifdef THEORY
    for (int lag = 0; lag <= LAGS; lag++) {
        double correlation;
        OK(glauber_zeroth_order(1.2, lag, &correlation));
        printf("theory %ld\n", (long)(1e9 * correlation));
    }
#endif
    return 0;
}
