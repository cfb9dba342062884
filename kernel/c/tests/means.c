// Moments that hold means alone, against those that hold pairs too.

#include "block.h"

static void compare(uint32_t spins) {
    block memory = new_block(GLAUBER_CHAIN_BYTES(spins)), small = new_block(GLAUBER_MEANS_BYTES(spins));
    block large = new_block(GLAUBER_MOMENTS_BYTES(spins)), save = new_block(GLAUBER_MEANS_SAVE_BYTES(spins));
    glauber_chain *chain;
    glauber_moments *means, *moments;
    int64_t sum, expected;
    OK(glauber_chain_init_sk_computed(&chain, memory.bytes, memory.size, spins, 8, ADDRESS));
    OK(glauber_moments_init_means(&means, small.bytes, small.size, spins));
    OK(glauber_moments_init(&moments, large.bytes, large.size, spins));
    for (int sweep = 0; sweep < 25; sweep++) {
        OK(glauber_chain_sweep(chain, GLAUBER_HEAT_BATH, 1));
        OK(glauber_moments_record(means, chain));
        OK(glauber_moments_record(moments, chain));
    }
    GIVES(GLAUBER_TOO_SMALL, glauber_moments_save(means, save.bytes, save.size - 1));
    OK(glauber_moments_save(means, save.bytes, save.size));
    OK(glauber_moments_clear(means));
    OK(glauber_moments_get_spin_sum(means, spins - 1, &sum));
    CHECK(sum == 0);
    OK(glauber_moments_restore(means, save.bytes, save.size));

    GIVES(GLAUBER_NULL_POINTER, glauber_moments_init_means(NULL, small.bytes, small.size, spins));
    GIVES(GLAUBER_NULL_POINTER, glauber_moments_init_means(&means, NULL, small.size, spins));
    GIVES(GLAUBER_MISALIGNED, glauber_moments_init_means(&means, small.bytes + 4, small.size, spins));
    GIVES(GLAUBER_TOO_SMALL, glauber_moments_init_means(&means, small.bytes, small.size - 1, spins));
    GIVES(GLAUBER_SPIN_COUNT, glauber_moments_init_means(&means, small.bytes, small.size, 0));
    GIVES(GLAUBER_NO_PAIRS, glauber_moments_get_product_sum(means, 0, spins - 1, &sum));
    GIVES(GLAUBER_INDEX, glauber_moments_get_spin_sum(means, spins, &sum));
    GIVES(GLAUBER_WRONG_FORMAT, glauber_moments_restore(moments, save.bytes, save.size));
    GIVES(GLAUBER_DAMAGED, glauber_moments_restore(means, save.bytes, save.size - 1));

    for (uint32_t site = 0; site < spins; site++) {
        OK(glauber_moments_get_spin_sum(means, site, &sum));
        OK(glauber_moments_get_spin_sum(moments, site, &expected));
        CHECK(sum == expected && sum != 0);
    }
    free_block(memory), free_block(small), free_block(large), free_block(save);
}

int main(void) {
    compare(1), compare(32), compare(65);
    return 0;
}
