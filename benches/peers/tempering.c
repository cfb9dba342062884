/* The baseline for parallel tempering: the plain loop on each rung of two ladders. After each
   sweep, every pair of neighbours tries an exchange. */
#include <stdlib.h>

#include "plain.c"

struct chain {
    float *spins, *fields;
    double energy;
    /* The end of the ladder that it is making for, once it has been on the hottest rung. */
    enum { NEITHER, COLDEST, HOTTEST } heading;
};

static float uniform(unsigned __int128 *state) { return (float)(draw(state) >> 40) / 16777216.0f; }

static void start(size_t n, const float *couplings, struct chain *chain, unsigned __int128 *state) {
    *chain = (struct chain){aligned_alloc(64, 4 * n), aligned_alloc(64, 4 * n), 0, NEITHER};
    for (size_t i = 0; i < n; i++)
        chain->fields[i] = 0;
    for (size_t i = 0; i < n; i++) {
        chain->spins[i] = draw(state) >> 63 ? 1 : -1;
        add_row(n, chain->fields, couplings + i * n, chain->spins[i]);
    }
    for (size_t i = 0; i < n; i++)
        chain->energy -= chain->spins[i] * chain->fields[i] / 2;
}

static void sweep(size_t n, const float *couplings, struct chain *chain, float temperature,
                  unsigned __int128 *shared_state) {
    unsigned __int128 state = *shared_state;
    float *spins = chain->spins, *fields = chain->fields, work = 0, slope = 2 / temperature;
    for (size_t attempt = 0; attempt < n; attempt++) {
        uint64_t bits = draw(&state);
        size_t site = (bits >> 32) * n >> 32;
        float aligned = spins[site] * fields[site];
        if ((float)(bits & 0xffffffff) / 4294967296.0f * (1 + expf(slope * aligned)) < 1) {
            work += 2 * aligned;
            spins[site] = -spins[site];
            add_row(n, fields, couplings + site * n, 2 * spins[site]);
        }
    }
    chain->energy += work;
    *shared_state = state;
}

/* Returns the round trips that this round completes. */
static size_t exchange(struct chain *ladder, size_t rungs, const float *temperatures,
                       unsigned __int128 *state) {
    for (size_t k = 0; k + 1 < rungs; k++) {
        float gap = 1 / temperatures[k] - 1 / temperatures[k + 1];
        if (uniform(state) < expf(gap * (float)(ladder[k].energy - ladder[k + 1].energy))) {
            struct chain colder = ladder[k];
            ladder[k] = ladder[k + 1], ladder[k + 1] = colder;
        }
    }
    size_t trips = ladder[rungs - 1].heading == HOTTEST;
    ladder[rungs - 1].heading = COLDEST;
    if (ladder[0].heading == COLDEST)
        ladder[0].heading = HOTTEST;
    return trips;
}

/* Makes twice `sweeps`, for `n` a multiple of 16, and returns the round trips. Each rung's energy
   per spin and square overlap over the second half are added to `means`. */
size_t temper(size_t n, const float *couplings, size_t rungs, const float *temperatures,
              size_t sweeps, uint64_t seed, double (*means)[2]) {
    unsigned __int128 state = (unsigned __int128)seed << 64 | seed | 1;
    struct chain chains[2 * rungs], *second = chains + rungs;
    size_t trips = 0;
    for (size_t k = 0; k < 2 * rungs; k++)
        start(n, couplings, chains + k, &state);
    for (size_t time = 0; time < 2 * sweeps; time++) {
        for (size_t k = 0; k < 2 * rungs; k++)
            sweep(n, couplings, chains + k, temperatures[k % rungs], &state);
        trips += exchange(chains, rungs, temperatures, &state);
        trips += exchange(second, rungs, temperatures, &state);
        for (size_t k = 0; k < rungs && time >= sweeps; k++) {
            int equal = 0;
            for (size_t i = 0; i < n; i++)
                equal += chains[k].spins[i] == second[k].spins[i];
            double overlap = 2.0 * equal / n - 1;
            means[k][0] += (chains[k].energy + second[k].energy) / (2.0 * n * sweeps);
            means[k][1] += overlap * overlap / sweeps;
        }
    }
    for (size_t k = 0; k < 2 * rungs; k++)
        free(chains[k].spins), free(chains[k].fields);
    return trips;
}
