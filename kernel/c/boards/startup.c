// The least that starts a C program on a Cortex-M core.

#include <stdint.h>
#include <stdlib.h>

extern uint32_t _stack_top[], _data_load[], _data_start[], _data_end[], _bss_start[], _bss_end[];

int main(void);
// Present if the program prints by semihosting.
void initialise_monitor_handles(void) __attribute__((weak));

static void halt(void) {
    for (;;) {}
}

// Interrupt 8, which on the micro:bit is TIMER0's.
void timer_interrupt(void) __attribute__((weak, alias("halt")));

void reset(void) {
#ifdef __ARM_FP
    // The floating-point unit is off at first.
    *(volatile uint32_t *)0xe000ed88 |= 0xf << 20;
    __asm__ volatile("dsb; isb");
#endif
    // Without `volatile`, these two loops would link memcpy and memset.
    for (volatile uint32_t *from = _data_load, *to = _data_start; to < _data_end;) *to++ = *from++;
    for (volatile uint32_t *to = _bss_start; to < _bss_end;) *to++ = 0;
    if (initialise_monitor_handles) initialise_monitor_handles();
    exit(main());
}

static const struct {
    uint32_t *stack;
    void (*handlers[24])(void);
} vectors __attribute__((section(".vectors"), used)) = {_stack_top, {reset, halt, halt, [23] = timer_interrupt}};
