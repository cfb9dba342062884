// The micro:bit's serial port, timer and flash.

#include <stdint.h>

#define FLASH_PAGE_BYTES 1024

// Starts the serial port, at 115,200 baud, and a timer interrupt every millisecond.
void board_init(void);
// Counted by that interrupt.
extern volatile uint32_t milliseconds;

char serial_read(void);
void serial_write(char byte);

void flash_erase(volatile uint32_t *page);
void flash_write(volatile uint32_t *place, uint32_t word);

// As after a power cut, only the flash is kept.
void board_restart(void);
