/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
ENTRY(start)
SECTIONS {
	ipl_psw = 0;
	restart_new_psw = 0x1a0;
	. = 0x10000;
	.text : { *(.entry) *(.text*) *(.rodata*) *(.data*) }
	.bss : { *(.bss*) }
	/DISCARD/ : { *(.eh_frame) *(.note*) }
}
