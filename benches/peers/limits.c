/* The two loops that bound a sweep, each with nothing else to do. */
#include <stddef.h>
#include <stdint.h>

#ifdef __AVX512BW__
#define VECTOR 64
#elif defined __AVX2__
#define VECTOR 32
#else
#define VECTOR 16
#endif

enum { LINE = 64, ABREAST = 16, TILE_ROW = 2 * LINE, VECTORS = TILE_ROW / VECTOR };
typedef uint16_t halves __attribute__((vector_size(VECTOR)));

/* Sums the first byte of every line of the listed rows, whose count is a multiple of ABREAST. */
uint64_t read_rows(const uint8_t *matrix, size_t row_bytes, const uint32_t *rows, size_t count) {
    uint64_t sum = 0;
    for (size_t first = 0; first < count; first += ABREAST) {
        const uint8_t *starts[ABREAST];
        for (size_t k = 0; k < ABREAST; k++)
            starts[k] = matrix + rows[first + k] * row_bytes;
        for (size_t at = 0; at < row_bytes; at += LINE)
#pragma GCC unroll 16
            for (size_t k = 0; k < ABREAST; k++) {
                if (at + 6 * LINE < row_bytes)
                    __builtin_prefetch(starts[k] + at + 6 * LINE);
                sum += starts[k][at];
            }
    }
    return sum;
}

/* Sums the listed rows of a tile as glauber does: whole pairs of bytes, and the odd bytes alone.
   `sums` gets the even columns, then the odd ones, modulo 65,536. */
void sum_rows(const halves *tile, const uint8_t *rows, size_t count, halves *sums) {
    halves all[VECTORS] = {0}, odd[VECTORS] = {0};
#pragma GCC unroll 4
    for (size_t index = 0; index < count; index++)
#pragma GCC unroll 8
        for (size_t k = 0; k < VECTORS; k++) {
            halves bytes = tile[(size_t)rows[index] * VECTORS + k];
            all[k] += bytes;
            odd[k] += bytes >> 8;
        }
    for (size_t k = 0; k < VECTORS; k++) {
        sums[k] = all[k] - (odd[k] << 8);
        sums[VECTORS + k] = odd[k];
    }
}
