// A chain on a sparse image does just what one on the dense image of the same model does. The images are
// written here, from the description of their format, so that the library does not check itself.

#include "chains.h"

enum { SPINS = 75, WORDS = GLAUBER_SPIN_WORDS(SPINS), HEADER = 16, INBOX_SITES = 9 };

// Site 0 is a hub, and the last site is isolated.
static int32_t coupling(uint32_t i, uint32_t j, int32_t scale) {
    uint32_t low = i < j ? i : j, high = i + j - low;
    if (i == j || high == SPINS - 1 || (low > 0 && (3 * high + 7 * low) % 19 > 0)) return 0;
    return scale * ((int32_t)((5 * high + low * low) % 23) - 11);
}

static uint64_t absorb(uint64_t state, uint64_t value) {
    uint64_t x = (state ^ value) + 0x9e3779b97f4a7c15;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

// Adds the fields and the header to the couplings, which end at `end`. The magic is a fixture's.
static block complete(const char *fixture, uint32_t *words, size_t end, uint32_t bits, int32_t scale) {
    for (int32_t site = 0; site < SPINS; site++) words[end++] = (uint32_t)(scale * (site % 7 - 3));
    const uint32_t header[HEADER] = {[3] = 1, SPINS, bits, 0, 0x3ff00000, SPINS};
    memcpy(words, header, sizeof header);
    uint64_t checksum = 0;
    for (size_t k = 3; k < end; k += 2) {
        checksum = absorb(checksum, k + 1 < end ? (uint64_t)words[k] << 32 | words[k + 1] : words[k]);
    }
    words[1] = (uint32_t)checksum, words[2] = (uint32_t)(checksum >> 32);
    block known = read_image(fixture), image = new_block(4 * end);
    memcpy(words, known.bytes, 4);
    memcpy(image.bytes, words, image.size);
    free_block(known);
    return image;
}

static block dense_image(uint32_t bits, int32_t scale) {
    uint32_t words[HEADER + GLAUBER_MATRIX_BYTES(SPINS, 16) / 4 + SPINS] = {0};
    size_t stride = GLAUBER_MATRIX_BYTES(SPINS, bits) / 4 / SPINS;
    for (uint32_t i = 0; i < SPINS; i++) {
        for (uint32_t j = 0; j < SPINS; j++) {
            uint32_t bit = j / 16 * bits, stored = (uint32_t)(coupling(i, j, scale) + (1 << (bits - 1)));
            words[HEADER + i * stride + bit / 32 * 16 + j % 16] |= stored << bit % 32;
        }
    }
    return complete(DENSE_IMAGE, words, HEADER + SPINS * stride, bits, scale);
}

static block sparse_image(uint32_t bits, int32_t scale) {
    uint32_t words[HEADER + 2 * SPINS * SPINS], *body = words + HEADER, end = SPINS + 1;
    for (uint32_t i = 0; i < SPINS; i++) {
        body[i] = end;
        for (uint32_t j = 0; j < SPINS; j++) {
            uint32_t weight = (uint32_t)coupling(i, j, scale);
            if (weight == 0) continue;
            body[end++] = bits == 32 ? j : weight << (32 - bits) | j;
            if (bits == 32) body[end++] = weight;
        }
    }
    body[SPINS] = end;
    return complete(SPARSE_IMAGE, words, HEADER + end, bits, scale);
}

// Gives the chain every kind of input, between slices of each length by each rule.
static void drive(glauber_chain *chain, block mailbox, int32_t scale) {
    glauber_inbox *inbox;
    OK(glauber_inbox_init(&inbox, mailbox.bytes, mailbox.size, chain, INBOX_SITES));
    OK(glauber_chain_cool_linear(chain, 40 * (uint32_t)scale, 10 * (uint32_t)scale, 1, 30));
    for (uint32_t slice = 1; slice < SPINS; slice++) {
        OK(glauber_chain_attempt(chain, slice % 4, slice));
        OK(glauber_chain_set_field(chain, slice, scale * (20 - (int32_t)slice) / 4));
        OK(glauber_chain_clamp(chain, slice * 7 % SPINS, slice % 3 ? -1 : 1));
        OK(glauber_chain_release(chain, slice));
        OK(glauber_inbox_post_field(inbox, slice % INBOX_SITES, scale * (int32_t)(slice % 5)));
    }
    OK(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 10));
    check_save(chain, GLAUBER_FIXED_SAVE_BYTES(SPINS));
    OK(glauber_chain_attempt(chain, GLAUBER_HEAT_BATH, 200));
    check_exact(chain);
}

// Leaves the chain in the best state of a search, and returns that state's objective.
static int64_t search_for_lowest(glauber_chain *chain, uint32_t *best) {
    block memory = new_block(GLAUBER_SEARCH_BYTES(SPINS));
    glauber_search *search;
    int64_t before = state_of(chain).energy, energy, objective;
    OK(glauber_search_init(&search, memory.bytes, memory.size, chain, 100, ADDRESS));
    for (bool is_done = false; !is_done;) OK(glauber_search_run(search, chain, 37, &is_done));
    OK(glauber_search_get_best(search, best, WORDS, &energy));
    OK(glauber_chain_get_objective(chain, best, WORDS, &objective));
    CHECK(energy < before && energy == state_of(chain).energy);
    check_exact(chain);
    free_block(memory);
    return objective;
}

static void check_fixed(glauber_chain *chain) {
    const uint32_t pattern[WORDS] = {5};
    GIVES(GLAUBER_FIXED, glauber_chain_set_coupling(chain, 0, 1, 1));
    GIVES(GLAUBER_FIXED, glauber_chain_learn(chain, pattern, WORDS, 1));
    GIVES(GLAUBER_FIXED, glauber_chain_add_term(chain, 0, 1, 1));
    GIVES(GLAUBER_FIXED, glauber_chain_clear_terms(chain));
}

// A scale that is a multiple of 8 keeps the objective whole.
static void compare(uint32_t dense_bits, uint32_t sparse_bits, int32_t scale) {
    block dense = dense_image(dense_bits, scale), sparse = sparse_image(sparse_bits, scale);
    block first = new_block(GLAUBER_CHAIN_BYTES(SPINS)), second = new_block(first.size);
    block mailboxes[] = {new_block(GLAUBER_INBOX_BYTES(INBOX_SITES)), new_block(GLAUBER_INBOX_BYTES(INBOX_SITES))};
    glauber_chain *chains[2];
    OK(glauber_chain_init_image(&chains[0], first.bytes, first.size, dense.bytes, dense.size, ADDRESS));
    GIVES(GLAUBER_TOO_SMALL,
          glauber_chain_init_sparse_image(&chains[1], second.bytes, second.size - 1, sparse.bytes, sparse.size, ADDRESS));
    OK(glauber_chain_init_sparse_image(&chains[1], second.bytes, second.size, sparse.bytes, sparse.size, ADDRESS));
    check_fixed(chains[1]);
    for (int k = 0; k < 2; k++) drive(chains[k], mailboxes[k], scale);
    check_alike(chains[0], chains[1]);
    CHECK(state_of(chains[1]).flips > 5 * SPINS);

    // A save holds a fingerprint of the image's words, so the other kind of image does not take it.
    unsigned char save[GLAUBER_FIXED_SAVE_BYTES(SPINS)];
    OK(glauber_chain_save(chains[0], save, sizeof save));
    GIVES(GLAUBER_OTHER_MODEL, glauber_chain_restore(chains[1], save, sizeof save));

    uint32_t best[2][WORDS];
    CHECK(search_for_lowest(chains[0], best[0]) == search_for_lowest(chains[1], best[1]));
    CHECK(memcmp(best[0], best[1], sizeof best[0]) == 0);
    block blocks[] = {dense, sparse, first, second, mailboxes[0], mailboxes[1]};
    for (int k = 0; k < 6; k++) free_block(blocks[k]);
}

// No dense image has such couplings. Those of the hub take over half the range of its local field.
static void near_overflow(void) {
    block image = sparse_image(32, 4000000), memory = new_block(GLAUBER_CHAIN_BYTES(SPINS));
    block mailbox = new_block(GLAUBER_INBOX_BYTES(1)), too_strong = sparse_image(32, 8000000);
    glauber_chain *chain;
    glauber_inbox *inbox;
    uint32_t best[WORDS];
    OK(glauber_chain_init_sparse_image(&chain, memory.bytes, memory.size, image.bytes, image.size, ADDRESS));
    GIVES(GLAUBER_DAMAGED,
          glauber_chain_init_sparse_image(&chain, memory.bytes, memory.size, too_strong.bytes, too_strong.size, ADDRESS));
    GIVES(GLAUBER_FIELD_OVERFLOW, glauber_inbox_init(&inbox, mailbox.bytes, mailbox.size, chain, 1));
    GIVES(GLAUBER_FIELD_OVERFLOW, glauber_chain_set_field(chain, 0, 1 << 30));
    OK(glauber_chain_set_field(chain, SPINS - 1, INT32_MAX - 1));
    OK(glauber_chain_set_temperature(chain, 1000000000, 1));
    OK(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 20));
    search_for_lowest(chain, best);
    block blocks[] = {image, memory, mailbox, too_strong};
    for (int k = 0; k < 4; k++) free_block(blocks[k]);
}

int main(void) {
    compare(8, 8, 8);
    compare(16, 16, 2976);
    compare(16, 32, 2976);
    near_overflow();
    return 0;
}
