/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Loops that become traces over several pages, and then break what the trace assumed. It runs in
 * z/Architecture's 64-bit mode, with DAT.
 */
#define TURNS 20000
#include "cases.inc"

#define EXTERNAL_OLD 0x130
#define PROGRAM_OLD 0x150
#define PROGRAM_CODE 0x8c
#define TEID 0xa8
#define SEGMENTS 0x20000
#define PAGES 0x22000
#define PAGE_INVALID 0x400
#define CPU_TIMER_SUBCLASS 0x400
#define TICK (30 << 12)

	/* Makes the page at the logical address @page show @frame. */
	.macro	map page, frame
	lgfi	%r1, PAGES
	lgfi	%r2, \page
	ipte	%r1, %r2
	lgfi	%r2, \frame
	stg	%r2, (\page >> 9)(%r1)
	.endm

	/* Skips to the next label 2 except in that turn. */
	.macro	only_in turn
	chi	%r8, \turn
	jne	2f
	.endm

low:
	.org	0x1b0
	.quad	0x0400000180000000, external - low
	.org	0x1d0
	.quad	0x0400000180000000, program - low
	.org	0x400
asce:	.quad	SEGMENTS
cr0:	.quad	CPU_TIMER_SUBCLASS
tick:	.quad	TICK
the_end:
	.long	0x000a0000, 0
old_mask:
	.byte	0

	.org	0x2000
	la	%r11, RESULTS
	lgfi	%r1, PAGES
	lgfi	%r2, SEGMENTS
	stg	%r1, 0(%r2)
	lghi	%r2, 0
	lghi	%r3, 256
1:	stg	%r2, 0(%r1)
	la	%r1, 8(%r1)
	aghi	%r2, 4096
	brct	%r3, 1b
	lctlg	%c1, %c1, asce - low
	stosm	old_mask - low, 4

	/* The callee is patched. */
	case
1:	brasl	%r14, patched
	only_in	TURNS / 2
	larl	%r2, patched
	sth	%r8, 2(%r2)
2:	brct	%r8, 1b
	result

	/* Its page gets another frame, whose code is hot too, and then the first again. */
	case
1:	brasl	%r14, first_frame
	brasl	%r14, second_frame
	only_in	TURNS / 2
	map	0x11000, 0x12000
2:	only_in	TURNS / 2 - 10
	map	0x11000, 0x11000
2:	brct	%r8, 1b
	result
	j	0f

	/* Its page is absent. Each case has a page of its own, since one that strays gives up. */
	.org	0x3000
0:	case
1:	brasl	%r14, absent
	only_in	TURNS / 2
	map	0x13000, (0x13000 | PAGE_INVALID)
2:	brct	%r8, 1b
	result

	/* It returns elsewhere. */
	case
1:	brasl	%r14, skips
	ahi	%r9, 77
	brct	%r8, 1b
	result

	/* Two calls deep, there is a path that was never seen, and an operand that is absent. */
	case
	lgfi	%r10, 0x30000
1:	brasl	%r14, outer
	only_in	TURNS / 2
	map	0x30000, (0x30000 | PAGE_INVALID)
2:	brct	%r8, 1b
	result

	/* One frame runs at two addresses, beside different neighbours. */
	map	0x40000, 0x16000
	map	0x41000, 0x17000
	map	0x50000, 0x16000
	map	0x51000, 0x12000
	sr	%r9, %r9
	lgfi	%r1, 0x16000
	basr	%r13, %r1
	lgfi	%r1, 0x40000
	basr	%r13, %r1
	lgfi	%r1, 0x50000
	basr	%r13, %r1
	lgfi	%r1, 0x40000
	basr	%r13, %r1
	result

	/* Interruptions come at a loop's usual way back, and at its rare one. */
	lctlg	%c0, %c0, cr0 - low
	spt	tick - low
	stosm	old_mask - low, 1
	sr	%r9, %r9
	lgfi	%r8, 20 * TURNS
1:	ahi	%r8, -1
	mix	%r8
	tmll	%r8, 3
	jo	1b
	cijh	%r8, 0, 1b
	result

	lpsw	the_end - low

external:
	spt	tick - low
	lpswe	EXTERNAL_OLD

/* Counts in where it was, and makes the page valid. */
program:
	lg	%r1, PROGRAM_OLD + 8
	mix	%r1
	llgh	%r1, PROGRAM_CODE + 2
	mix	%r1
	mix	%r14
	lg	%r1, TEID
	risbgz	%r1, %r1, 53, 60, 55
	agfi	%r1, PAGES
	ni	6(%r1), ~(PAGE_INVALID >> 8) & 255
	lpswe	PROGRAM_OLD

	.macro	callee name, address, value
	.org	\address
\name:	lhi	%r4, \value
	mix	%r4
	br	%r14
	.endm

	callee	patched, 0x10000, 1
	callee	first_frame, 0x11000, 2
	callee	second_frame, 0x12000, 3
	callee	absent, 0x13000, 4

	.org	0x14000
skips:	mix	%r8
	lghi	%r2, 0
	lghi	%r3, 4
	chi	%r8, TURNS / 2
	locgrl	%r2, %r3
	agr	%r14, %r2
	br	%r14

outer:	lgr	%r13, %r14
	brasl	%r14, inner
	mix	%r8
	lgr	%r14, %r13
	br	%r14

	.org	0x15000
inner:	al	%r9, 0(%r10)
	st	%r9, 0(%r10)
	chi	%r8, TURNS / 4
	bhr	%r14
	ahi	%r9, 3
	br	%r14

	.org	0x16000
	lhi	%r8, TURNS
1:	brasl	%r14, neighbour
	brct	%r8, 1b
	br	%r13

	callee	neighbour, 0x17000, 5
