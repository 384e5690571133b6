// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Loads of one general register, and loads and stores on condition. */
#include "operand.h"

SOURCE(r2_u31, cpu->regs->gprs[in->r2] & INT32_MAX)
SOURCE(address, second_address(cpu, in))
SOURCE(relative, relative_address(cpu, in->i2))

static int load(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	set_part(cpu, part, in->r1, value);
	return 0;
}

UNARY(lr, load, LOW, r2)
UNARY(lbr, load, LOW, r2_s8)
UNARY(lhr, load, LOW, r2_s16)
UNARY(llcr, load, LOW, r2_u8)
UNARY(llhr, load, LOW, r2_u16)
UNARY(l, load, LOW, mem_u32)
UNARY(ly, load, LOW, mem_u32)
UNARY(lb, load, LOW, mem_s8)
UNARY(lh, load, LOW, mem_s16)
UNARY(lhy, load, LOW, mem_s16)
UNARY(llc, load, LOW, mem_u8)
UNARY(llh, load, LOW, mem_u16)
UNARY(lrl, load, LOW, rel_u32)
UNARY(lhrl, load, LOW, rel_s16)
UNARY(llhrl, load, LOW, rel_u16)
UNARY(lhi, load, LOW, i2)
UNARY(iilf, load, LOW, i2)
UNARY(lgr, load, WHOLE, r2)
UNARY(lgbr, load, WHOLE, r2_s8)
UNARY(lghr, load, WHOLE, r2_s16)
UNARY(lgfr, load, WHOLE, r2_s32)
UNARY(llgcr, load, WHOLE, r2_u8)
UNARY(llghr, load, WHOLE, r2_u16)
UNARY(llgtr, load, WHOLE, r2_u31)
UNARY(llgfr, load, WHOLE, r2_u32)
UNARY(lg, load, WHOLE, mem_u64)
UNARY(lgb, load, WHOLE, mem_s8)
UNARY(lgh, load, WHOLE, mem_s16)
UNARY(lgf, load, WHOLE, mem_s32)
UNARY(llgc, load, WHOLE, mem_u8)
UNARY(llgh, load, WHOLE, mem_u16)
UNARY(llgf, load, WHOLE, mem_u32)
UNARY(lgrl, load, WHOLE, rel_u64)
UNARY(lghrl, load, WHOLE, rel_s16)
UNARY(lgfrl, load, WHOLE, rel_s32)
UNARY(llghrl, load, WHOLE, rel_u16)
UNARY(llgfrl, load, WHOLE, rel_u32)
UNARY(lghi, load, WHOLE, i2)
UNARY(lgfi, load, WHOLE, i2)
UNARY(llilf, load, WHOLE, i2_u32)
UNARY(llill, load, WHOLE, i2_u16)
UNARY(lfh, load, HIGH, mem_u32)
UNARY(lbh, load, HIGH, mem_s8)
UNARY(lhh, load, HIGH, mem_s16)
UNARY(llch, load, HIGH, mem_u8)
UNARY(llhh, load, HIGH, mem_u16)
UNARY(iihf, load, HIGH, i2)
UNARY(la, load, address_part(cpu), address)
UNARY(lay, load, address_part(cpu), address)
UNARY(larl, load, address_part(cpu), relative)

static int from_mem_u31(struct cpu *cpu, const struct insn *in, u64 *value)
{
	int rc = from_mem_u32(cpu, in, value);

	*value &= INT32_MAX;
	return rc;
}

UNARY(llgt, load, WHOLE, mem_u31)

static int load_and_trap(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	set_part(cpu, part, in->r1, value);
	return trap_if(cpu, !value);
}

UNARY(lat, load_and_trap, LOW, mem_u32)
UNARY(lfhat, load_and_trap, HIGH, mem_u32)
UNARY(lgat, load_and_trap, WHOLE, mem_u64)
UNARY(llgfat, load_and_trap, WHOLE, mem_u32)
UNARY(llgtat, load_and_trap, WHOLE, mem_u31)

static int load_and_test(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	set_part(cpu, part, in->r1, value);
	return set_signed_cc(cpu, part, value, false);
}

UNARY(ltr, load_and_test, LOW, r2)
UNARY(lt, load_and_test, LOW, mem_u32)
UNARY(ltgr, load_and_test, WHOLE, r2)
UNARY(ltgfr, load_and_test, WHOLE, r2_s32)
UNARY(ltg, load_and_test, WHOLE, mem_u64)
UNARY(ltgf, load_and_test, WHOLE, mem_s32)

static int load_reversed(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	return load(cpu, in, part, __builtin_bswap64(value) >> (64 - part_bits(part)));
}

UNARY(lrvr, load_reversed, LOW, r2)
UNARY(lrv, load_reversed, LOW, mem_u32)
UNARY(lrvgr, load_reversed, WHOLE, r2)
UNARY(lrvg, load_reversed, WHOLE, mem_u64)

static int insert_reversed(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	set_bits(cpu, in->r1, 0xffff, __builtin_bswap16(value));
	return 0;
}

UNARY(lrvh, insert_reversed, LOW, mem_u16)

static int insert_character(struct cpu *cpu, const struct insn *in, enum part part, u64 value)
{
	set_bits(cpu, in->r1, 0xff, value);
	return 0;
}

UNARY(ic, insert_character, LOW, mem_u8)
UNARY(icy, insert_character, LOW, mem_u8)

static int insert_halfword(struct cpu *cpu, const struct insn *in, unsigned int shift)
{
	set_bits(cpu, in->r1, 0xffffULL << shift, (u64)in->i2 << shift);
	return 0;
}

VARIANT(iihh, insert_halfword, 48)
VARIANT(iihl, insert_halfword, 32)
VARIANT(iilh, insert_halfword, 16)
VARIANT(iill, insert_halfword, 0)

VARIANT(llihh, load, WHOLE, (u64)(u16)in->i2 << 48)
VARIANT(llihl, load, WHOLE, (u64)(u16)in->i2 << 32)
VARIANT(llilh, load, WHOLE, (u64)(u16)in->i2 << 16)
VARIANT(llihf, load, WHOLE, (u64)in->i2 << 32)

/* A model may check the operand when the condition fails. This one does not. */
#define ON_CONDITION(mnemonic, unconditional)                                            \
	HANDLER(mnemonic)                                                                \
	{                                                                                \
		return selects(in->m3, cpu->regs->cc) ? op_##unconditional(cpu, in) : 0; \
	}

ON_CONDITION(locr, lr)
ON_CONDITION(locgr, lgr)
ON_CONDITION(loc, l)
ON_CONDITION(locg, lg)
ON_CONDITION(stoc, st)
ON_CONDITION(stocg, stg)
