/* Arm's MPS2 AN386, with a Cortex-M4F, held to the memory of a small part. */
MEMORY
{
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 256K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 64K
}

INCLUDE sections.ld
