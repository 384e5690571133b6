/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Runs each case of world.h, and then enters a disabled wait. A restart starts it. */
#include "world.h"

#define SAVED_GPRS 0x300
#define CURRENT_CASE 0x380
#define CASES_LEFT 0x388
#define LOADED_PSW 0x390

	.globl	AT_driver, AT_driver_svc, AT_driver_program
	.balign	8
AT_driver:
	llilf	%r1,CASE_COUNT
	mvc	CASES_LEFT(8),0(%r1)
	llilf	%r12,CASES
next_case:
	stg	%r12,CURRENT_CASE
	llilf	%r2,WORLD
	llilf	%r3,WORLD_SIZE
	llilf	%r4,TEMPLATE
	lgr	%r5,%r3
	mvcl	%r2,%r4
	la	%r2,CASE_PATCHES(%r12)
0:	ltg	%r3,0(%r2)
	jz	1f
	mvc	0(8,%r3),8(%r2)
	la	%r2,16(%r2)
	j	0b
1:	llilf	%r2,DATA_PAGES
	.irp	page,0,1,2,3
	ic	%r3,CASE_KEYS+\page(%r12)
	sske	%r3,%r2
	aghi	%r2,4096
	.endr
	xc	0x8c(0xb0-0x8c),0x8c
	mvc	LOADED_PSW(16),CASE_PSW(%r12)
	ptlb
	palb
	lam	%a0,%a15,CASE_ACRS(%r12)
	lctlg	%c0,%c15,CASE_CRS(%r12)
	lmg	%r0,%r15,CASE_GPRS(%r12)
	lpswe	LOADED_PSW

AT_driver_svc:
	mvc	LOADED_PSW(16),0x140
	j	0f
AT_driver_program:
	mvc	LOADED_PSW(16),0x150
0:	stmg	%r0,%r15,SAVED_GPRS
	lg	%r12,CURRENT_CASE
	stctg	%c0,%c15,CASE_CRS(%r12)
	larl	%r1,plain_cr0
	lctlg	%c0,%c0,0(%r1)
	stam	%a0,%a15,CASE_ACRS(%r12)
	mvc	CASE_GPRS(128,%r12),SAVED_GPRS
	mvc	CASE_PSW(16,%r12),LOADED_PSW
	mvc	CASE_CODE(4,%r12),0x8c
	mvc	CASE_ACCESS_ID(4,%r12),0xa0
	mvc	CASE_TEID(8,%r12),0xa8
	llilf	%r2,DATA_PAGES
	.irp	page,0,1,2,3
	iske	%r3,%r2
	stc	%r3,CASE_KEYS+\page(%r12)
	aghi	%r2,4096
	.endr
	lghi	%r1,0
	llilf	%r2,SEGMENTS_A
	llilf	%r3,CHECKSUM_END-SEGMENTS_A
0:	cksm	%r1,%r2
	jo	0b
	st	%r1,CASE_CHECKSUM(%r12)
	la	%r2,CASE_SHOWN(%r12)
	lghi	%r3,SHOWN_SIZE
	llilf	%r4,SHOWN
	lgr	%r5,%r3
	mvcl	%r2,%r4
	aghi	%r12,CASE_SIZE
	lg	%r1,CASES_LEFT
	aghi	%r1,-1
	stg	%r1,CASES_LEFT
	jnz	next_case
	larl	%r1,finished
	lpswe	0(%r1)

	.balign	8
plain_cr0:
	.quad	0
finished:
	.quad	0x0002000180000000,0
