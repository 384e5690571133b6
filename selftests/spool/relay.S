/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * An S/370 guest that punches and prints each card that it reads, and closes both devices at the
 * end of each deck. A card that begins "CP " is a command instead, for which it prints the return
 * code, the condition code and the response. It waits for a device that is not ready.
 */
#define READER 0x00c
#define PUNCH 0x00d
#define PRINTER 0x00e

#define IO_OLD_DEVICE 58
#define CSW 64
#define CSW_STATUS 68
#define CAW 72

#define BUSY 0x10
#define CHANNEL_END 0x08
#define UNIT_CHECK 0x02
#define UNIT_EXCEPTION 0x01

#define CARD 0x1000
#define LINE 0x1100 /* two digits, a blank and the response */
#define LINE_SIZE 256

#define AT(label) (label - zero)

	.text
zero:	.long	0, AT(next)
	.org	120
	.long	0, AT(interrupted)

	.org	0x200
next:	l	%r8, AT(card)
	l	%r9, AT(line)
	la	%r2, READER
	la	%r3, AT(read)
	bal	%r10, AT(run)
	tm	CSW_STATUS, UNIT_EXCEPTION
	bo	AT(close)
	clc	0(3, %r8), AT(prefix)
	be	AT(command)
	la	%r2, PUNCH
	la	%r3, AT(punch)
	bal	%r10, AT(run)
	la	%r3, AT(list)
print:	la	%r2, PRINTER
	bal	%r10, AT(run)
	b	AT(next)

close:	la	%r4, AT(closing)
	lm	%r5, %r7, AT(closing_operands)
	diag	%r4, %r6, 8
	b	AT(next)

command:
	mvi	0(%r9), 0x40
	mvc	1(LINE_SIZE - 1, %r9), 0(%r9)
	lm	%r4, %r7, AT(command_operands)
	diag	%r4, %r6, 8
	mvi	1(%r9), 0xf0
	bz	AT(fitted)
	mvi	1(%r9), 0xf1
fitted:	stc	%r6, 0(%r9)
	oi	0(%r9), 0xf0
	la	%r3, AT(respond)
	b	AT(print)

/* Runs the CCW at R3 on the device R2, until it ends with no unit check. */
run:	st	%r3, CAW
	xc	CSW(8), CSW
	.insn	s, 0x9c000000, 0(%r2)	/* START I/O */
	bcr	1, %r10
	bc	8, AT(wait)
	bc	2, AT(pause)
	tm	CSW_STATUS, BUSY
	bo	AT(run)
	b	AT(ended)
wait:	la	%r11, AT(woken)
	lpsw	AT(waiting)
woken:	ch	%r2, IO_OLD_DEVICE
	bne	AT(wait)
	tm	CSW_STATUS, CHANNEL_END | UNIT_CHECK
	bz	AT(wait)
ended:	tm	CSW_STATUS, UNIT_CHECK
	bnor	%r10
pause:	la	%r11, AT(run)
	lpsw	AT(waiting)

interrupted:
	br	%r11

	.balign	8
waiting: .long	0xfe020000, 0
read:	.long	0x02000000 + CARD, 0x20000000 + 80
punch:	.long	0x01000000 + CARD, 0x20000000 + 80
list:	.long	0x09000000 + CARD, 0x20000000 + 80
respond: .long	0x09000000 + LINE, 0x20000000 + LINE_SIZE
card:	.long	CARD
line:	.long	LINE
command_operands:
	.long	CARD + 3, LINE + 3, 0x40000000 + 77, LINE_SIZE - 3
closing_operands:
	.long	LINE, 0x40000000 + prefix - closing, LINE_SIZE
closing: /* CLOSE D, a new line, and CLOSE E */
	.byte	0xc3, 0xd3, 0xd6, 0xe2, 0xc5, 0x40, 0xc4, 0x15, 0xc3, 0xd3, 0xd6, 0xe2, 0xc5, 0x40, 0xc5
prefix:	.byte	0xc3, 0xd7, 0x40
