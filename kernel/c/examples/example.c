// Makes 100 sweeps of a 64-spin SK sample at T = 1, and prints the hash of the trajectory.

#include <glauber.h>
#include <stdio.h>

#define SPINS 64
#define BITS 8

static GLAUBER_MEMORY(memory, GLAUBER_CHAIN_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, BITS));

int main(void) {
    glauber_address address = {.seed = 1};
    glauber_chain *chain;
    glauber_state state;

    glauber_status status = glauber_chain_init_sk(&chain, memory, sizeof memory, SPINS, BITS, address);
    if (status == GLAUBER_OK) status = glauber_chain_set_temperature(chain, 1, 1);
    if (status == GLAUBER_OK) status = glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 100);
    if (status == GLAUBER_OK) status = glauber_chain_get_state(chain, &state);
    if (status != GLAUBER_OK) {
        printf("error: %s\n", glauber_message(status));
        return 1;
    }
    // A small printf may not know 64-bit numbers.
    unsigned long high = state.trajectory_hash >> 32, low = state.trajectory_hash & 0xffffffff;
    printf("trajectory_hash %08lx%08lx\n", high, low);
    return 0;
}
