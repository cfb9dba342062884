// The registers are those of the nRF51.

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART(offset) REGISTER(0x40002000 + (offset))
#define TIMER(offset) REGISTER(0x40008000 + (offset))
#define NVMC(offset) REGISTER(0x4001e000 + (offset))
#define ENABLED_INTERRUPTS REGISTER(0xe000e100)
#define RESET_CONTROL REGISTER(0xe000ed0c)

enum { STARTRX = 0x000, STARTTX = 0x008, RXDRDY = 0x108, TXDRDY = 0x11c, ENABLE = 0x500 };
enum { PSELTXD = 0x50c, PSELRXD = 0x514, RXD = 0x518, TXD = 0x51c, BAUDRATE = 0x524 };
enum { START = 0x000, COMPARE0 = 0x140, SHORTS = 0x200, INTENSET = 0x304, PRESCALER = 0x510, CC0 = 0x540 };
enum { READY = 0x400, CONFIG = 0x504, ERASEPAGE = 0x508 };
enum { READ_ONLY, WRITABLE, ERASABLE };

volatile uint32_t milliseconds;

void board_init(void) {
    UART(ENABLE) = 4;
    UART(PSELTXD) = 24;
    UART(PSELRXD) = 25;
    UART(BAUDRATE) = 0x01d7e000;
    UART(STARTRX) = 1;
    UART(STARTTX) = 1;

    // It counts at 1 MHz, and at 1,000 starts again and raises interrupt 8.
    TIMER(PRESCALER) = 4;
    TIMER(CC0) = 1000;
    TIMER(SHORTS) = 1;
    TIMER(INTENSET) = 1 << 16;
    ENABLED_INTERRUPTS = 1 << 8;
    TIMER(START) = 1;
}

void timer_interrupt(void) {
    TIMER(COMPARE0) = 0;
    milliseconds++;
}

char serial_read(void) {
    while (!UART(RXDRDY)) {}
    UART(RXDRDY) = 0;
    return (char)UART(RXD);
}

void serial_write(char byte) {
    UART(TXDRDY) = 0;
    UART(TXD) = (uint8_t)byte;
    while (!UART(TXDRDY)) {}
}

static void change_flash(uint32_t mode, volatile uint32_t *place, uint32_t word) {
    NVMC(CONFIG) = mode;
    *place = word;
    while (!NVMC(READY)) {}
    NVMC(CONFIG) = READ_ONLY;
}

void flash_erase(volatile uint32_t *page) {
    change_flash(ERASABLE, &NVMC(ERASEPAGE), (uint32_t)page);
}

void flash_write(volatile uint32_t *place, uint32_t word) {
    change_flash(WRITABLE, place, word);
}

void board_restart(void) {
    RESET_CONTROL = 0x05fa0004;
    for (;;) {}
}
