// Solves QUBOs that arrive as text on standard input, one after another.
//
// A problem is its numbers of variables and of terms, and then `i j weight` for each term, with variables
// counted from 0. The reply is the lowest objective that was found, and the variables that give it.

#include <glauber.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_VARIABLES = 64, BITS = 16, SWEEPS = 400, SLICE = 10 };

static GLAUBER_MEMORY(chain_memory, GLAUBER_CHAIN_BYTES(MOST_VARIABLES) + GLAUBER_MATRIX_BYTES(MOST_VARIABLES, BITS));
static GLAUBER_MEMORY(search_memory, GLAUBER_SEARCH_BYTES(MOST_VARIABLES));

static void stop(const char *cause) {
    printf("error: %s\n", cause);
    exit(1);
}

static void check(glauber_status status) {
    if (status != GLAUBER_OK) stop(glauber_message(status));
}

static bool has_input(void) {
    int byte = getchar();
    while (byte != EOF && byte <= ' ') byte = getchar();
    return ungetc(byte, stdin) != EOF;
}

// Unlike scanf, this refuses a number that does not fit.
static int32_t read_number(void) {
    if (!has_input()) stop("the problem is cut short");
    int byte = getchar(), sign = byte == '-' ? -1 : 1;
    int64_t number = 0;
    if (sign < 0) byte = getchar();
    do {
        number = 10 * number + (byte - '0');
        if (byte < '0' || byte > '9' || number > INT32_MAX) stop("expected a whole number of 32 bits");
    } while ((byte = getchar()) > ' ');
    return sign * (int32_t)number;
}

// A small C library's printf has no 64-bit numbers.
static void print_number(int64_t number) {
    if (number < 0) putchar('-'), number = -number;
    if (number >= 10) print_number(number / 10);
    putchar('0' + (int)(number % 10));
}

static void solve(void) {
    glauber_address address = {.seed = 1};
    glauber_chain *chain;
    int32_t variables = read_number(), terms = read_number();
    if (variables < 1 || variables > MOST_VARIABLES || terms < 0) stop("the problem's size is out of range");
    check(glauber_chain_init_blank(&chain, chain_memory, sizeof chain_memory, variables, BITS, address));
    while (terms-- > 0) {
        int32_t i = read_number(), j = read_number(), weight = read_number();
        check(glauber_chain_add_term(chain, i, j, weight));
    }

    glauber_search *search;
    check(glauber_search_init(&search, search_memory, sizeof search_memory, chain, SWEEPS, address));
    for (bool is_done = false; !is_done;) {
        check(glauber_search_run(search, chain, SLICE, &is_done));
        // A device does its other work here.
    }

    uint32_t best[GLAUBER_SPIN_WORDS(MOST_VARIABLES)];
    int64_t energy, objective;
    check(glauber_search_get_best(search, best, GLAUBER_SPIN_WORDS(variables), &energy));
    check(glauber_chain_get_objective(chain, best, GLAUBER_SPIN_WORDS(variables), &objective));
    printf("objective ");
    print_number(objective);
    printf(" variables ");
    for (int32_t i = 0; i < variables; i++) putchar('0' + (best[i / 32] >> i % 32 & 1));
    putchar('\n');
}

int main(void) {
    while (has_input()) solve();
    return 0;
}
