/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Runs each case of older.h, and then enters a disabled wait. A restart starts it. */
#include "older.h"

#define OLD_SAVED_GPRS 0x300
#define OLD_CURRENT 0x380
#define OLD_LOADED_PSW 0x390
#define HERE(label) label-old_base(%r13)

	.macro	take_base
	balr	%r13,0
9:	la	%r13,0(%r13)
	sh	%r13,8f-9b(%r13)
	bc	15,7f-old_base(%r13)
8:	.short	9b-old_base
7:
	.endm

	/* Runs \old or \new with the key's place in the case at 0(%r4) and its block at 0(%r2). */
	.macro	each_key before, old, new, after
	l	%r2,HERE(old_data)
	la	%r4,OLD_KEYS(%r12)
	la	%r5,8
1:	\before
	cli	OLD_IS_ESA390+3,0
	bne	HERE(2f)
	\old
	b	HERE(3f)
2:	\new
3:	\after
	la	%r2,2048(%r2)
	la	%r4,1(%r4)
	bct	%r5,HERE(1b)
	.endm

	.globl	AT_old_driver, AT_old_svc, AT_old_program
	.balign	8
old_base:
AT_old_driver:
	take_base
	l	%r12,HERE(old_cases)
old_next_case:
	st	%r12,OLD_CURRENT
	lm	%r2,%r3,HERE(old_world)
	l	%r4,OLD_TEMPLATE(%r12)
	lr	%r5,%r3
	mvcl	%r2,%r4
	la	%r2,OLD_PATCHES(%r12)
0:	icm	%r3,15,0(%r2)
	bz	HERE(4f)
	mvc	0(8,%r3),4(%r2)
	la	%r2,12(%r2)
	b	HERE(0b)
4:	each_key "ic %r3,0(%r4)", ".insn rr,0x0800,%r3,%r2", "sske %r3,%r2", nopr
	xc	OLD_LOW_START(OLD_LOW_SIZE),OLD_LOW_START
	mvc	OLD_LOADED_PSW(8),OLD_PSW(%r12)
	cli	OLD_IS_ESA390+3,0
	be	HERE(0f)
	palb
	lam	%a0,%a15,OLD_ACRS(%r12)
0:	.irp	r,0,2,4,6
	ld	%f\r,OLD_FPRS+4*\r(%r12)
	.endr
	lctl	%c0,%c15,OLD_CRS(%r12)
	ptlb
	lm	%r0,%r15,OLD_GPRS(%r12)
	lpsw	OLD_LOADED_PSW

AT_old_svc:
	mvc	OLD_LOADED_PSW(8),0x20
	stm	%r0,%r15,OLD_SAVED_GPRS
	take_base
	b	HERE(0f)
AT_old_program:
	mvc	OLD_LOADED_PSW(8),0x28
	stm	%r0,%r15,OLD_SAVED_GPRS
	take_base
0:	l	%r12,OLD_CURRENT
	stctl	%c0,%c15,OLD_CRS(%r12)
	lctl	%c0,%c0,HERE(old_zero)
	cli	OLD_IS_ESA390+3,0
	be	HERE(0f)
	stam	%a0,%a15,OLD_ACRS(%r12)
0:	.irp	r,0,2,4,6
	std	%f\r,OLD_FPRS+4*\r(%r12)
	.endr
	mvc	OLD_GPRS(64,%r12),OLD_SAVED_GPRS
	mvc	OLD_PSW(8,%r12),OLD_LOADED_PSW
	mvc	OLD_LOW(OLD_LOW_SIZE,%r12),OLD_LOW_START
	each_key nopr, ".insn rr,0x0900,%r3,%r2", "iske %r3,%r2", "stc %r3,0(%r4)"
	xc	OLD_FOLD(OLD_FOLD_SIZE,%r12),OLD_FOLD(%r12)
	l	%r2,HERE(old_world)
	la	%r3,OLD_WORLD_SIZE/OLD_FOLD_SIZE+1
0:	xc	OLD_FOLD(OLD_FOLD_SIZE,%r12),0(%r2)
	la	%r2,OLD_FOLD_SIZE(%r2)
	bct	%r3,HERE(0b)
	la	%r12,OLD_CASE_SIZE(%r12)
	l	%r1,OLD_CASE_COUNT
	bctr	%r1,0
	st	%r1,OLD_CASE_COUNT
	ltr	%r1,%r1
	bnz	HERE(old_next_case)
	lpsw	HERE(old_finished)

	.balign	8
old_finished:
	.long	0x000a0000
old_zero:
	.long	0
old_world:
	.long	OLD_WORLD, OLD_WORLD_SIZE
old_data:
	.long	OLD_DATA
old_cases:
	.long	OLD_CASES
