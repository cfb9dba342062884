// A program with mathematics of its own, which must not come from glauber's archive.

#include <glauber.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

uint32_t other_rust(uint32_t divisor);

static GLAUBER_MEMORY(memory, GLAUBER_CHAIN_BYTES(8));
// These are volatile, so that the compiler must call the functions.
static volatile float angle = 0.5f;
static volatile uint64_t large = 1ull << 40, divisor = 1000;
static volatile size_t length = 3;

int main(void) {
    glauber_chain *chain;
    double correlation;
    if (glauber_chain_init_sk_computed(&chain, memory, sizeof memory, 8, 8, (glauber_address){0}) ||
        glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 1) || glauber_zeroth_order(1, 1, &correlation))
        return 1;
#ifdef OTHER_RUST
    if (other_rust(4) != 25) return 1;
#endif
    char word[4];
    memcpy(word, "ok", length);
    printf("%s %d %d %lu\n", word, (int)(1000 * sinf(angle)), (int)(1000 * sqrt(angle * correlation)),
           (unsigned long)(large / divisor));
}
