/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Loaded at 0x2000. Runs the channel program of each 128-byte case from 0x10000 on subchannel 0,
 * and stops at one with no interruption parameter. A case is an ORB, and at 32 room for its IRB.
 */
	llilh	%r1,1
	llilh	%r2,1
	stsch	0xe00
	oi	0xe05,0x80
	msch	0xe00
next:	lt	%r0,0(%r2)
	jz	done
	ssch	0(%r2)
1:	tsch	32(%r2)
	jnz	1b
	tm	35(%r2),0x04		/* primary status */
	jz	1b
	la	%r2,128(%r2)
	j	next
done:	lpswe	0x1d0
