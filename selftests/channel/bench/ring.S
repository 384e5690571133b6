/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Offers the queue's one request, rings, and waits for its interruption, %r5 times.
 * %r6 is the available ring, %r7 the summary indicator and %r8 a PSW that waits.
 * The I/O new PSW points here too.
 */
	mvi	0(%r7),0
	ltgr	%r5,%r5
	jz	1f
	aghi	%r5,-1
	lrvh	%r1,2(%r6)
	ahi	%r1,1
	strvh	%r1,2(%r6)
	lghi	%r1,3
	llilh	%r2,1
	lghi	%r3,0
	diag	%r2,%r4,0x500
	lpswe	0(%r8)
1:	svc	0xff
