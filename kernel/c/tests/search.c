// A QUBO's terms and the search: their results, and refusals that leave everything as it was.

#include "block.h"

enum { SPINS = 12, SWEEPS = 100, SAVED = GLAUBER_SAVE_BYTES(SPINS, 8) };

static GLAUBER_MEMORY(memory, GLAUBER_CHAIN_BYTES(SPINS) + GLAUBER_MATRIX_BYTES(SPINS, 8));
static GLAUBER_MEMORY(room, GLAUBER_SEARCH_BYTES(SPINS));
static glauber_chain *chain;
static glauber_search *search;

static int32_t weight(uint32_t problem, uint32_t i, uint32_t j) {
    return (int32_t)((problem + 7 * i + j * j) % 19) - 9;
}

static void add_terms(uint32_t problem) {
    for (uint32_t i = 0; i < SPINS; i++) {
        for (uint32_t j = 0; j <= i; j++) {
            OK(glauber_chain_add_term(chain, i, j, weight(problem, i, j) + 50));
            OK(glauber_chain_add_term(chain, j, i, -50));
        }
    }
}

static int64_t sum_of_terms(uint32_t problem, uint32_t state) {
    int64_t sum = 0;
    for (uint32_t i = 0; i < SPINS; i++) {
        for (uint32_t j = 0; j <= i; j++) sum += (state >> i & state >> j & 1) ? weight(problem, i, j) : 0;
    }
    return sum;
}

static void problems_are_solved_in_turn_under_a_clamp(void) {
    OK(glauber_chain_init_blank(&chain, memory, sizeof memory, SPINS, 8, ADDRESS));
    OK(glauber_chain_clamp(chain, 0, 1));
    for (uint32_t problem = 0; problem < 4; problem++) {
        uint32_t best, last, slices = 0;
        int64_t energy, objective;
        OK(glauber_chain_clear_terms(chain));
        add_terms(problem);
        OK(glauber_search_init(&search, room, sizeof room, chain, SWEEPS, ADDRESS));
        for (bool is_done = false; !is_done; slices++) OK(glauber_search_run(search, chain, 5, &is_done));
        OK(glauber_search_get_best(search, &best, 1, &energy));
        OK(glauber_chain_get_objective(chain, &best, 1, &objective));
        OK(glauber_chain_get_spins(chain, &last, 1));
        CHECK(slices == SWEEPS * SPINS / 5 && last == best && energy == state_of(chain).energy);
        CHECK(best & 1 && objective == sum_of_terms(problem, best));
        for (uint32_t state = 1; state < 1 << SPINS; state += 2) CHECK(sum_of_terms(problem, state) >= objective);
    }
}

static void an_image_is_searched_in_memory_of_the_stated_size(void) {
    block image = read_image(DENSE_IMAGE), own = new_block(GLAUBER_CHAIN_BYTES(100));
    glauber_chain *fixed;
    OK(glauber_chain_init_image(&fixed, own.bytes, own.size, image.bytes, image.size, ADDRESS));
    GIVES(GLAUBER_FIXED, glauber_chain_add_term(fixed, 0, 0, 1));
    GIVES(GLAUBER_FIXED, glauber_chain_clear_terms(fixed));

    glauber_state before = state_of(fixed);
    block exact = new_block(GLAUBER_SEARCH_BYTES(before.spins));
    glauber_search *other;
    bool is_done;
    GIVES(GLAUBER_TOO_SMALL, glauber_search_init(&other, exact.bytes, exact.size - 1, fixed, SWEEPS, ADDRESS));
    OK(glauber_search_init(&other, exact.bytes, exact.size, fixed, SWEEPS, ADDRESS));
    GIVES(GLAUBER_LENGTH, glauber_search_run(other, chain, 1, &is_done));
    OK(glauber_search_run(other, fixed, UINT32_MAX, &is_done));
    CHECK(is_done && state_of(fixed).energy < before.energy);
    free_block(image), free_block(own), free_block(exact);
}

static void every_call_on_a_chain_gives(glauber_status status, glauber_chain *bad) {
    uint32_t word = 0;
    int64_t value;
    bool is_done;
    GIVES(status, glauber_chain_add_term(bad, 0, 1, 1));
    GIVES(status, glauber_chain_clear_terms(bad));
    GIVES(status, glauber_chain_get_objective(bad, &word, 1, &value));
    GIVES(status, glauber_search_init(&search, room, sizeof room, bad, SWEEPS, ADDRESS));
    GIVES(status, glauber_search_run(search, bad, 1, &is_done));
}

static void every_call_on_a_search_gives(glauber_status status, glauber_search *bad) {
    uint32_t word;
    int64_t value;
    bool is_done;
    GIVES(status, glauber_search_run(bad, chain, 1, &is_done));
    GIVES(status, glauber_search_get_best(bad, &word, 1, &value));
}

// A save calls this while it holds the chain, as an interrupt might.
static bool interrupt(void *context, uint32_t word) {
    (void)context, (void)word;
    every_call_on_a_chain_gives(GLAUBER_BUSY, chain);
    return true;
}

static void refusals_change_nothing(void) {
    static uint8_t before[SAVED], after[SAVED], search_before[sizeof room];
    uint32_t words[2] = {0}, spare_bit = 1 << SPINS, one = 2;
    int64_t value = 5;
    int32_t field;
    bool is_done;
    OK(glauber_search_init(&search, room, sizeof room, chain, SWEEPS, ADDRESS));
    OK(glauber_search_run(search, chain, 100, &is_done));
    OK(glauber_chain_save(chain, before, SAVED));
    memcpy(search_before, room, sizeof room);

    every_call_on_a_chain_gives(GLAUBER_NULL_POINTER, NULL);
    every_call_on_a_chain_gives(GLAUBER_NOT_INITIALISED, (glauber_chain *)search);
    every_call_on_a_search_gives(GLAUBER_NULL_POINTER, NULL);
    every_call_on_a_search_gives(GLAUBER_NOT_INITIALISED, (glauber_search *)chain);
    OK(glauber_chain_save_to(chain, interrupt, NULL));
    GIVES(GLAUBER_INDEX, glauber_chain_add_term(chain, SPINS, 0, 1));
    GIVES(GLAUBER_INDEX, glauber_chain_add_term(chain, 0, UINT32_MAX, 1));
    GIVES(GLAUBER_COUPLING_RANGE, glauber_chain_add_term(chain, 0, 1, 200));
    GIVES(GLAUBER_COUPLING_RANGE, glauber_chain_add_term(chain, 0, 1, INT32_MIN));
    GIVES(GLAUBER_FIELD_OVERFLOW, glauber_chain_add_term(chain, 1, 1, INT32_MAX));
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_get_objective(chain, NULL, 1, &value));
    GIVES(GLAUBER_NULL_POINTER, glauber_chain_get_objective(chain, words, 1, NULL));
    GIVES(GLAUBER_LENGTH, glauber_chain_get_objective(chain, words, 0, &value));
    GIVES(GLAUBER_LENGTH, glauber_chain_get_objective(chain, words, 2, &value));
    GIVES(GLAUBER_LENGTH, glauber_chain_get_objective(chain, &spare_bit, 1, &value));
    GIVES(GLAUBER_NULL_POINTER, glauber_search_init(NULL, room, sizeof room, chain, 1, ADDRESS));
    GIVES(GLAUBER_NULL_POINTER, glauber_search_init(&search, NULL, sizeof room, chain, 1, ADDRESS));
    GIVES(GLAUBER_MISALIGNED, glauber_search_init(&search, (char *)room + 4, sizeof room, chain, 1, ADDRESS));
    GIVES(GLAUBER_TOO_SMALL, glauber_search_init(&search, room, 8, chain, 1, ADDRESS));
    GIVES(GLAUBER_NULL_POINTER, glauber_search_run(search, chain, 50, NULL));
    GIVES(GLAUBER_NULL_POINTER, glauber_search_get_best(search, NULL, 1, &value));
    GIVES(GLAUBER_NULL_POINTER, glauber_search_get_best(search, words, 1, NULL));
    GIVES(GLAUBER_TOO_SMALL, glauber_search_get_best(search, words, 0, &value));

    OK(glauber_chain_get_field(chain, 1, &field));
    OK(glauber_chain_set_field(chain, 1, field + 1));
    GIVES(GLAUBER_NOT_QUBO, glauber_chain_get_objective(chain, &one, 1, &value));
    GIVES(GLAUBER_CHANGED, glauber_search_run(search, chain, 50, &is_done));
    OK(glauber_chain_set_field(chain, 1, field));

    OK(glauber_chain_save(chain, after, SAVED));
    CHECK(memcmp(before, after, SAVED) == 0 && memcmp(search_before, room, sizeof room) == 0);
    CHECK(value == 5 && words[0] == 0);
    OK(glauber_search_run(search, chain, UINT32_MAX, &is_done));
    CHECK(is_done);
    for (glauber_status status = GLAUBER_NO_PAIRS; status <= GLAUBER_CHANGED; status++) {
        CHECK(strcmp(glauber_message(status), glauber_message(-1)) != 0);
    }
}

int main(void) {
    problems_are_solved_in_turn_under_a_clamp();
    an_image_is_searched_in_memory_of_the_stated_size();
    refusals_change_nothing();
    return 0;
}
