/* The baseline for sparse models: Glauber dynamics on neighbour lists, with float weights and cached
   fields. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>

/* The neighbours of `site` are entries starts[site] to starts[site + 1]. `spins` are +1 or -1, and
   `fields` must be theirs on entry. */
void run_sweeps(size_t n, const int32_t *starts, const int32_t *neighbours, const float *weights,
                float *spins, float *fields, float temperature, size_t sweeps, int in_order,
                uint64_t seed) {
    unsigned __int128 state = (unsigned __int128)seed << 64 | seed | 1;
    const float slope = 2 / temperature;
    for (size_t sweep = 0; sweep < sweeps; sweep++) {
        for (size_t attempt = 0; attempt < n; attempt++) {
            /* The generator is that of plain.c. */
            uint64_t bits = (state *= 0xda942042e4dd58b5u) >> 64;
            size_t site = in_order ? attempt : (bits >> 32) * n >> 32;
            float uniform = (float)(bits & 0xffffffff) / 4294967296.0f;
            if (uniform * (1 + expf(slope * spins[site] * fields[site])) < 1) {
                float change = -2 * spins[site];
                spins[site] += change;
                for (int32_t entry = starts[site]; entry < starts[site + 1]; entry++)
                    fields[neighbours[entry]] += change * weights[entry];
            }
        }
    }
}
