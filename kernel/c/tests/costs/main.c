// Several programs whose flash and instructions the cross checks measure. The emulator reads its
// counter at each line that they print. They print without the C library, which would take flash.

#include <glauber.h>

#include "model.h"

void plain_start(uint32_t seed);
int32_t plain_cool(int32_t hot, int32_t cold, int32_t sweeps);

static void semihost(uint32_t operation, const void *argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static void print(const char *line) { semihost(4, line); }

void exit(int status) {
    for (;;) semihost(0x20, (const int32_t[]){0x20026, status});
}

__attribute__((noinline)) static void print_number(uint64_t number) {
    static char line[] = "0123456789abcdef\n";
    for (int k = 15; k >= 0; k--, number >>= 4) line[k] = "0123456789abcdef"[number & 15];
    print(line);
}

#ifdef BASELINE
int main(void) {
    print("begin\n");
    plain_start(1);
    print("start\n");
    int32_t energy = plain_cool(HOT, COLD, SWEEPS);
    print("sweeps\n");
    print_number(energy);
    return 0;
}
#else
#ifdef METROPOLIS
#define RULE GLAUBER_METROPOLIS
#else
#define RULE GLAUBER_HEAT_BATH
#endif

static GLAUBER_MEMORY(memory, GLAUBER_CHAIN_BYTES(SPINS));

int main(void) {
    glauber_address address = {.seed = 1};
    glauber_chain *chain;
    glauber_state state;
    print("begin\n");
#ifdef COMPUTED
    int failed = glauber_chain_init_sk_computed(&chain, memory, sizeof memory, SPINS, 8, address);
#elif defined SPARSE
    int failed = glauber_chain_init_sparse_image(&chain, memory, sizeof memory, MODEL, sizeof MODEL, address);
#else
    int failed = glauber_chain_init_image(&chain, memory, sizeof memory, MODEL, sizeof MODEL, address);
#endif
    print("start\n");
    failed |= glauber_chain_cool_linear(chain, HOT, COLD, 1, SWEEPS);
#ifdef SLICES
    for (int k = 0; k < SWEEPS * SPINS; k++) failed |= glauber_chain_attempt(chain, RULE, 1);
#else
    for (int k = 0; k < SWEEPS; k++) failed |= glauber_chain_sweep(chain, RULE, 1);
#endif
    print("sweeps\n");
    failed |= glauber_chain_get_state(chain, &state);
    print_number(state.trajectory_hash);
    return failed;
}
#endif
