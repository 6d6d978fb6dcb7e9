/* For QEMU's mps2-an500, which loads initialised data straight into RAM. The caller gives the sizes. */
MEMORY {
    flash (rx) : ORIGIN = 0, LENGTH = flash_size
    ram (rwx) : ORIGIN = 0x20000000, LENGTH = ram_size
}
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) KEEP(*(.init)) KEEP(*(.fini)) *(.rodata*) } > flash
    .ARM.exidx : { *(.ARM.exidx*) } > flash
    .data : { *(.data*) } > ram
    .bss : { __bss_start__ = .; *(.bss*) *(COMMON) __bss_end__ = .; } > ram
    end = .;
    __end__ = .;
    stack_end = ORIGIN(ram) + LENGTH(ram);
}
