/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The bare runner's prefix area, and its way into and out of a program. */
#include "../exchange.h"

#define MODE_64 0x0000000180000000
#define LOW(label) label - origin

/* In struct snapshot, struct request and struct reply. */
#define FPRS 128
#define ACRS 256
#define PSW 384
#define FPC 404
#define AFTER_SNAPSHOT 432

	.macro	each_register op, kind, at
	.irp	n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
	.ifc	\kind, f
	\op	%f\n, \at + 8 * \n(%r2)
	.else
	\op	%a\n, %a\n, \at + 8 * \n + 4(%r2)
	.endif
	.endr
	.endm

origin:
	.org	0x1a0
	.quad	MODE_64, LOW(start)
	.org	0x1c0
	.quad	MODE_64, LOW(interrupted)
	.quad	MODE_64, LOW(interrupted)

	.org	0x200
program_psw:
	.skip	16
program_gprs:
	.skip	128
runner_gprs:
	.skip	128
runner_cr0:
	.quad	0x40000
finished:
	.quad	0x0002000000000000 + MODE_64, 0

	.org	BARE_CODE
start:	lctlg	%c0, %c0, LOW(runner_cr0)
	llilf	%r15, BARE_STACK - 160
	brasl	%r14, run_batch
	lpswe	LOW(finished)

	.globl	run_program
run_program:
	stmg	%r0, %r15, LOW(runner_gprs)
	each_register ld, f, FPRS
	each_register lam, a, ACRS
	lfpc	FPC(%r2)
	mvc	LOW(program_psw)(16, %r0), PSW(%r2)
	lctlg	%c1, %c1, AFTER_SNAPSHOT + 8(%r2)
	lctlg	%c13, %c13, AFTER_SNAPSHOT + 8(%r2)
	lctlg	%c7, %c8, AFTER_SNAPSHOT + 16(%r2)
	lctlg	%c0, %c0, AFTER_SNAPSHOT(%r2)
	lmg	%r0, %r15, 0(%r2)
	lpswe	LOW(program_psw)

interrupted:
	lctlg	%c0, %c0, LOW(runner_cr0)
	stmg	%r0, %r15, LOW(program_gprs)
	lmg	%r0, %r15, LOW(runner_gprs)
	lgr	%r2, %r3
	mvc	0(128, %r2), LOW(program_gprs)
	each_register std, f, FPRS
	each_register stam, a, ACRS
	stfpc	FPC(%r2)
	mvc	AFTER_SNAPSHOT + 128(PREFIX_SIZE - 128, %r2), 128
	xc	128(PREFIX_SIZE - 128, %r0), 128
	br	%r14
