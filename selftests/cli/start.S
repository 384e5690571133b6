/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The probe's entry point, and the instructions that C lacks. probe.c declares the functions. */
#define EXTERNAL_PARAMETER 0x80
#define PROGRAM_CODE 0x8e
#define PROGRAM_OLD_PSW 0x150
#define EXTERNAL_NEW_PSW 0x1b0
#define PROGRAM_NEW_PSW 0x1d0
#define SIGP_STOP 5

	.section .entry, "ax"
	.globl	start
start:	sam64
	larl	%r1, psws
	mvc	EXTERNAL_NEW_PSW(16), 0(%r1)
	mvc	PROGRAM_NEW_PSW(16), 16(%r1)
	lctlg	%c0, %c0, 48(%r1)
	larl	%r15, stack
	jg	probe

	/* Linux's parameter area. */
	.org	0x408
	.globl	initrd, initrd_size, command_line
initrd:	.quad	0
initrd_size:
	.quad	0
	.org	0x480
command_line:
	.fill	896

	.text
	.globl	servc, diag10, diag288, diag308, stsi, take_exception, await_signal, stop, halt
servc:	.insn	rre, 0xb2200000, %r2, %r3
	br	%r14

diag10:	diag	%r2, %r3, 0x10
	br	%r14

diag288:
	diag	%r2, %r4, 0x288
	br	%r14

diag308:
	diag	%r2, %r4, 0x308
	lgr	%r2, %r3
	br	%r14

stsi:	lgr	%r0, %r3
	lgr	%r1, %r4
	stsi	0(%r2)
	ipm	%r2
	srl	%r2, 28
	llgfr	%r2, %r2
	br	%r14

take_exception:
	llgh	%r2, PROGRAM_CODE
	mvhhi	PROGRAM_CODE, 0
	br	%r14

await_signal:
	larl	%r1, psws
	lpswe	32(%r1)
external:
	llgf	%r2, EXTERNAL_PARAMETER
	br	%r14

program:
	lpswe	PROGRAM_OLD_PSW

stop:	lghi	%r2, 0
	sigp	%r0, %r2, SIGP_STOP
	j	stop

halt:	larl	%r1, disabled_wait
	stg	%r2, 8(%r1)
	lpswe	0(%r1)

	.data
	.balign	8
psws:	.quad	0x0000000180000000, external
	.quad	0x0000000180000000, program
	.quad	0x0102000180000000, 0 /* a wait for an external interruption */
	.quad	0x0000000000040200 /* CR0: all floating-point registers, and service signals */
disabled_wait:
	.quad	0x0002000180000000, 0

	.bss
	.balign	8
	.fill	16384
stack:	.fill	160

	.section .note.GNU-stack, "", @progbits
