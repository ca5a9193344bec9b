ENTRY(boot)

MEMORY {
  /* The baked map follows at layout::HEADER. */
  rom : ORIGIN = 0x08000000, LENGTH = 64K
  iwram : ORIGIN = 0x03000000, LENGTH = 32K
  /* The first 256 bytes hold layout::Status. */
  ewram : ORIGIN = 0x02000100, LENGTH = 256K - 256
}

/* The BIOS keeps the last 256 bytes of IWRAM, and the stack grows down from there. Nothing guards its end
   at run time. The baker's tests read these two values and measure how much of the stack is left. */
__stack_top = 0x03007F00;
__stack_size = 0x780;

SECTIONS {
  .text : { KEEP(*(.boot)) *(.text .text.*) . = ALIGN(4); } > rom
  .rodata : { *(.rodata .rodata.*) . = ALIGN(4); } > rom
  /* Each item in IWRAM has a section named .iwram.NUMBER.NAME. The numbers only fix the order. Without
     them the compiler sorts by symbol, so renaming a function would change the image and every ROM. */
  .iwram : { __iwram_start = .; *(SORT_BY_NAME(.iwram.*) .data .data.*) . = ALIGN(4); __iwram_end = .; } > iwram AT > rom
  __iwram_source = LOADADDR(.iwram);
  .bss (NOLOAD) : { *(.bss .bss.*) . = ALIGN(4); __bss_end = .; } > iwram
  .ewram (NOLOAD) : { *(.ewram .ewram.*) . = ALIGN(4); __slow_arena = .; } > ewram
  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.*) }
}

/* The frame's arena has the IWRAM between the statics and the stack, and all of EWRAM after its statics. */
__fast_arena = __bss_end;
__fast_arena_end = __stack_top - __stack_size;
ASSERT(__fast_arena + 4K <= __fast_arena_end, "IWRAM is full")
