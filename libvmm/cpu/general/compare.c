// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Comparisons and tests of registers and of numbers in storage. */
#include "operand.h"

static int compare(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return set_cc(cpu, compare_signed(part, a, b));
}

BINARY(cr, compare, LOW, r1, r2)
BINARY(c, compare, LOW, r1, mem_u32)
BINARY(cy, compare, LOW, r1, mem_u32)
BINARY(ch, compare, LOW, r1, mem_s16)
BINARY(chy, compare, LOW, r1, mem_s16)
BINARY(chi, compare, LOW, r1, i2)
BINARY(cfi, compare, LOW, r1, i2)
BINARY(crl, compare, LOW, r1, rel_u32)
BINARY(chrl, compare, LOW, r1, rel_s16)
BINARY(cgr, compare, WHOLE, r1, r2)
BINARY(cgfr, compare, WHOLE, r1, r2_s32)
BINARY(cg, compare, WHOLE, r1, mem_u64)
BINARY(cgf, compare, WHOLE, r1, mem_s32)
BINARY(cgh, compare, WHOLE, r1, mem_s16)
BINARY(cghi, compare, WHOLE, r1, i2)
BINARY(cgfi, compare, WHOLE, r1, i2)
BINARY(cgrl, compare, WHOLE, r1, rel_u64)
BINARY(cgfrl, compare, WHOLE, r1, rel_s32)
BINARY(cghrl, compare, WHOLE, r1, rel_s16)
BINARY(chhsi, compare, WHOLE, first_s16, i2)
BINARY(chsi, compare, WHOLE, first_s32, i2)
BINARY(cghsi, compare, WHOLE, first_u64, i2)
BINARY(chhr, compare, HIGH, r1_high, r2_high)
BINARY(chlr, compare, HIGH, r1_high, r2)
BINARY(chf, compare, HIGH, r1_high, mem_u32)
BINARY(cih, compare, HIGH, r1_high, i2)

static int logical(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return set_cc(cpu, compare_logical(part, a, b));
}

BINARY(clr, logical, LOW, r1, r2)
BINARY(cl, logical, LOW, r1, mem_u32)
BINARY(cly, logical, LOW, r1, mem_u32)
BINARY(clfi, logical, LOW, r1, i2)
BINARY(clrl, logical, LOW, r1, rel_u32)
BINARY(clhrl, logical, LOW, r1, rel_u16)
BINARY(clgr, logical, WHOLE, r1, r2)
BINARY(clgfr, logical, WHOLE, r1, r2_u32)
BINARY(clg, logical, WHOLE, r1, mem_u64)
BINARY(clgf, logical, WHOLE, r1, mem_u32)
BINARY(clgfi, logical, WHOLE, r1, i2_u32)
BINARY(clgrl, logical, WHOLE, r1, rel_u64)
BINARY(clgfrl, logical, WHOLE, r1, rel_u32)
BINARY(clghrl, logical, WHOLE, r1, rel_u16)
BINARY(cli, logical, WHOLE, first_u8, i2_u8)
BINARY(cliy, logical, WHOLE, first_u8, i2_u8)
BINARY(clhhsi, logical, WHOLE, first_u16, i2_u16)
BINARY(clfhsi, logical, WHOLE, first_u32, i2_u16)
BINARY(clghsi, logical, WHOLE, first_u64, i2_u16)
BINARY(clhhr, logical, HIGH, r1_high, r2_high)
BINARY(clhlr, logical, HIGH, r1_high, r2)
BINARY(clhf, logical, HIGH, r1_high, mem_u32)
BINARY(clih, logical, HIGH, r1_high, i2)

static int trap_signed(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return trap_if(cpu, selects(in->m3, compare_signed(part, a, b)));
}

static int trap_logical(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return trap_if(cpu, selects(in->m3, compare_logical(part, a, b)));
}

BINARY(crt, trap_signed, LOW, r1, r2)
BINARY(cit, trap_signed, LOW, r1, i2)
BINARY(cgrt, trap_signed, WHOLE, r1, r2)
BINARY(cgit, trap_signed, WHOLE, r1, i2)
BINARY(clrt, trap_logical, LOW, r1, r2)
BINARY(clfit, trap_logical, LOW, r1, i2_u16)
BINARY(clt, trap_logical, LOW, r1, mem_u32)
BINARY(clgt, trap_logical, WHOLE, r1, mem_u64)
BINARY(clgrt, trap_logical, WHOLE, r1, r2)
BINARY(clgit, trap_logical, WHOLE, r1, i2_u16)

static int test_byte(struct cpu *cpu, const struct insn *in, enum part part, u64 byte, u64 mask)
{
	u64 selected = byte & mask;

	return set_cc(cpu, !selected ? 0 : selected == mask ? 3 : 1);
}

BINARY(tm, test_byte, WHOLE, first_u8, i2_u8)
BINARY(tmy, test_byte, WHOLE, first_u8, i2_u8)

/* Mixed bits give code 2 if the leftmost is one: then the ones outweigh the zeros. */
static int test_halfword(struct cpu *cpu, const struct insn *in, unsigned int shift)
{
	u16 ones = cpu->regs->gprs[in->r1] >> shift & in->i2;
	u16 zeros = ones ^ in->i2;

	return set_cc(cpu, !ones ? 0 : !zeros ? 3 : ones > zeros ? 2 : 1);
}

VARIANT(tmhh, test_halfword, 48)
VARIANT(tmhl, test_halfword, 32)
VARIANT(tmlh, test_halfword, 16)
VARIANT(tmll, test_halfword, 0)
