// A slot is a serial number and then a save. The linker script leaves their flash free.

#include "slots.h"

#include "board.h"

#define SLOT(index) ((volatile uint32_t *)(0x38000 + SLOT_BYTES * (index)))

// The slot that holds the latest whole save, if either does.
static int latest;

static bool write_word(void *context, uint32_t word) {
    volatile uint32_t **next = context;
    flash_write(*next, word);
    return *(*next)++ == word;
}

glauber_status slots_save(const glauber_chain *chain) {
    volatile uint32_t *slot = SLOT(!latest), *next = slot + 1;
    for (int page = 0; page < SLOT_BYTES; page += FLASH_PAGE_BYTES) flash_erase(slot + page / 4);
    flash_write(slot, *SLOT(latest) + 1);
    glauber_status status = glauber_chain_save_to(chain, write_word, &next);
    if (status == GLAUBER_OK) latest = !latest;
    return status;
}

static glauber_status restore(glauber_chain *chain, int index) {
    latest = index;
    return glauber_chain_restore(chain, (const void *)(SLOT(index) + 1), SLOT_BYTES - 4);
}

glauber_status slots_restore(glauber_chain *chain) {
    int newer = *SLOT(1) == *SLOT(0) + 1;
    return restore(chain, newer) == GLAUBER_OK ? GLAUBER_OK : restore(chain, !newer);
}
