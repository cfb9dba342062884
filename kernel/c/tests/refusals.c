// Every function refuses bad pointers and values, and leaves its object as it was.

#include <math.h>

#include "block.h"

enum { SPINS = 20, SIZE = GLAUBER_CHAIN_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, 8) };
enum { SAVED = GLAUBER_SAVE_BYTES(SPINS, 8) };
enum { NETWORK = GLAUBER_NETWORK_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, 8) + 4 * SPINS };

static GLAUBER_MEMORY(memory, SIZE);
static GLAUBER_MEMORY(spare, SIZE);
static GLAUBER_MEMORY(sums, GLAUBER_MOMENTS_BYTES(SPINS));
static GLAUBER_MEMORY(history, GLAUBER_CORRELATOR_BYTES(SPINS, 4, 1, 0));
static GLAUBER_MEMORY(neurons, NETWORK);
static glauber_chain *chain;
static glauber_network *network;
static glauber_moments *moments;
static glauber_correlator *correlator;
static block image, sparse;

static bool refuse(void *context, uint32_t word) {
    (void)context, (void)word;
    return false;
}

// Every coupling is the number in the context, or 1 if there is none.
static int32_t uniform(void *context, uint32_t to, uint32_t from) {
    (void)to, (void)from;
    return context ? *(int32_t *)context : 1;
}

static void every_chain_call_gives(glauber_status status, glauber_chain *bad) {
    int32_t values[SPINS] = {0};
    uint32_t word = 0;
    glauber_state state;
    int8_t spin;
    bool flag;
    GIVES(status, glauber_chain_attempt(bad, 0, 1));
    GIVES(status, glauber_chain_sweep(bad, 0, 1));
    GIVES(status, glauber_chain_set_temperature(bad, 1, 1));
    GIVES(status, glauber_chain_cool_linear(bad, 2, 1, 1, 5));
    GIVES(status, glauber_chain_cool_geometric(bad, 2, 1, 1, 5));
    GIVES(status, glauber_chain_get_state(bad, &state));
    GIVES(status, glauber_chain_get_spins(bad, &word, 1));
    GIVES(status, glauber_chain_get_spin(bad, 0, &spin));
    GIVES(status, glauber_chain_is_clamped(bad, 0, &flag));
    GIVES(status, glauber_chain_get_field(bad, 0, values));
    GIVES(status, glauber_chain_get_local_field(bad, 0, values));
    GIVES(status, glauber_chain_get_coupling(bad, 0, 1, values));
    GIVES(status, glauber_chain_set_field(bad, 0, 1));
    GIVES(status, glauber_chain_set_fields(bad, values, SPINS));
    GIVES(status, glauber_chain_set_spin(bad, 0, 1));
    GIVES(status, glauber_chain_clamp(bad, 0, 1));
    GIVES(status, glauber_chain_release(bad, 0));
    GIVES(status, glauber_chain_release_all(bad));
    GIVES(status, glauber_chain_set_coupling(bad, 0, 1, 1));
    GIVES(status, glauber_chain_learn(bad, &word, 1, 1));
    GIVES(status, glauber_chain_save(bad, spare, sizeof spare));
    GIVES(status, glauber_chain_save_to(bad, refuse, NULL));
    GIVES(status, glauber_chain_restore(bad, spare, sizeof spare));
    GIVES(status, glauber_moments_record(moments, bad));
    GIVES(status, glauber_correlator_record(correlator, bad));
}

static void every_other_call_gives(glauber_status status, void *bad) {
    glauber_tally tally;
    uint32_t states, word = 0;
    uint64_t hash;
    int64_t sum;
    GIVES(status, glauber_moments_record(bad, chain));
    GIVES(status, glauber_moments_clear(bad));
    GIVES(status, glauber_moments_get_states(bad, &states));
    GIVES(status, glauber_moments_get_spin_sum(bad, 0, &sum));
    GIVES(status, glauber_moments_get_product_sum(bad, 0, 1, &sum));
    GIVES(status, glauber_moments_save(bad, spare, sizeof spare));
    GIVES(status, glauber_moments_save_to(bad, refuse, NULL));
    GIVES(status, glauber_moments_restore(bad, spare, sizeof spare));
    GIVES(status, glauber_correlator_record(bad, chain));
    GIVES(status, glauber_correlator_get_tally(bad, 0, &tally));
    GIVES(status, glauber_network_set_temperature(bad, 1, 1));
    GIVES(status, glauber_network_set_spins(bad, &word, 1));
    GIVES(status, glauber_network_sweep(bad, 1));
    GIVES(status, glauber_network_step(bad, 1));
    GIVES(status, glauber_network_get_spins(bad, &word, 1));
    GIVES(status, glauber_network_get_trajectory_hash(bad, &hash));
}

// It is called in the middle of a save, as an interrupt might be.
static bool interrupt(void *context, uint32_t word) {
    every_chain_call_gives(GLAUBER_BUSY, chain);
    return refuse(context, word);
}

static void bad_objects(void) {
    glauber_moments *other;
    OK(glauber_moments_init(&other, spare, SIZE, SPINS));
    every_chain_call_gives(GLAUBER_NOT_INITIALISED, (void *)other);
    every_chain_call_gives(GLAUBER_NOT_INITIALISED, (void *)network);
    memset(spare, 0, SIZE);
    every_chain_call_gives(GLAUBER_NULL_POINTER, NULL);
    every_chain_call_gives(GLAUBER_MISALIGNED, (void *)((char *)chain + 4));
    every_chain_call_gives(GLAUBER_NOT_INITIALISED, (void *)spare);
    every_chain_call_gives(GLAUBER_NOT_INITIALISED, memcpy(spare, memory, SIZE));
    GIVES(GLAUBER_WRITE_FAILED, glauber_chain_save_to(chain, interrupt, NULL));
    every_other_call_gives(GLAUBER_NULL_POINTER, NULL);
    every_other_call_gives(GLAUBER_MISALIGNED, (char *)moments + 4);
    every_other_call_gives(GLAUBER_NOT_INITIALISED, chain);
}

// `bad` is NULL or odd.
static void every_other_pointer_gives(glauber_status status, void *bad) {
    GIVES(status, glauber_chain_get_state(chain, bad));
    GIVES(status, glauber_chain_get_spins(chain, bad, 1));
    GIVES(status, glauber_chain_get_field(chain, 0, bad));
    GIVES(status, glauber_chain_get_local_field(chain, 0, bad));
    GIVES(status, glauber_chain_get_coupling(chain, 0, 1, bad));
    GIVES(status, glauber_chain_set_fields(chain, bad, SPINS));
    GIVES(status, glauber_chain_learn(chain, bad, 1, 1));
    GIVES(status, glauber_moments_get_states(moments, bad));
    GIVES(status, glauber_moments_get_spin_sum(moments, 0, bad));
    GIVES(status, glauber_moments_get_product_sum(moments, 0, 1, bad));
    GIVES(status, glauber_correlator_get_tally(correlator, 0, bad));
    GIVES(status, glauber_zeroth_order(2, 1, bad));
    GIVES(status, glauber_network_set_spins(network, bad, 1));
    GIVES(status, glauber_network_get_spins(network, bad, 1));
    GIVES(status, glauber_network_get_trajectory_hash(network, bad));
    GIVES(status, glauber_network_init(&network, neurons, NETWORK, SPINS, 8, uniform, NULL, bad, SPINS, ADDRESS));
    for (int k = 0; k < 2; k++) {
        void *out = k ? bad : &chain, *room = k ? memory : bad;
        GIVES(status, glauber_chain_init_sk(out, room, SIZE, SPINS, 8, ADDRESS));
        GIVES(status, glauber_chain_init_sk_computed(out, room, SIZE, SPINS, 8, ADDRESS));
        GIVES(status, glauber_chain_init_blank(out, room, SIZE, SPINS, 8, ADDRESS));
        GIVES(status, glauber_chain_init_image(out, room, SIZE, image.bytes, image.size, ADDRESS));
        GIVES(status, glauber_chain_init_image_copy(out, room, SIZE, image.bytes, image.size, ADDRESS));
        GIVES(status, glauber_chain_init_sparse_image(out, room, SIZE, sparse.bytes, sparse.size, ADDRESS));
        GIVES(status, glauber_moments_init(out, room, SIZE, SPINS));
        GIVES(status, glauber_correlator_init(out, room, SIZE, SPINS, 4, 1, 0));
        GIVES(status, glauber_network_init(out, room, SIZE, SPINS, 8, uniform, NULL, NULL, 0, ADDRESS));
        GIVES(status, glauber_network_init_image(out, room, SIZE, image.bytes, image.size, ADDRESS));
        GIVES(status, glauber_network_init_sparse_image(out, room, SIZE, sparse.bytes, sparse.size, ADDRESS));
    }
}

static void bad_pointers(void) {
    every_other_pointer_gives(GLAUBER_NULL_POINTER, NULL);
    every_other_pointer_gives(GLAUBER_MISALIGNED, (char *)spare + 1);
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_get_spin(chain, 0, NULL));
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_is_clamped(chain, 0, NULL));
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_save(chain, NULL, SAVED));
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_save_to(chain, NULL, NULL));
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_restore(chain, NULL, SAVED));
    GIVES(GLAUBER_NULL_POINTER, glauber_moments_save(moments, NULL, SIZE));
    GIVES(GLAUBER_NULL_POINTER, glauber_moments_save_to(moments, NULL, NULL));
    GIVES(GLAUBER_NULL_POINTER, glauber_moments_restore(moments, NULL, SIZE));
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_init_image(&chain, memory, SIZE, NULL, 64, ADDRESS));
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_init_sparse_image(&chain, memory, SIZE, NULL, 64, ADDRESS));
}

static void bad_values(void) {
    int32_t values[SPINS] = {[3] = INT32_MIN};
    uint32_t words[] = {1, 1 << SPINS};
    double correlation;
    GIVES(GLAUBER_SPIN_COUNT, glauber_chain_init_sk(&chain, memory, SIZE, 0, 8, ADDRESS));
    GIVES(GLAUBER_SPIN_COUNT, glauber_moments_init(&moments, sums, sizeof sums, UINT32_MAX));
    GIVES(GLAUBER_BITS, glauber_chain_init_blank(&chain, memory, SIZE, SPINS, 4, ADDRESS));
    GIVES(GLAUBER_BITS, glauber_chain_init_blank(&chain, memory, SIZE, 2, 32, ADDRESS));
    GIVES(GLAUBER_BITS, glauber_chain_init_sk(&chain, memory, SIZE, 2, 32, ADDRESS));
    GIVES(GLAUBER_BITS, glauber_chain_init_sk_computed(&chain, memory, SIZE, 2, 32, ADDRESS));
    GIVES(GLAUBER_TOO_SMALL, glauber_chain_init_blank(&chain, memory, SIZE, 1 << 20, 16, ADDRESS));
    GIVES(GLAUBER_FIELD_OVERFLOW, glauber_chain_init_sk_computed(&chain, memory, SIZE, 1 << 20, 16, ADDRESS));
    GIVES(GLAUBER_LAGS, glauber_correlator_init(&correlator, history, sizeof history, SPINS, 4, 0, 0));
    GIVES(GLAUBER_LAGS, glauber_correlator_init(&correlator, history, sizeof history, SPINS, 4, 1, 64));
    GIVES(GLAUBER_RULE, glauber_chain_attempt(chain, 4, 1));
    GIVES(GLAUBER_RULE, glauber_chain_sweep(chain, 4, 0));
    GIVES(GLAUBER_TEMPERATURE, glauber_chain_set_temperature(chain, 0, 0));
    GIVES(GLAUBER_COOLING, glauber_chain_cool_linear(chain, 1, 2, 1, 5));
    GIVES(GLAUBER_COOLING, glauber_chain_cool_geometric(chain, 2, 1, 1, 1000000));
    GIVES(GLAUBER_INDEX, glauber_chain_get_field(chain, SPINS, values));
    GIVES(GLAUBER_INDEX, glauber_chain_clamp(chain, SPINS, 1));
    GIVES(GLAUBER_INDEX, glauber_chain_set_coupling(chain, 2, 2, 1));
    GIVES(GLAUBER_SPIN, glauber_chain_clamp(chain, 0, 0));
    GIVES(GLAUBER_SPIN, glauber_chain_set_spin(chain, 0, 255));
    GIVES(GLAUBER_TOO_SMALL, glauber_chain_get_spins(chain, words, 0));
    GIVES(GLAUBER_LENGTH, glauber_chain_set_fields(chain, values, SPINS - 1));
    GIVES(GLAUBER_LENGTH, glauber_chain_set_fields(chain, values, 0));
    GIVES(GLAUBER_LENGTH, glauber_chain_set_fields(chain, values, SIZE_MAX));
    GIVES(GLAUBER_LENGTH, glauber_chain_learn(chain, words, 2, 1));
    GIVES(GLAUBER_LENGTH, glauber_chain_learn(chain, words + 1, 1, 1));
    GIVES(GLAUBER_FIELD_OVERFLOW, glauber_chain_set_fields(chain, values, SPINS));
    GIVES(GLAUBER_COUPLING_RANGE, glauber_chain_set_coupling(chain, 0, 1, 128));
    GIVES(GLAUBER_COUPLING_RANGE, glauber_chain_learn(chain, words, 1, 127));
    GIVES(GLAUBER_TEMPERATURE, glauber_zeroth_order(0.5, 1, &correlation));
    GIVES(GLAUBER_TEMPERATURE, glauber_zeroth_order(2, NAN, &correlation));
}

static void bad_bytes(void) {
    unsigned char save[SAVED];
    glauber_chain *other;
    OK(glauber_chain_init_sk(&other, spare, SIZE, SPINS - 1, 8, ADDRESS));
    OK(glauber_chain_save(other, save, SAVED));
    GIVES(GLAUBER_LENGTH, glauber_moments_record(moments, other));
    GIVES(GLAUBER_LENGTH, glauber_correlator_record(correlator, other));
    GIVES(GLAUBER_OTHER_MODEL, glauber_chain_restore(chain, save, SAVED));
    GIVES(GLAUBER_DAMAGED, glauber_chain_restore(chain, save, 100));
    GIVES(GLAUBER_WRONG_FORMAT, glauber_chain_restore(chain, image.bytes, image.size));
    GIVES(GLAUBER_WRONG_FORMAT, glauber_moments_restore(moments, save, SAVED));
    GIVES(GLAUBER_WRONG_FORMAT, glauber_chain_init_image(&chain, memory, SIZE, save, SAVED, ADDRESS));
}

typedef glauber_status init_image(glauber_chain **, void *, size_t, const void *, size_t, glauber_address);

static void only_its_own_image(init_image *init, block own, block other) {
    GIVES(GLAUBER_WRONG_FORMAT, init(&chain, memory, SIZE, other.bytes, other.size, ADDRESS));
    GIVES(GLAUBER_TOO_SMALL, init(&chain, memory, GLAUBER_CHAIN_HEADER, own.bytes, own.size, ADDRESS));
    GIVES(GLAUBER_DAMAGED, init(&chain, memory, SIZE, own.bytes, own.size - 4, ADDRESS));
    unsigned char *copy = memcpy((char *)spare + 2, own.bytes, own.size);
    GIVES(GLAUBER_MISALIGNED, init(&chain, memory, SIZE, copy, own.size, ADDRESS));
    copy = memcpy(spare, own.bytes, own.size);
    copy[own.size - 1] ^= 1;
    GIVES(GLAUBER_DAMAGED, init(&chain, memory, SIZE, copy, own.size, ADDRESS));
}

static void bad_images(void) {
    only_its_own_image(glauber_chain_init_image, image, sparse);
    only_its_own_image(glauber_chain_init_image_copy, image, sparse);
    only_its_own_image(glauber_chain_init_sparse_image, sparse, image);
    const char *message = glauber_message(GLAUBER_WRONG_FORMAT);
    CHECK(strstr(message, "dense") && strstr(message, "sparse"));
}

static glauber_status init_network(uint32_t spins, uint32_t bits, int32_t value, int32_t field, size_t length) {
    const int32_t fields[SPINS] = {field};
    return glauber_network_init(&network, neurons, NETWORK, spins, bits, uniform, &value, fields, length, ADDRESS);
}

typedef glauber_status init_network_image(glauber_network **, void *, size_t, const void *, size_t, glauber_address);

// The checksum does not cover the magic, so a new magic makes a symmetric image a directed one.
static void only_its_own_storage(init_network_image *init, block own, block other, const char *magic) {
    GIVES(GLAUBER_NULL_POINTER, init(&network, neurons, NETWORK, NULL, 64, ADDRESS));
    GIVES(GLAUBER_WRONG_FORMAT, init(&network, neurons, NETWORK, other.bytes, other.size, ADDRESS));
    for (int is_directed = 0; is_directed < 2; is_directed++) {
        unsigned char *copy = memcpy(spare, own.bytes, own.size);
        if (is_directed) {
            memcpy(copy, magic, 4);
            GIVES(GLAUBER_WRONG_FORMAT, glauber_chain_init_image(&chain, memory, SIZE, copy, own.size, ADDRESS));
            GIVES(GLAUBER_WRONG_FORMAT, glauber_chain_init_sparse_image(&chain, memory, SIZE, copy, own.size, ADDRESS));
        }
        GIVES(GLAUBER_TOO_SMALL, init(&network, neurons, GLAUBER_NETWORK_HEADER, copy, own.size, ADDRESS));
        GIVES(GLAUBER_DAMAGED, init(&network, neurons, NETWORK, copy, own.size - 4, ADDRESS));
        GIVES(GLAUBER_MISALIGNED, init(&network, neurons, NETWORK, memmove(copy + 2, copy, own.size), own.size, ADDRESS));
    }
}

static void bad_networks(void) {
    uint32_t words[] = {1, 1 << SPINS};
    GIVES(GLAUBER_NULL_POINTER, glauber_network_init(&network, neurons, NETWORK, SPINS, 8, NULL, NULL, NULL, 0, ADDRESS));
    GIVES(GLAUBER_SPIN_COUNT, init_network(0, 8, 1, 0, 0));
    GIVES(GLAUBER_SPIN_COUNT, init_network(UINT32_MAX, 8, 1, 0, 0));
    GIVES(GLAUBER_BITS, init_network(SPINS, 32, 1, 0, 0));
    GIVES(GLAUBER_TOO_SMALL, init_network(1 << 20, 16, 1, 0, 0));
    GIVES(GLAUBER_LENGTH, init_network(SPINS, 8, 1, 0, SPINS - 1));
    GIVES(GLAUBER_LENGTH, init_network(SPINS, 8, 1, 0, SIZE_MAX));
    GIVES(GLAUBER_TEMPERATURE, glauber_network_set_temperature(network, 0, 0));
    GIVES(GLAUBER_LENGTH, glauber_network_set_spins(network, words, 0));
    GIVES(GLAUBER_LENGTH, glauber_network_set_spins(network, words, 2));
    GIVES(GLAUBER_LENGTH, glauber_network_set_spins(network, words + 1, 1));
    GIVES(GLAUBER_TOO_SMALL, glauber_network_get_spins(network, words, 0));
    only_its_own_storage(glauber_network_init_image, image, sparse, "GLDM");
    only_its_own_storage(glauber_network_init_sparse_image, sparse, image, "GLDN");
}

// These two refusals come after the memory has been overwritten, so they must leave no object in it.
static void bad_network_couplings(void) {
    GIVES(GLAUBER_COUPLING_RANGE, init_network(SPINS, 8, 128, 0, 0));
    GIVES(GLAUBER_NOT_INITIALISED, glauber_network_step(network, 1));
    GIVES(GLAUBER_COUPLING_RANGE, init_network(SPINS, 1, 0, 0, 0));
    GIVES(GLAUBER_COUPLING_RANGE, init_network(SPINS, 16, INT32_MIN, 0, 0));
    OK(init_network(SPINS, 8, 1, 0, SPINS));
    GIVES(GLAUBER_FIELD_OVERFLOW, init_network(SPINS, 8, 1, INT32_MAX, SPINS));
    GIVES(GLAUBER_NOT_INITIALISED, glauber_network_step(network, 1));
}

int main(void) {
    unsigned char before[SAVED], after[SAVED];
    image = read_image(DENSE_IMAGE), sparse = read_image(SPARSE_IMAGE);
    OK(glauber_chain_init_sk(&chain, memory, SIZE, SPINS, 8, ADDRESS));
    OK(glauber_moments_init(&moments, sums, sizeof sums, SPINS));
    OK(glauber_correlator_init(&correlator, history, sizeof history, SPINS, 4, 1, 0));
    OK(glauber_chain_attempt(chain, GLAUBER_HEAT_BATH, 33));
    OK(glauber_chain_save(chain, before, SAVED));
    OK(init_network(SPINS, 8, 1, 0, SPINS));
    OK(glauber_network_step(network, 3));
    unsigned char network_before[NETWORK];
    memcpy(network_before, neurons, NETWORK);
    bad_objects();
    bad_pointers();
    bad_values();
    bad_bytes();
    bad_images();
    bad_networks();
    CHECK(memcmp(network_before, neurons, NETWORK) == 0);
    bad_network_couplings();
    OK(glauber_chain_save(chain, after, SAVED));
    CHECK(memcmp(before, after, SAVED) == 0);
    for (glauber_status status = GLAUBER_OK; status <= GLAUBER_WRITE_FAILED; status++) {
        CHECK(strcmp(glauber_message(status), glauber_message(-1)) != 0);
    }
    free_block(image);
    free_block(sparse);
    return 0;
}
