/* Arm's MPS2 AN386, with a Cortex-M4F, held to the memory of a small part. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 256K
  RAM : ORIGIN = 0x20000000, LENGTH = 64K
}

ASSERT(ORIGIN(RAM) + LENGTH(RAM) >= __sheap + 2K, "less than 2 KB of RAM is left for the stack");
