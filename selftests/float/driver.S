/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A bare program that runs a batch of one-instruction cases. For each it loads the state in a
 * record, branches to the instruction, and at the next interruption stores the state back.
 */
#include "layout.h"

#define PROGRAM_CODE 0x8e
#define DXC 0x93
#define SVC_OLD_PSW 0x140
#define PROGRAM_OLD_PSW 0x150
#define MODE_64 0x0000000180000000
#define LOW(label) label - origin

	.macro	each_fpr op
	.irp	n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
	\op	%f\n, RECORD_FPRS + 8 * \n(%r10)
	.endr
	.endm

origin:
	.org	0x1a0
	.quad	MODE_64, LOW(start)
	.org	0x1c0
	.quad	MODE_64, LOW(completed)
	.quad	MODE_64, LOW(interrupted)

	.org	0x300
with_afp:
	.quad	0x40000
finished:
	.quad	0x0002000000000000 + MODE_64, 0

	.org	0x2000
start:	lgfi	%r10, GUEST_CASES
	llgf	%r11, GUEST_COUNT
	lctlg	%c0, %c0, LOW(with_afp)
next:	each_fpr ld
	lfpc	RECORD_FPC(%r10)
	lmg	%r1, %r3, RECORD_GPRS(%r10)
	mvc	0(AREA_SIZE, %r3), RECORD_AREA(%r10)
	lctlg	%c0, %c0, RECORD_CR0(%r10)
	lpswe	RECORD_PSW(%r10)

interrupted:
	mvc	RECORD_PSW(16, %r10), PROGRAM_OLD_PSW
	mvc	RECORD_CODE(2, %r10), PROGRAM_CODE
	cli	PROGRAM_CODE + 1, 7
	jne	save
	mvc	RECORD_DXC(1, %r10), DXC
	j	save
completed:
	mvc	RECORD_PSW(16, %r10), SVC_OLD_PSW
save:	lctlg	%c0, %c0, LOW(with_afp)
	each_fpr std
	stfpc	RECORD_FPC(%r10)
	stmg	%r1, %r3, RECORD_GPRS(%r10)
	mvc	RECORD_AREA(AREA_SIZE, %r10), 0(%r3)
	la	%r10, RECORD_SIZE(%r10)
	brctg	%r11, next
	lpswe	LOW(finished)
