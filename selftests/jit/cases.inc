/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A case turns TURNS times on register 8, and leaves register 9 in the next word of the results. */
#define RESULTS 0x800

	.macro	case
	sr	%r9, %r9
	lhi	%r8, TURNS
	.endm

	.macro	result
	st	%r9, 0(%r11)
	la	%r11, 4(%r11)
	.endm

	.macro	mix value
	rll	%r9, %r9, 3
	alr	%r9, \value
	.endm
