/* SPDX-License-Identifier: MIT */
ENTRY(_stext)
SECTIONS
{
	. = 0xffffffff81000000;
	.text : AT(0x1000000) { *(.text*) _etext = .; }
	.rodata : { *(.rodata*) }
	scenarios : { *(scenarios) }
	.data : { *(.data*) }
	.bss : { *(.bss*) }
	/DISCARD/ : { *(.eh_frame .note*) }
}
