// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Binary addition and subtraction. */
#include "alu.h"

static int add(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	set_part(cpu, part, in->r1, a + b);
	return set_add_cc(cpu, part, a, b);
}

BINARY(ar, add, LOW, r1, r2)
BINARY(ark, add, LOW, r2, r3)
BINARY(a, add, LOW, r1, mem_u32)
BINARY(ay, add, LOW, r1, mem_u32)
BINARY(ah, add, LOW, r1, mem_s16)
BINARY(ahy, add, LOW, r1, mem_s16)
BINARY(ahi, add, LOW, r1, i2)
BINARY(ahik, add, LOW, r3, i2)
BINARY(afi, add, LOW, r1, i2)
BINARY(agr, add, WHOLE, r1, r2)
BINARY(agrk, add, WHOLE, r2, r3)
BINARY(agfr, add, WHOLE, r1, r2_s32)
BINARY(ag, add, WHOLE, r1, mem_u64)
BINARY(agf, add, WHOLE, r1, mem_s32)
BINARY(aghi, add, WHOLE, r1, i2)
BINARY(aghik, add, WHOLE, r3, i2)
BINARY(agfi, add, WHOLE, r1, i2)
BINARY(ahhhr, add, HIGH, r2_high, r3_high)
BINARY(ahhlr, add, HIGH, r2_high, r3)
BINARY(aih, add, HIGH, r1_high, i2)

static int subtract(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	u64 difference = a - b;

	set_part(cpu, part, in->r1, difference);
	return set_signed_cc(cpu, part, difference,
			     as_signed(part, (a ^ b) & (a ^ difference)) < 0);
}

BINARY(sr, subtract, LOW, r1, r2)
BINARY(srk, subtract, LOW, r2, r3)
BINARY(s, subtract, LOW, r1, mem_u32)
BINARY(sy, subtract, LOW, r1, mem_u32)
BINARY(sh, subtract, LOW, r1, mem_s16)
BINARY(shy, subtract, LOW, r1, mem_s16)
BINARY(sgr, subtract, WHOLE, r1, r2)
BINARY(sgrk, subtract, WHOLE, r2, r3)
BINARY(sgfr, subtract, WHOLE, r1, r2_s32)
BINARY(sg, subtract, WHOLE, r1, mem_u64)
BINARY(sgf, subtract, WHOLE, r1, mem_s32)
BINARY(shhhr, subtract, HIGH, r2_high, r3_high)
BINARY(shhlr, subtract, HIGH, r2_high, r3)

static int logical_sum(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b,
		       bool carry)
{
	set_part(cpu, part, in->r1, a + b + carry);
	return set_carry_cc(cpu, part, a, b, carry);
}

static int add_logical(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return logical_sum(cpu, in, part, a, b, false);
}

BINARY(alr, add_logical, LOW, r1, r2)
BINARY(alrk, add_logical, LOW, r2, r3)
BINARY(al, add_logical, LOW, r1, mem_u32)
BINARY(aly, add_logical, LOW, r1, mem_u32)
BINARY(alfi, add_logical, LOW, r1, i2)
BINARY(alhsik, add_logical, LOW, r3, i2)
BINARY(algr, add_logical, WHOLE, r1, r2)
BINARY(algrk, add_logical, WHOLE, r2, r3)
BINARY(algfr, add_logical, WHOLE, r1, r2_u32)
BINARY(alg, add_logical, WHOLE, r1, mem_u64)
BINARY(algf, add_logical, WHOLE, r1, mem_u32)
BINARY(algfi, add_logical, WHOLE, r1, i2_u32)
BINARY(alghsik, add_logical, WHOLE, r3, i2)
BINARY(alhhhr, add_logical, HIGH, r2_high, r3_high)
BINARY(alhhlr, add_logical, HIGH, r2_high, r3)
BINARY(alsih, add_logical, HIGH, r1_high, i2)

HANDLER(alsihn)
{
	set_part(cpu, HIGH, in->r1, get_part(cpu, HIGH, in->r1) + in->i2);
	return 0;
}

static int subtract_logical(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return logical_sum(cpu, in, part, a, ~b, true);
}

BINARY(slr, subtract_logical, LOW, r1, r2)
BINARY(slrk, subtract_logical, LOW, r2, r3)
BINARY(sl, subtract_logical, LOW, r1, mem_u32)
BINARY(sly, subtract_logical, LOW, r1, mem_u32)
BINARY(slfi, subtract_logical, LOW, r1, i2)
BINARY(slgr, subtract_logical, WHOLE, r1, r2)
BINARY(slgrk, subtract_logical, WHOLE, r2, r3)
BINARY(slgfr, subtract_logical, WHOLE, r1, r2_u32)
BINARY(slg, subtract_logical, WHOLE, r1, mem_u64)
BINARY(slgf, subtract_logical, WHOLE, r1, mem_u32)
BINARY(slgfi, subtract_logical, WHOLE, r1, i2_u32)
BINARY(slhhhr, subtract_logical, HIGH, r2_high, r3_high)
BINARY(slhhlr, subtract_logical, HIGH, r2_high, r3)

/* The condition code's left bit is the carry, and the absence of a borrow. */
static int add_with_carry(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return logical_sum(cpu, in, part, a, b, cpu->regs->cc & 2);
}

static int subtract_with_borrow(struct cpu *cpu, const struct insn *in, enum part part, u64 a,
				u64 b)
{
	return add_with_carry(cpu, in, part, a, ~b);
}

BINARY(alcr, add_with_carry, LOW, r1, r2)
BINARY(alc, add_with_carry, LOW, r1, mem_u32)
BINARY(alcgr, add_with_carry, WHOLE, r1, r2)
BINARY(alcg, add_with_carry, WHOLE, r1, mem_u64)
BINARY(slbr, subtract_with_borrow, LOW, r1, r2)
BINARY(slb, subtract_with_borrow, LOW, r1, mem_u32)
BINARY(slbgr, subtract_with_borrow, WHOLE, r1, r2)
BINARY(slbg, subtract_with_borrow, WHOLE, r1, mem_u64)

static int complement(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	return subtract(cpu, in, part, 0, value);
}

static int positive(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	return (as_signed(part, value) < 0 ? subtract : add)(cpu, in, part, 0, value);
}

static int negative(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	return (as_signed(part, value) > 0 ? subtract : add)(cpu, in, part, 0, value);
}

UNARY(lcr, complement, LOW, r2)
UNARY(lcgr, complement, WHOLE, r2)
UNARY(lcgfr, complement, WHOLE, r2_s32)
UNARY(lpr, positive, LOW, r2)
UNARY(lpgr, positive, WHOLE, r2)
UNARY(lpgfr, positive, WHOLE, r2_s32)
UNARY(lnr, negative, LOW, r2)
UNARY(lngr, negative, WHOLE, r2)
UNARY(lngfr, negative, WHOLE, r2_s32)
