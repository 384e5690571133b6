/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * An S/370 guest that identifies its hypervisor, releases a page, and sets PAGEX on. Under the mask
 * at MASK it then calls code at ROUTINE, and moves a long operand. It counts each pseudo page fault
 * and waits for its end. Any other program interruption is a disabled wait at its code.
 */
#define PROGRAM_OLD_PSW 40
#define PROGRAM_CODE 142
#define FAULT_ADDRESS 144

#define MASK 0x600
#define BEGUN 0x604
#define ENDED 0x608
#define LEFT 0x60c /* of the identification's length */
#define CPU_ID 0x610
#define IDENTIFICATION 0x618
#define SAVED_PSW 0x680
#define SAVED_ADDRESS 0x688
#define SAVED_R1 0x68c

#define RELEASED 0x1000
#define ROUTINE 0xf00000
#define FROM 0x800800
#define TO 0x200000
#define LENGTH 0x400000

#define AT(label) (label - zero)

	.text
zero:	.long	0x00080000, AT(start)
	.org	104
	.long	0x00080000, AT(program)

	.org	0x200
start:	la	%r2, IDENTIFICATION
	la	%r3, 100
	diag	%r2, %r3, 0
	st	%r3, LEFT
	stidp	CPU_ID
	l	%r2, AT(released)
	diag	%r2, %r2, 0x10
	la	%r2, AT(command)
	la	%r3, 12
	diag	%r2, %r3, 8
	ssm	MASK
	lm	%r2, %r6, AT(operands)
	balr	%r14, %r6
	mvcl	%r2, %r4
	lpsw	AT(stopped)

program:
	cli	PROGRAM_CODE + 1, 0x14
	bne	AT(failed)
	st	%r1, SAVED_R1
	tm	FAULT_ADDRESS, 0x80
	bo	AT(ended)
	l	%r1, BEGUN
	la	%r1, 1(%r1)
	st	%r1, BEGUN
	l	%r1, SAVED_R1
	mvc	SAVED_PSW(8), PROGRAM_OLD_PSW
	mvc	SAVED_ADDRESS(4), FAULT_ADDRESS
	lpsw	AT(waiting)
ended:	clc	SAVED_ADDRESS + 1(3), FAULT_ADDRESS + 1
	bne	AT(failed)
	l	%r1, ENDED
	la	%r1, 1(%r1)
	st	%r1, ENDED
	l	%r1, SAVED_R1
	lpsw	SAVED_PSW
failed:	mvc	AT(stopped) + 6(2), PROGRAM_CODE
	lpsw	AT(stopped)

	.balign	8
waiting: .long	0x020a0000, 0
stopped: .long	0x000a0000, 0
operands: .long	TO, LENGTH, FROM, LENGTH, ROUTINE
released: .long	RELEASED
command: /* SET PAGEX ON */
	.byte	0xe2, 0xc5, 0xe3, 0x40, 0xd7, 0xc1, 0xc7, 0xc5, 0xe7, 0x40, 0xd6, 0xd5
