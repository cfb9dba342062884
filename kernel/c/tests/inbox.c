// Posting fields, and the header's ways of passing a rule.

#include "block.h"

enum { SPINS = 40, SITES = 3 };

static glauber_chain *chain;
static glauber_inbox *inbox;

static int32_t field_of(const glauber_chain *owner, uint32_t site) {
    int32_t field;
    OK(glauber_chain_get_field(owner, site, &field));
    return field;
}

// The chain is in use while it is saved, so this stands for an interrupt.
static bool interrupt(void *context, uint32_t word) {
    (void)word;
    GIVES(GLAUBER_BUSY, glauber_chain_set_field(chain, 1, 1));
    OK(glauber_inbox_post_field(inbox, 1, ++*(int32_t *)context));
    return true;
}

static void posts(block memory, block slots) {
    OK(glauber_chain_init_sk(&chain, memory.bytes, memory.size, SPINS, 8, ADDRESS));
    OK(glauber_inbox_init(&inbox, slots.bytes, slots.size, chain, SITES));
    int32_t count = 0;
    OK(glauber_chain_save_to(chain, interrupt, &count));
    OK(glauber_inbox_post_field(inbox, 2, -(1 << 30)));
    OK(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 10));
    glauber_state posted = state_of(chain);

    // A post and a call that follows it act in that order.
    OK(glauber_inbox_post_field(inbox, 0, 5));
    OK(glauber_chain_set_field(chain, 0, 6));
    CHECK(field_of(chain, 0) == 6 && field_of(chain, 1) == count && count > 0);

    // Starting the chain again parts it from its inbox.
    OK(glauber_chain_init_sk(&chain, memory.bytes, memory.size, SPINS, 8, ADDRESS));
    OK(glauber_inbox_post_field(inbox, 0, 1000));
    OK(glauber_chain_set_field(chain, 1, count));
    OK(glauber_chain_set_field(chain, 2, -(1 << 30)));
    OK(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 10));
    glauber_state set = state_of(chain);
    CHECK(set.trajectory_hash == posted.trajectory_hash && set.energy == posted.energy);
}

static void refusals(block memory, block slots) {
    glauber_inbox *other;
    OK(glauber_chain_init_sk(&chain, memory.bytes, memory.size, SPINS, 8, ADDRESS));
    OK(glauber_inbox_init(&inbox, slots.bytes, slots.size, chain, SITES));
    OK(glauber_inbox_post_field(inbox, 0, 7));
    GIVES(GLAUBER_INDEX, glauber_inbox_post_field(inbox, SITES, 0));
    GIVES(GLAUBER_FIELD_OVERFLOW, glauber_inbox_post_field(inbox, 0, (1 << 30) + 1));
    GIVES(GLAUBER_NULL_POINTER, glauber_inbox_post_field(NULL, 0, 0));
    GIVES(GLAUBER_NOT_INITIALISED, glauber_inbox_post_field((glauber_inbox *)chain, 0, 0));
    GIVES(GLAUBER_TOO_SMALL, glauber_inbox_init(&other, slots.bytes, slots.size - 1, chain, SITES));
    GIVES(GLAUBER_MISALIGNED, glauber_inbox_init(&other, slots.bytes + 4, slots.size, chain, SITES));
    GIVES(GLAUBER_LENGTH, glauber_inbox_init(&other, slots.bytes, slots.size, chain, SPINS + 1));
    GIVES(GLAUBER_NULL_POINTER, glauber_inbox_init(&other, slots.bytes, slots.size, NULL, SITES));
    OK(glauber_inbox_post_field(inbox, 1, 8));
    CHECK(field_of(chain, 0) == 7 && field_of(chain, 1) == 8);

    // An inbox whose memory has gone to another chain no longer serves the first.
    block second = new_block(memory.size);
    glauber_chain *next;
    OK(glauber_chain_init_sk(&next, second.bytes, second.size, SPINS, 8, ADDRESS));
    OK(glauber_inbox_init(&inbox, slots.bytes, slots.size, next, SITES));
    OK(glauber_inbox_post_field(inbox, 0, 9));
    CHECK(field_of(chain, 0) == 7 && field_of(next, 0) == 9);
    free_block(second);
}

static uint64_t hash_after(block memory, glauber_status run(uint32_t), uint32_t rule) {
    OK(glauber_chain_init_sk(&chain, memory.bytes, memory.size, SPINS, 8, ADDRESS));
    OK(run(rule));
    return state_of(chain).trajectory_hash;
}

static glauber_status by_variable(uint32_t rule) {
    volatile uint32_t unknown = rule;
    return glauber_chain_attempt(chain, unknown, 50) | glauber_chain_sweep(chain, unknown, 3);
}

#define RUN(rule) glauber_chain_attempt(chain, rule, 50) | glauber_chain_sweep(chain, rule, 3)

static glauber_status by_constant(uint32_t rule) {
    return rule == 0 ? RUN(0) : rule == 1 ? RUN(1) : rule == 2 ? RUN(2) : RUN(3);
}

int main(void) {
    block memory = new_block(GLAUBER_CHAIN_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, 8));
    block slots = new_block(GLAUBER_INBOX_BYTES(SITES));
    posts(memory, slots);
    refusals(memory, slots);
    for (uint32_t rule = 0; rule < 4; rule++) {
        CHECK(hash_after(memory, by_constant, rule) == hash_after(memory, by_variable, rule));
    }
    free_block(memory);
    free_block(slots);
    return 0;
}
