/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A guest that executes single instructions for a test that shares its storage; see lib/puppet.py. */
#define EXTERNAL_NEW_PSW 0x1b0
#define BUSY 0x800 /* a byte that the test sets, and the guest clears */
#define INSTRUCTION 0x808
#define REGISTERS 0x810 /* 1 to 5; the last comes back with the condition code */

	.globl	start
start:	larl	%r12, constants
	mvc	EXTERNAL_NEW_PSW(16), 0(%r12)
	lctlg	%c0, %c0, 32(%r12)
idle:	cli	BUSY, 0
	jne	work
	spt	40(%r12)
	lpswe	16(%r12)
work:	lmg	%r1, %r5, REGISTERS
	ex	%r0, INSTRUCTION
	ipm	%r5
	stmg	%r1, %r5, REGISTERS
	mvi	BUSY, 0
	j	idle

	.balign	8
constants:
	.quad	0x0000000180000000, idle
	.quad	0x0102000180000000, 0 /* a wait for an external interruption */
	.quad	0x400 /* CR0: the CPU timer */
	.quad	200 << 12 /* microseconds */

	.section .note.GNU-stack, "", @progbits
