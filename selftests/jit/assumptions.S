/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Code that gets hot under one assumption of the translator's, and then breaks it. It runs in the
 * addressing mode that the PSW at address 0 gives, with only ESA/390's instructions.
 */
#define DATA 0x10000
#define DATA_SIZE 0x8000
#define TURNS 200
#include "cases.inc"

	.org	0x2000
	la	%r11, RESULTS
	larl	%r10, data
	lr	%r2, %r10
	lhi	%r3, DATA_SIZE / 4
1:	lr	%r4, %r3
	mhi	%r4, 12347
	st	%r4, 0(%r2)
	la	%r2, 4(%r2)
	brct	%r3, 1b

	/* A loop's fixed base is another on each call, and at times just before a page's end. */
	case
	lr	%r2, %r10
1:	bras	%r14, fixed_base
	la	%r2, 100(%r2)
	brct	%r8, 1b
	result

	/* An instruction's second half, in the next page, changes. */
	case
	larl	%r2, straddler
1:	bras	%r14, straddler
	tmll	%r8, 31
	jnz	2f
	sth	%r8, 2(%r2)
2:	brct	%r8, 1b
	result

	/* The base of a branch and of an EXECUTE changes. */
	case
1:	larl	%r12, first_table
	lr	%r7, %r12
	chi	%r8, TURNS / 2
	jh	2f
	larl	%r12, second_table
	tmll	%r8, 1
	jz	2f
	lr	%r7, %r12
2:	bras	%r14, by_base
	brct	%r8, 1b
	result

	/* A move's length is patched before each use, and its target lies among the instructions. */
	case
	basr	%r12, 0
0:	lhi	%r2, 7
	nr	%r2, %r8
	stc	%r2, 1f + 1 - 0b(%r12)
	la	%r3, 0(%r8, %r10)
1:	mvc	2f - 0b(1, %r12), 0(%r3)
	j	3f
2:	.quad	0
3:	lm	%r2, %r3, 2b - 0b(%r12)
	mix	%r2
	mix	%r3
	brct	%r8, 0b
	result

	/* A store that has long gone beside the code goes into it. */
	case
	basr	%r12, 0
0:	la	%r3, 2f - 0b(%r12)
	chi	%r8, 10
	jh	1f
	la	%r3, 3f + 2 - 0b(%r12)
1:	sth	%r8, 0(%r3)
	j	3f
2:	.short	0
3:	lhi	%r2, 1
	mix	%r2
	brct	%r8, 0b
	result

	/* Long moves across the ends of pages, apart and overlapping. */
	case
1:	la	%r2, 4000(%r8, %r10)
	lr	%r3, %r8
	mhi	%r3, 37
	la	%r3, 0(%r3, %r10)
	mvc	0(256, %r2), 0(%r3)
	mvc	4000(200, %r3), 0(%r2)
	l	%r4, 100(%r2)
	mix	%r4
	l	%r4, 4092(%r3)
	mix	%r4
	brct	%r8, 1b
	result

	/* A subroutine that has long kept its caller's base register changes it. */
	case
	basr	%r12, 0
0:	bas	%r14, 4f - 0b(%r12)
	al	%r9, 3f - 0b(%r12)
	bras	%r14, 2f
	brct	%r8, 0b
	j	5f
2:	larl	%r12, 0b
	br	%r14
3:	.long	3, 5000
4:	chi	%r8, 20
	bhr	%r14
	la	%r12, 4(%r12)
	br	%r14
5:	result

	/* A field beside the code, which hot code stores into, becomes hot code itself. */
	case
	basr	%r12, 0
0:	sth	%r8, 2f + 2 - 0b(%r12)
	chi	%r8, TURNS / 2
	bh	1f - 0b(%r12)
	bras	%r14, 2f
	mix	%r2
1:	brct	%r8, 0b
	j	3f
	.short	0
2:	lhi	%r2, 0
	br	%r14
3:	result

	larl	%r1, the_end
	lpsw	0(%r1)
	.balign	8
the_end:
	.long	0x000a0000, 0

fixed_base:
	lhi	%r3, 3
1:	al	%r9, 0(%r2)
	x	%r9, 96(%r2)
	st	%r9, 40(%r2)
	brct	%r3, 1b
	br	%r14

	.org	0x3000
by_base:
	ex	%r0, 4(%r7)
	mix	%r8
	al	%r9, 0(%r10)
	b	0(%r12)
first_table:
	j	1f
	xc	0(4, %r10), 8(%r10)
second_table:
	j	2f
	mvc	0(4, %r10), 16(%r10)
1:	ahi	%r9, 5
2:	br	%r14

	.org	0x4ffe
straddler:
	lhi	%r4, 7
	mix	%r4
	br	%r14

	.org	DATA
data:
