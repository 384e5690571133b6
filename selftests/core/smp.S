/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What each CPU of smp_test runs: GR 11 times round, among GR 10 CPUs. */
#include "smp.h"

	.macro	end_of_round loop
	brctg	%r11,\loop
	j	AT_program
	.endm

	.macro	count_error_unless condition
	j\condition 99f
	agsi	ERRORS(%r12),1
99:
	.endm

	/* Spins until TURN, in GR 2, is this CPU's. */
	.macro	await_turn
98:	lg	%r2,TURN(%r12)
	lgr	%r5,%r2
	dsgr	%r4,%r10
	cgrje	%r4,%r13,97f
	diag	%r0,%r0,0x44
	j	98b
97:
	.endm

	label	locks
	lhi	%r2,0
	lhi	%r3,1
	cs	%r2,%r3,LOCK(%r12)
	je	0f
	diag	%r0,%r0,0x44
	j	AT_locks
0:	lg	%r2,LOCKED_COUNT(%r12)
	aghi	%r2,1
	stg	%r2,LOCKED_COUNT(%r12)
	mvhi	LOCK(%r12),0
	end_of_round AT_locks

	label	atomics
	agsi	ADDED_COUNT(%r12),1
	lghi	%r3,1
	laag	%r2,%r3,ADDED_COUNT(%r12)
	lg	%r2,SWAPPED_COUNT(%r12)
0:	la	%r3,1(%r2)
	csg	%r2,%r3,SWAPPED_COUNT(%r12)
	jne	0b
	lpq	%r2,PAIR_COUNT(%r12)
0:	cgr	%r2,%r3
	count_error_unless e
	la	%r4,1(%r2)
	la	%r5,1(%r3)
	cdsg	%r2,%r4,PAIR_COUNT(%r12)
	jne	0b
	end_of_round AT_atomics

	/* Each CPU has a bit of one byte, which must be as that CPU has left it. */
	.macro	own_bit bit
	oi	BITS(%r12),\bit
	tm	BITS(%r12),\bit
	count_error_unless o
	xi	BITS(%r12),\bit
	tm	BITS(%r12),\bit
	count_error_unless z
	xiy	BITS(%r12),\bit
	ni	BITS(%r12),255-\bit
	tm	BITS(%r12),\bit
	count_error_unless z
	.endm

	label	bits
	.irp	cpu,0,1,2,3
	cgijne	%r13,\cpu,1f
0:	own_bit	(1<<\cpu)
	end_of_round 0b
1:
	.endr

	/* Mutual exclusion by stores and fetches alone, which holds only if BCR 15,0 serializes. */
	label	serialized
	sllg	%r6,%r13,8
	la	%r6,ENTERING(%r6,%r12)
0:	mvi	0(%r6),1
	bcr	15,%r0
	la	%r4,ENTERING(%r12)
	lgr	%r5,%r10
	lghi	%r3,0
1:	llgc	%r2,0(%r4)
	agr	%r3,%r2
	la	%r4,0x100(%r4)
	brctg	%r5,1b
	cgije	%r3,1,2f
	mvi	0(%r6),0
	diag	%r0,%r0,0x44
	j	0b
2:	lg	%r2,LOCKED_COUNT(%r12)
	aghi	%r2,1
	stg	%r2,LOCKED_COUNT(%r12)
	mvi	0(%r6),0
	end_of_round AT_serialized

	/* Each calls the code that the last CPU changed, and changes it for the next. */
	label	cross_modify
	await_turn
	llilf	%r6,CHANGING_CODE
	bcr	15,%r0
	basr	%r14,%r6
	cgr	%r3,%r2
	count_error_unless e
	aghi	%r2,1
	st	%r2,2(%r6)
	basr	%r14,%r6
	cgr	%r3,%r2
	count_error_unless e
	stg	%r2,TURN(%r12)
	end_of_round AT_cross_modify

	/* Each finds the page where the last CPU put it, and moves it to the next of eight frames. */
	label	remap
	await_turn
	llilf	%r6,REMAPPED
	risbgz	%r3,%r2,49,51,12
	cg	%r3,0(%r6)
	count_error_unless e
	aghi	%r2,1
	risbgz	%r3,%r2,49,51,12
	llilf	%r7,PAGE_TABLE_ORIGIN
	ipte	%r7,%r6
	oilf	%r3,FRAMES
	stg	%r3,REMAPPED/512(%r7)
	lg	%r3,0(%r6)
	stg	%r2,TURN(%r12)
	end_of_round AT_remap

	/* The clock is later than any value that another CPU has already stored. */
	label	clocks
	lg	%r2,CLOCK(%r12)
	stck	0x300
	lg	%r3,0x300
	clgr	%r3,%r2
	count_error_unless h
	csg	%r2,%r3,CLOCK(%r12)
	end_of_round AT_clocks

	/* An external call goes round the ring of CPUs, which wait for it. */
	label	ring
	cgijne	%r13,0,ring_wait
ring_call:
	la	%r5,1(%r13)
	dsgr	%r4,%r10
	sigp	%r2,%r4,2
	count_error_unless e
	cgije	%r13,0,ring_wait
	end_of_round ring_wait
ring_wait:
	larl	%r2,ring_psws
	mvc	0x1b0(16),0(%r2)
	lpswe	16(%r2)
ring_called:
	agsi	TURN(%r12),1
	lgh	%r5,0x84
	aghi	%r5,1
	dsgr	%r4,%r10
	cgr	%r4,%r13
	count_error_unless e
	cgijne	%r13,0,ring_call
	end_of_round ring_call

	.balign	8
ring_psws:
	.quad	0x0000000180000000,ring_called
	.quad	0x0102000180000000,0
