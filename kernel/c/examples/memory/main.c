// An associative memory for bitmaps of 10 x 10 pixels, on the micro:bit's serial port.
//
// A command is a line, and so is its reply. A bitmap is its rows in turn, with # for ink and . for
// paper. Spaces between the rows are optional.
//
//   learn BITMAP    stores it by Hebb's rule
//   forget BITMAP   takes a learned one out again
//   recall BITMAP   fills in the pixels that are given as ?
//   save            keeps what was learned, in flash
//   restart         loses all the rest

#include <glauber.h>
#include <string.h>

#include "board.h"
#include "slots.h"

#define SIDE 10
#define PIXELS (SIDE * SIDE)
#define WORDS GLAUBER_SPIN_WORDS(PIXELS)
// As measured, a slice then takes under 16,000 instructions, even where it ends a sweep.
#define SLICE 2
// A learned bitmap gives each of its pixels a field of about PIXELS, so this starts just above where
// it melts.
#define HOT PIXELS
#define SWEEPS 40

_Static_assert(4 + GLAUBER_SAVE_BYTES(PIXELS, 8) <= SLOT_BYTES, "a save must fit its slot");

static GLAUBER_MEMORY(memory, GLAUBER_CHAIN_BYTES(PIXELS) + GLAUBER_MATRIX_BYTES(PIXELS, 8));
static glauber_chain *chain;

typedef struct {
    char name[8];
    uint32_t ink[WORDS], unknown[WORDS];
    unsigned pixels;
    bool has_unknown, has_other;
} command;

static bool bit(const uint32_t *words, unsigned pixel) {
    return words[pixel / 32] >> pixel % 32 & 1;
}

static void print(const char *text) {
    while (*text) serial_write(*text++);
}

static void print_number(const char *name, uint32_t number) {
    if (number >= 10) print_number(name, number / 10);
    else print(name);
    serial_write((char)('0' + number % 10));
}

static bool ends_line(char byte) {
    return byte == '\n' || byte == '\r';
}

static void read_command(command *in) {
    memset(in, 0, sizeof *in);
    char byte = serial_read();
    while (ends_line(byte) || byte == ' ') byte = serial_read();
    for (unsigned length = 0; !ends_line(byte) && byte != ' '; byte = serial_read()) {
        if (length < sizeof in->name - 1) in->name[length++] = byte;
    }
    for (; !ends_line(byte); byte = serial_read()) {
        if (byte == ' ') continue;
        if (in->pixels == PIXELS || (byte != '#' && byte != '.' && byte != '?')) {
            in->has_other = true;
            continue;
        }
        in->ink[in->pixels / 32] |= (uint32_t)(byte == '#') << in->pixels % 32;
        in->unknown[in->pixels / 32] |= (uint32_t)(byte == '?') << in->pixels % 32;
        in->has_unknown |= byte == '?';
        in->pixels++;
    }
}

static glauber_status clamp_known(const command *in) {
    glauber_status status = glauber_chain_release_all(chain);
    for (unsigned pixel = 0; pixel < PIXELS && status == GLAUBER_OK; pixel++) {
        // The others start as a checkerboard, so that the last answer does not suggest the next.
        bool is_known = !bit(in->unknown, pixel);
        bool is_ink = is_known ? bit(in->ink, pixel) : (pixel + pixel / SIDE) % 2;
        status = (is_known ? glauber_chain_clamp : glauber_chain_set_spin)(chain, pixel, is_ink ? 1 : -1);
    }
    return status;
}

// Replies with the bitmap, the slices made, their time, and the most timer ticks within any one.
static glauber_status recall(const command *in) {
    glauber_status status = clamp_known(in);
    if (status == GLAUBER_OK) status = glauber_chain_cool_linear(chain, HOT, 0, 1, SWEEPS);
    uint32_t start = milliseconds, longest = 0, slices = 0, ink[WORDS];
    for (; slices < SWEEPS * PIXELS / SLICE && status == GLAUBER_OK; slices++) {
        uint32_t before = milliseconds;
        // In order, so that the last sweep misses no pixel.
        status = glauber_chain_attempt(chain, GLAUBER_HEAT_BATH + GLAUBER_IN_ORDER, SLICE);
        uint32_t ticks = milliseconds - before;
        if (ticks > longest) longest = ticks;
        // A device does its other work here.
    }
    uint32_t time = milliseconds - start;
    if (status == GLAUBER_OK) status = glauber_chain_get_spins(chain, ink, WORDS);
    if (status != GLAUBER_OK) return status;
    for (unsigned pixel = 0; pixel < PIXELS; pixel++) {
        serial_write(bit(ink, pixel) ? '#' : '.');
        if (pixel % SIDE == SIDE - 1) serial_write(' ');
    }
    print_number("slices=", slices);
    print_number(" ms=", time);
    print_number(" longest=", longest);
    print(" ");
    return GLAUBER_OK;
}

static bool is(const command *in, const char *name) {
    return strcmp(in->name, name) == 0;
}

// Returns the cause of a refusal, or NULL.
static const char *obey(const command *in) {
    bool learns = is(in, "learn"), teaches = learns || is(in, "forget");
    bool has_bitmap = teaches || is(in, "recall");
    if (!has_bitmap && !is(in, "save") && !is(in, "restart")) {
        return "the commands are learn, forget, recall, save and restart";
    }
    if (in->has_other || in->pixels != (has_bitmap ? PIXELS : 0)) {
        return has_bitmap ? "a bitmap is 10 rows of 10 pixels: # . or ?" : "this command stands alone";
    }
    if (teaches && in->has_unknown) return "only recall takes unknown pixels";
    if (is(in, "restart")) board_restart();
    glauber_status status = teaches      ? glauber_chain_learn(chain, in->ink, WORDS, learns ? 1 : -1)
                            : has_bitmap ? recall(in)
                                         : slots_save(chain);
    return status == GLAUBER_OK ? NULL : glauber_message(status);
}

int main(void) {
    static command in;
    board_init();
    glauber_address address = {.seed = 1};
    if (glauber_chain_init_blank(&chain, memory, sizeof memory, PIXELS, 8, address) != GLAUBER_OK) return 1;
    print(slots_restore(chain) == GLAUBER_OK ? "restored\r\n" : "empty\r\n");
    for (;;) {
        read_command(&in);
        const char *refusal = obey(&in);
        print(refusal ? "error: " : "ok");
        print(refusal ? refusal : "");
        print("\r\n");
    }
}
