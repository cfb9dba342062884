// A full adder of five p-bits. With its inputs clamped it adds, and with its outputs clamped it wanders
// among all the inputs that give them. Each line has the thousandths of the time that each bit was 1.

#include <glauber.h>
#include <stdio.h>
#include <stdlib.h>

enum { A, B, CARRY_IN, SUM, CARRY_OUT, BITS };
enum { SETTLE = 200, SWEEPS = 10000 };

// The adder is right where the bits, times these values, add up to zero.
static const int32_t VALUES[BITS] = {1, 1, 1, -1, -2};

static GLAUBER_MEMORY(chain_memory, GLAUBER_CHAIN_BYTES(BITS) + GLAUBER_MATRIX_BYTES(BITS, 8));
static GLAUBER_MEMORY(means_memory, GLAUBER_MEANS_BYTES(BITS));
static glauber_chain *chain;
static glauber_moments *means;

static void check(glauber_status status) {
    if (status != GLAUBER_OK) puts(glauber_message(status)), exit(1);
}

// Clamps the bits from `first` to `last` to the binary digits of `pattern`, and samples the others.
static void sample(const char *name, int first, int last, int pattern) {
    check(glauber_chain_release_all(chain));
    for (int bit = first; bit <= last; bit++) {
        check(glauber_chain_clamp(chain, bit, pattern >> (bit - first) & 1 ? 1 : -1));
    }
    check(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, SETTLE));
    check(glauber_moments_clear(means));
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        check(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 1));
        check(glauber_moments_record(means, chain));
    }
    printf("%-9s", name);
    for (int bit = 0; bit < BITS; bit++) {
        int64_t sum;
        check(glauber_moments_get_spin_sum(means, bit, &sum));
        printf("%10d", (SWEEPS + (int)sum) * 500 / SWEEPS);
    }
    printf("\n");
}

int main(void) {
    glauber_address address = {.seed = 1};
    check(glauber_chain_init_blank(&chain, chain_memory, sizeof chain_memory, BITS, 8, address));
    check(glauber_moments_init_means(&means, means_memory, sizeof means_memory, BITS));
    // The objective is the square of that total. One step of it is 4 in energy, so at T = 1 a state
    // that is off by one is e^4 times rarer than a right one.
    for (int i = 0; i < BITS; i++) {
        for (int j = 0; j < BITS; j++) check(glauber_chain_add_term(chain, i, j, VALUES[i] * VALUES[j]));
    }
    check(glauber_chain_set_temperature(chain, 1, 1));

    printf("%-9s%10s%10s%10s%10s%10s\n", "", "a", "b", "carry_in", "sum", "carry_out");
    for (int inputs = 0; inputs < 8; inputs++) sample("forwards", A, CARRY_IN, inputs);
    for (int outputs = 0; outputs < 4; outputs++) sample("backwards", SUM, CARRY_OUT, outputs);
    return 0;
}
