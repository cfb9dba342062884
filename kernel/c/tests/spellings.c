// Ways of calling the functions that the header also defines as macros. This is only compiled.

#include <glauber.h>

#define HALF 1, 2
#define TEN_HEAT_BATH GLAUBER_HEAT_BATH, 10

bool is_metropolis(void);

inline void in_both(glauber_chain *chain, float temperature, bool flag) {
    glauber_chain_set_temperature(chain, HALF);
    glauber_chain_set_temperature(chain, temperature * 100, 100);
    glauber_chain_cool_linear(chain, 3, HALF, 100);
    glauber_chain_attempt(chain, TEN_HEAT_BATH);
    glauber_chain_sweep(chain, flag, 1);
    glauber_chain_sweep(chain, temperature > 1, 1);
    glauber_chain_sweep(chain, is_metropolis(), glauber_chain_sweep(chain, flag ? 1 : 0, 1));
    glauber_status (*by_address)(glauber_chain *, uint32_t, uint32_t) = glauber_chain_sweep;
    by_address(chain, TEN_HEAT_BATH);
}

inline void on_a_network(glauber_network *network, float temperature) {
    glauber_network_set_temperature(network, HALF);
    glauber_network_set_temperature(network, temperature * 100, 100);
}

#ifdef __cplusplus
template <int A, int B> struct Sum { static const uint32_t VALUE = A + B; };

void in_cpp(glauber_chain *chain) {
    in_both(chain, 1, true);
    ::glauber_chain_sweep(chain, Sum<0, 1>::VALUE, 1);
    ::glauber_chain_set_temperature(chain, Sum<0, 1>::VALUE, 1);
}
#else
void in_c(glauber_chain *chain, int k) {
    in_both(chain, 1, true);
    glauber_chain_attempt(chain, (uint32_t[]){0, 1}[k], 10);
    glauber_chain_set_temperature(chain, (uint32_t[]){1, 2, 3, 4, 5, 6, 7, 8}[k], 10);
    glauber_chain_cool_geometric(chain, 20, 1, 10, (uint32_t[]){900000, 990000}[k]);
}
#endif

#ifdef GLAUBER_NO_MACROS
#pragma GCC diagnostic ignored "-Wredundant-decls"
glauber_status glauber_chain_sweep(glauber_chain *, uint32_t, uint32_t);
#endif
