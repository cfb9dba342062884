/* The baseline: Glauber dynamics as plain C that a compiler vectorises well.
   Couplings and cached fields are floats, the site is random, and the rule is the heat bath. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>

/* Lehmer's multiplicative generator on 128 bits, of which the upper half is used. */
static inline uint64_t draw(unsigned __int128 *state) {
    *state *= 0xda942042e4dd58b5u;
    return (uint64_t)(*state >> 64);
}

static inline void add_row(size_t n, float *restrict fields, const float *restrict row, float by) {
#pragma GCC unroll 4
    for (size_t j = 0; j < n; j++)
        fields[j] += by * row[j];
}

/* `couplings` is n by n, `spins` are +1 or -1, and `fields` must be their product on entry. */
void run_sweeps(size_t n, const float *couplings, float *spins, float *fields, float temperature,
                size_t sweeps, uint64_t seed) {
    unsigned __int128 state = (unsigned __int128)seed << 64 | seed | 1;
    const float slope = 2 / temperature;
    for (size_t attempt = 0; attempt < sweeps * n; attempt++) {
        uint64_t bits = draw(&state);
        size_t site = (bits >> 32) * n >> 32;
        float uniform = (float)(bits & 0xffffffff) / 4294967296.0f;
        /* The flip probability is 1 / odds. */
        float odds = 1 + expf(slope * spins[site] * fields[site]);
        if (uniform * odds < 1) {
            spins[site] = -spins[site];
            add_row(n, fields, couplings + site * n, 2 * spins[site]);
        }
    }
}
