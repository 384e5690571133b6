/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The worker's entry points, and what it cannot say in C. worker.c declares the functions. */
#define EXTERNAL_CODE 0x86
#define EXTERNAL_NEW_PSW 0x1b0
#define RESTART_NEW_PSW 0x1a0
#define MODE_64 0x0000000180000000
#define WAIT 0x0002000000000000
#define IO_AND_EXTERNAL 0x0300000000000000
#define STACK_SIZE 16384
#define SIGP_RESTART 6

	.section .entry, "ax"
	.globl	start
start:	sam64
	larl	%r1, psws
	mvc	RESTART_NEW_PSW(96), 0(%r1)
	lghi	%r2, 1
	sigp	%r0, %r2, SIGP_RESTART
	lghi	%r2, 0
	larl	%r15, stacks + STACK_SIZE - 160
	jg	work

second:	larl	%r1, second_prefix
	spx	0(%r1)
	larl	%r1, psws
	mvc	RESTART_NEW_PSW(96), 0(%r1)
	lghi	%r2, 1
	larl	%r15, stacks + 2 * STACK_SIZE - 160
	jg	work

	/* Linux's parameter area. */
	.org	0x480
	.globl	command_line
command_line:
	.fill	896

	.text
	.globl	await, call_supervisor
await:	larl	%r1, enabled_wait
	lpswe	0(%r1)
external:
	llgh	%r2, EXTERNAL_CODE
	br	%r14
io:	lghi	%r2, 0
	br	%r14

call_supervisor:
	svc	42
	.long	0
supervisor:
	br	%r14

	.data
	.balign	8
psws:	.quad	MODE_64, second
	.quad	MODE_64, external
	.quad	MODE_64, supervisor
	.quad	WAIT + MODE_64, 0x1d0
	.quad	WAIT + MODE_64, 0x1e0
	.quad	MODE_64, io
enabled_wait:
	.quad	IO_AND_EXTERNAL + WAIT + MODE_64, 0
second_prefix:
	.long	0x8000

	.bss
	.balign	8
stacks:	.fill	2 * STACK_SIZE

	.section .note.GNU-stack, "", @progbits
