// Networks against plain sums, against a chain, and against the kernel's pinned trajectories.

#include "block.h"

// The spins fill neither a word nor a row's padding.
enum { SPINS = 75, WORDS = GLAUBER_SPIN_WORDS(SPINS) };

static uint64_t hash_of(const glauber_network *network) {
    uint64_t hash;
    OK(glauber_network_get_trajectory_hash(network, &hash));
    return hash;
}

static int spin(const uint32_t *words, uint32_t site) { return words[site / 32] >> site % 32 & 1 ? 1 : -1; }

// The context is the size of every coupling, whose sign has no symmetry.
static int32_t scattered(void *context, uint32_t to, uint32_t from) {
    CHECK(to != from && to < SPINS && from < SPINS);
    return *(int32_t *)context * ((to * to + 5 * from + to * from * from) % 13 < 6 ? 1 : -1);
}

// Each sum of couplings is even and each external field is odd, so no tie is left to chance.
static void cold_steps_follow_the_signs_of_the_fields(uint32_t bits, int32_t size) {
    int32_t fields[SPINS], given[SPINS];
    for (int site = 0; site < SPINS; site++) fields[site] = given[site] = 2 * size * (site % 7 - 3) + 1;
    block memory = new_block(GLAUBER_NETWORK_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, bits) + sizeof given);
    glauber_network *network;
    GIVES(GLAUBER_TOO_SMALL,
          glauber_network_init(&network, memory.bytes, memory.size - 1, SPINS, bits, scattered, &size, given, SPINS, ADDRESS));
    OK(glauber_network_init(&network, memory.bytes, memory.size, SPINS, bits, scattered, &size, given, SPINS, ADDRESS));
    // The network has its own copy of the fields.
    memset(given, 0, sizeof given);
    OK(glauber_network_set_temperature(network, 0, 1));
    uint32_t before[WORDS] = {0x12345678, 0x9abcdef0, 0x123}, after[WORDS];
    OK(glauber_network_set_spins(network, before, WORDS));
    for (int step = 0; step < 10; step++) {
        OK(glauber_network_step(network, 1));
        OK(glauber_network_get_spins(network, after, WORDS));
        for (uint32_t to = 0; to < SPINS; to++) {
            int32_t field = fields[to];
            for (uint32_t from = 0; from < SPINS; from++) {
                if (from != to) field += scattered(&size, to, from) * spin(before, from);
            }
            CHECK(field * spin(after, to) > 0);
        }
        // The next step must see the spins that a sweep has left.
        OK(glauber_network_sweep(network, step % 2));
        OK(glauber_network_get_spins(network, before, WORDS));
    }
    free_block(memory);
}

// The context is two chains, whose couplings are the two triangles.
static int32_t from_samples(void *context, uint32_t to, uint32_t from) {
    int32_t value;
    OK(glauber_chain_get_coupling(((glauber_chain **)context)[to > from], to, from, &value));
    return value;
}

// The lines of network-vectors.txt for 33 spins are at T = 0, where the unit does not matter.
static void has_the_pinned_trajectory(glauber_status move(glauber_network *, uint32_t), uint64_t hash) {
    static GLAUBER_MEMORY(first, GLAUBER_CHAIN_BYTES(33));
    static GLAUBER_MEMORY(second, GLAUBER_CHAIN_BYTES(33));
    block memory = new_block(GLAUBER_NETWORK_BYTES(33) + GLAUBER_MATRIX_BYTES(33, 1));
    glauber_address address = {.seed = 2}, other = {.seed = 2, .sample = 1};
    glauber_chain *samples[2];
    glauber_network *network;
    OK(glauber_chain_init_sk_computed(&samples[0], first, sizeof first, 33, 1, address));
    OK(glauber_chain_init_sk_computed(&samples[1], second, sizeof second, 33, 1, other));
    OK(glauber_network_init(&network, memory.bytes, memory.size, 33, 1, from_samples, samples, NULL, 0, address));
    OK(glauber_network_set_temperature(network, 0, 1));
    OK(move(network, 20));
    CHECK(hash_of(network) == hash);
    free_block(memory);
}

// Both objects stay at the temperature with which they start.
static void symmetric_images_sweep_as_a_chain_does(bool is_sparse) {
    static GLAUBER_MEMORY(room, GLAUBER_CHAIN_BYTES(SPINS));
    block image = read_image(is_sparse ? SPARSE_IMAGE : DENSE_IMAGE);
    glauber_chain *chain;
    OK((is_sparse ? glauber_chain_init_sparse_image : glauber_chain_init_image)(
        &chain, room, sizeof room, image.bytes, image.size, ADDRESS));
    OK(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 200));
    block memory = new_block(GLAUBER_NETWORK_BYTES(state_of(chain).spins));
    glauber_network *network;
    OK((is_sparse ? glauber_network_init_sparse_image : glauber_network_init_image)(
        &network, memory.bytes, memory.size, image.bytes, image.size, ADDRESS));
    OK(glauber_network_sweep(network, 200));
    CHECK(hash_of(network) == state_of(chain).trajectory_hash);
    free_block(memory);
    free_block(image);
}

int main(void) {
    cold_steps_follow_the_signs_of_the_fields(1, 1);
    cold_steps_follow_the_signs_of_the_fields(8, 127);
    cold_steps_follow_the_signs_of_the_fields(16, 32767);
    has_the_pinned_trajectory(glauber_network_step, 0xd1fe2d5e42862b52);
    has_the_pinned_trajectory(glauber_network_sweep, 0x35aca127457dc30f);
    symmetric_images_sweep_as_a_chain_does(false);
    symmetric_images_sweep_as_a_chain_does(true);
    return 0;
}
