/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The guest code of these tests. A label AT_name becomes a constant of labels.h. Most are one
 * instruction, with its operands in general registers 2 and 3, and then the SVC that ends a run().
 */
	.macro	label name
	.globl	AT_\name
AT_\name:
	.endm

	.macro	snippet name, instruction
	label	\name
	\instruction
	svc	255
	.endm

	.macro	exit name
	label	\name
	diag	%r0,%r0,0xfff
	.endm

	label	start
	exit	external
	exit	supervisor_call
	exit	program
	exit	io

	snippet	nothing, "nopr"
	snippet	load, "lg %r2,0(%r3)"
	snippet	store, "stg %r2,0(%r3)"
	snippet	svc, "svc 42"
	snippet	lpswe, "lpswe 0(%r3)"
	snippet	stosm, "stosm 0(%r3),3"
	snippet	stck, "stck 0(%r3)"
	snippet	stckf, "stckf 0(%r3)"
	snippet	stcke, "stcke 0(%r3)"
	snippet	sck, "sck 0(%r3)"
	snippet	sckpf, "sckpf"
	snippet	sckc, "sckc 0(%r3)"
	snippet	stckc, "stckc 0(%r3)"
	snippet	spt, "spt 0(%r3)"
	snippet	stpt, "stpt 0(%r3)"
	snippet	ectg, "ectg 0(%r3),8(%r3),%r2"
	snippet	stap, "stap 0(%r3)"
	snippet	stidp, "stidp 0(%r3)"
	snippet	stfl, "stfl 0"
	snippet	stfle, "stfle 0(%r3)"
	snippet	spx, "spx 0(%r3)"
	snippet	stpx, "stpx 0(%r3)"
	snippet	epair, "epair %r2"
	snippet	esair, "esair %r2"
	snippet	sigp, "sigp %r2,%r5,0(%r4)"
	snippet	yield, "diag %r2,%r0,0x9c"
	snippet	unknown_diag, "diag %r2,%r0,0x777"
	snippet	iske, "iske %r2,%r3"
	snippet	sske, "sske %r2,%r3"
	snippet	sske_unless_recorded, "sske %r2,%r3,6"
	snippet	sske_multiple, "sske %r2,%r3,1"
	snippet	rrbe, "rrbe %r0,%r3"
	snippet	rrbm, "rrbm %r2,%r3"
	snippet	pfmf, "pfmf %r2,%r3"
	snippet	tb, "tb %r0,%r3"
	snippet	lrag, "lrag %r2,0(%r3)"
	snippet	lptea, "lptea %r2,%r0,%r3,4"
	snippet	sturg, "sturg %r2,%r3"
	snippet	ipte, "ipte %r2,%r3"
	snippet	ipte_range, "ipte %r2,%r3,%r4,1"
	snippet	idte, "idte %r2,%r4,%r3"
	snippet	ptlb, "ptlb"
	snippet	cspg, "cspg %r2,%r4"
	snippet	mvcos, "mvcos 0(%r2),0(%r3),%r4"
	snippet	mvck, "mvck 0(%r4,%r2),0(%r3),%r5"
	snippet	tpi, "tpi 0(%r3)"
	snippet	stsch, "stsch 0(%r3)"
	snippet	msch, "msch 0(%r3)"
	snippet	ssch, "ssch 0(%r3)"
	snippet	stcrw, "stcrw 0(%r3)"
	snippet	stcps, "stcps 0(%r3)"
	snippet	sal, "sal"
	snippet	rchp, "rchp"
	snippet	schm, "schm"
	snippet	chsc, ".insn rre,0xb25f0000,%r3,0"
	snippet	executed_svc, "exrl %r2,AT_svc"
	snippet	executed_trap4, "ex %r0,0(%r3)"
	snippet	trap4, "trap4 0(%r2)"
	snippet	call, "basr %r14,%r3"

	label	spin
	j	.

	/* Sets the comparator from 0(%r3), spins until the clock is past it, and then enables. */
	label	outwait
	sckc	0(%r3)
0:	stck	8(%r3)
	clc	8(8,%r3),0(%r3)
	jnh	0b
	stosm	16(%r3),1
	svc	255

#include "smp.S"
#include "driver.S"
#include "older_driver.S"
