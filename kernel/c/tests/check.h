// What the tests share.

#include <glauber.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define GIVES(status, call) CHECK((call) == (status))
#define OK(call) GIVES(GLAUBER_OK, call)

static inline void check(bool holds, const char *text, const char *file, int line) {
    if (holds) return;
    printf("%s:%d: failed: %s\n", file, line, text);
    exit(1);
}

static const glauber_address ADDRESS = {.seed = 7};

static inline glauber_state state_of(const glauber_chain *chain) {
    glauber_state state;
    OK(glauber_chain_get_state(chain, &state));
    return state;
}
