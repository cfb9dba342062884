/* The BBC micro:bit: an nRF51822, with a Cortex-M0. */
MEMORY
{
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 224K /* The rest is for saves. */
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}

INCLUDE sections.ld
