// The baseline: an annealer as one would write it by hand for a small core. It uses only integers,
// leaves its couplings in flash, caches its local fields, reads Glauber's probability from a table,
// and keeps its best state. One 32-bit xorshift draw serves for both the site and the decision.
//
// model.h gives the model, the schedule, and UPHILL, whose entry k is the chance in 65,536 of a flip
// that costs (k + 1/2) / 32 times the temperature.

#include <stddef.h>
#include <stdint.h>

#include "model.h"

static int8_t spins[SPINS];
static int16_t local[SPINS];
static int32_t energy, lowest;
static uint32_t generator;
int8_t plain_best[SPINS];
// For a caller that cannot read model.h.
const int32_t plain_schedule[] = {HOT, COLD, SWEEPS};

static inline uint32_t draw(void) {
    generator ^= generator << 13;
    generator ^= generator >> 17;
    generator ^= generator << 5;
    return generator;
}

static inline void keep_best(void) {
    lowest = energy;
    __builtin_memcpy(plain_best, spins, SPINS);
}

void plain_start(uint32_t seed) {
    generator = seed;
    for (size_t i = 0; i < SPINS; i++) spins[i] = (int32_t)draw() < 0 ? 1 : -1;
    int32_t twice = 0;
    for (size_t i = 0; i < SPINS; i++) {
        int32_t field = FIELDS[i];
        for (size_t j = 0; j < SPINS; j++) field += COUPLINGS[i][j] * spins[j];
        local[i] = field;
        twice -= spins[i] * (field + FIELDS[i]);
    }
    energy = twice / 2;
    keep_best();
}

// Cools in equal steps, between temperatures in the couplings' unit. Returns the last energy.
int32_t plain_cool(int32_t hot, int32_t cold, int32_t sweeps) {
    for (int32_t left = sweeps - 1; left >= 0; left--) {
        // The entries of UPHILL for each unit of the field, with 12 fraction bits.
        int32_t entries = (64 << 12) * (sweeps - 1) / (cold * (sweeps - 1) + (hot - cold) * left);
        for (int attempt = 0; attempt < SPINS; attempt++) {
            uint32_t random = draw(), site = (random >> 16) * SPINS >> 16;
            int32_t aligned = spins[site] * local[site];
            int32_t entry = (aligned < 0 ? -aligned : aligned) * entries >> 12;
            int goes_uphill = entry < 256 && (random & 0xffff) < UPHILL[entry];
            if (goes_uphill != (aligned < 0)) {
                spins[site] = -spins[site];
                int32_t change = 2 * spins[site];
                for (int j = 0; j < SPINS; j++) local[j] += change * COUPLINGS[site][j];
                energy += 2 * aligned;
                if (energy < lowest) keep_best();
            }
        }
    }
    return energy;
}
