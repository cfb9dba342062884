/* The BBC micro:bit: an nRF51822, with a Cortex-M0. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 256K
  RAM : ORIGIN = 0x20000000, LENGTH = 16K
}

ASSERT(ORIGIN(RAM) + LENGTH(RAM) >= __sheap + 2K, "less than 2 KB of RAM is left for the stack");
