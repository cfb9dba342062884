// Checks of a whole chain, which the tests of each kind of storage share.

#include "block.h"

// Fields and energy against sums over the couplings.
static inline void check_exact(const glauber_chain *chain) {
    glauber_state state = state_of(chain);
    int64_t twice_energy = 0;
    for (uint32_t i = 0; i < state.spins; i++) {
        int32_t external, local, coupling, sum = 0;
        int8_t spin;
        for (uint32_t j = 0; j < state.spins; j++) {
            OK(glauber_chain_get_coupling(chain, i, j, &coupling));
            OK(glauber_chain_get_spin(chain, j, &spin));
            sum += coupling * spin;
        }
        OK(glauber_chain_get_field(chain, i, &external));
        OK(glauber_chain_get_local_field(chain, i, &local));
        OK(glauber_chain_get_spin(chain, i, &spin));
        CHECK(local == sum + external);
        twice_energy -= spin * (sum + 2 * (int64_t)external);
    }
    CHECK(2 * state.energy == twice_energy);
}

static inline void check_alike(const glauber_chain *a, const glauber_chain *b) {
    glauber_state first = state_of(a), second = state_of(b);
    CHECK(first.trajectory_hash == second.trajectory_hash && first.energy == second.energy);
    CHECK(first.flips == second.flips && first.attempts_left == second.attempts_left);
}

// The save fills its macro's size exactly, and brings the chain back.
static inline void check_save(glauber_chain *chain, size_t size) {
    block save = new_block(size), again = new_block(size);
    GIVES(GLAUBER_TOO_SMALL, glauber_chain_save(chain, save.bytes, size - 1));
    OK(glauber_chain_save(chain, save.bytes, size));
    OK(glauber_chain_attempt(chain, GLAUBER_HEAT_BATH, 50));
    OK(glauber_chain_restore(chain, save.bytes, size));
    OK(glauber_chain_save(chain, again.bytes, size));
    CHECK(memcmp(save.bytes, again.bytes, size) == 0);
    free_block(save);
    free_block(again);
}
