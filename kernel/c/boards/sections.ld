ENTRY(reset)

SECTIONS
{
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > FLASH
  .ARM.exidx : { *(.ARM.exidx*) } > FLASH
  .data : ALIGN(8) { _data_start = .; *(.data*) . = ALIGN(4); _data_end = .; } > RAM AT > FLASH
  .bss : ALIGN(8) { _bss_start = .; *(.bss*) *(COMMON) . = ALIGN(4); _bss_end = .; } > RAM
}

_data_load = LOADADDR(.data);
_stack_top = ORIGIN(RAM) + LENGTH(RAM);
end = _bss_end;

ASSERT(_stack_top >= _bss_end + 2K, "less than 2 KB of RAM is left for the stack");
