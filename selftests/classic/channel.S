/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * An S/370 guest that runs a table of channel programs, and then enters a disabled wait. Each
 * restart goes on where the last stopped. channel.py makes the table.
 */
#define IO_OLD_DEVICE 58
#define CSW 64
#define CSW_STATUS 68
#define CAW 72
#define UNSOLICITED 0x600 /* a status byte for each unit address */
#define TABLE 0x1000

/* An entry. A device of 0 ends the table, and a CAW of 0 waits for unsolicited status. */
#define ENTRY_DEVICE 0
#define ENTRY_CAW 4
#define ENTRY_CSW 8
#define ENTRY_SENSE_CSW 16
#define ENTRY_SENSE 24
#define ENTRY_SIZE 64

#define BUSY 0x10
#define CHANNEL_END 0x08
#define UNIT_CHECK 0x02

#define AT(label) (label - zero)

	.text
zero:	.long	0, AT(start)
	.org	120
	.long	0, AT(interrupted)

	.org	0x200
start:	l	%r9, AT(next)
	lh	%r2, ENTRY_DEVICE(%r9)
	ltr	%r2, %r2
	bz	AT(done)
	l	%r3, ENTRY_CAW(%r9)
	ltr	%r3, %r3
	bz	AT(await)
	la	%r4, ENTRY_CSW(%r9)
	bal	%r10, AT(run)
	tm	ENTRY_CSW + 4(%r9), UNIT_CHECK
	bno	AT(step)
	la	%r3, ENTRY_SENSE(%r9)
	stcm	%r3, 7, AT(sense) + 1
	la	%r3, AT(sense)
	la	%r4, ENTRY_SENSE_CSW(%r9)
	bal	%r10, AT(run)
step:	la	%r9, ENTRY_SIZE(%r9)
	st	%r9, AT(next)
	b	AT(start)
done:	lpsw	AT(stopped)

await:	la	%r5, 0xff
	nr	%r5, %r2
	la	%r5, UNSOLICITED(%r5)
	mvc	ENTRY_CSW + 4(1, %r9), 0(%r5)
	cli	0(%r5), 0
	mvi	0(%r5), 0
	bne	AT(step)
	la	%r11, AT(unasked)
	lpsw	AT(waiting)
unasked:
	bal	%r11, AT(keep)
	b	AT(await)

/* Runs the program at R3 on the device R2, and stores its CSW at R4. */
run:	st	%r3, CAW
	xc	CSW(8), CSW
	sth	%r2, IO_OLD_DEVICE
	.insn	s, 0x9c000000, 0(%r2)	/* START I/O */
	bc	8, AT(wait)
	bcr	1, %r10
	bc	2, AT(clear)
	tm	CSW_STATUS, BUSY
	bno	AT(ended)
	ni	CSW_STATUS, 0xff - BUSY
retry:	bal	%r11, AT(keep)
	b	AT(run)
clear:	la	%r11, AT(retry)
	lpsw	AT(waiting)
wait:	la	%r11, AT(woken)
	lpsw	AT(waiting)
woken:	ch	%r2, IO_OLD_DEVICE
	bne	AT(other)
	tm	CSW_STATUS, CHANNEL_END | UNIT_CHECK
	bnz	AT(ended)
	cli	CSW_STATUS + 1, 0
	bne	AT(ended)
other:	bal	%r11, AT(keep)
	b	AT(wait)
ended:	mvc	0(8, %r4), CSW
	br	%r10

keep:	sr	%r6, %r6
	ic	%r6, IO_OLD_DEVICE + 1
	oc	UNSOLICITED(1, %r6), CSW_STATUS
	br	%r11

interrupted:
	br	%r11

	.balign	8
waiting: .long	0xfe020000, 0
stopped: .long	0x00020000, 0
sense:	.long	0x04000000, 0x20000020
next:	.long	TABLE
