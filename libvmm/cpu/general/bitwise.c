// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* AND, OR and EXCLUSIVE OR into a register, and the instructions that count bits. */
#include "alu.h"

static int set_result(struct cpu *cpu, const struct insn *in, enum part part, u64 result)
{
	set_part(cpu, part, in->r1, result);
	return set_cc(cpu, as_unsigned(part, result) != 0);
}

static int bit_and(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return set_result(cpu, in, part, a & b);
}

BINARY(nr, bit_and, LOW, r1, r2)
BINARY(nrk, bit_and, LOW, r2, r3)
BINARY(n, bit_and, LOW, r1, mem_u32)
BINARY(ny, bit_and, LOW, r1, mem_u32)
BINARY(nilf, bit_and, LOW, r1, i2)
BINARY(ngr, bit_and, WHOLE, r1, r2)
BINARY(ngrk, bit_and, WHOLE, r2, r3)
BINARY(ng, bit_and, WHOLE, r1, mem_u64)
BINARY(nihf, bit_and, HIGH, r1_high, i2)

static int bit_or(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return set_result(cpu, in, part, a | b);
}

BINARY(or, bit_or, LOW, r1, r2)
BINARY(ork, bit_or, LOW, r2, r3)
BINARY(o, bit_or, LOW, r1, mem_u32)
BINARY(oy, bit_or, LOW, r1, mem_u32)
BINARY(oilf, bit_or, LOW, r1, i2)
BINARY(ogr, bit_or, WHOLE, r1, r2)
BINARY(ogrk, bit_or, WHOLE, r2, r3)
BINARY(og, bit_or, WHOLE, r1, mem_u64)
BINARY(oihf, bit_or, HIGH, r1_high, i2)

static int bit_xor(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return set_result(cpu, in, part, a ^ b);
}

BINARY(xr, bit_xor, LOW, r1, r2)
BINARY(xrk, bit_xor, LOW, r2, r3)
BINARY(x, bit_xor, LOW, r1, mem_u32)
BINARY(xy, bit_xor, LOW, r1, mem_u32)
BINARY(xilf, bit_xor, LOW, r1, i2)
BINARY(xgr, bit_xor, WHOLE, r1, r2)
BINARY(xgrk, bit_xor, WHOLE, r2, r3)
BINARY(xg, bit_xor, WHOLE, r1, mem_u64)
BINARY(xihf, bit_xor, HIGH, r1_high, i2)

static int on_halfword(struct cpu *cpu, const struct insn *in, enum bitwise how, unsigned int shift)
{
	u16 result = bitwise(how, cpu->regs->gprs[in->r1] >> shift, in->i2);

	set_bits(cpu, in->r1, 0xffffULL << shift, (u64)result << shift);
	return set_cc(cpu, result != 0);
}

VARIANT(nihh, on_halfword, AND, 48)
VARIANT(nihl, on_halfword, AND, 32)
VARIANT(nilh, on_halfword, AND, 16)
VARIANT(nill, on_halfword, AND, 0)
VARIANT(oihh, on_halfword, OR, 48)
VARIANT(oihl, on_halfword, OR, 32)
VARIANT(oilh, on_halfword, OR, 16)
VARIANT(oill, on_halfword, OR, 0)

HANDLER(flogr)
{
	u64 value = cpu->regs->gprs[in->r2];
	unsigned int position = value ? __builtin_clzll(value) : 64;

	if (in->r1 & 1)
		return PGM_SPECIFICATION;
	cpu->regs->gprs[in->r1] = position;
	cpu->regs->gprs[in->r1 + 1] = value ? value ^ ZA_BIT(position) : 0;
	return set_cc(cpu, value ? 2 : 0);
}

/* Each byte gets its own count: sums of 2, then 4, then 8 bits. */
HANDLER(popcnt)
{
	u64 counts = cpu->regs->gprs[in->r2];

	counts -= counts >> 1 & 0x5555555555555555;
	counts = (counts & 0x3333333333333333) + (counts >> 2 & 0x3333333333333333);
	return set_result(cpu, in, WHOLE, (counts + (counts >> 4)) & 0x0f0f0f0f0f0f0f0f);
}
