// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Stores of one general register or of an immediate. */
#include "operand.h"

static int store(struct cpu *cpu, const struct insn *in, enum part part, unsigned int len)
{
	return access_store(cpu, second_address(cpu, in), in->b2, len, get_part(cpu, part, in->r1));
}

VARIANT(stc, store, LOW, 1)
VARIANT(stcy, store, LOW, 1)
VARIANT(sth, store, LOW, 2)
VARIANT(sthy, store, LOW, 2)
VARIANT(st, store, LOW, 4)
VARIANT(sty, store, LOW, 4)
VARIANT(stg, store, WHOLE, 8)
VARIANT(stch, store, HIGH, 1)
VARIANT(sthh, store, HIGH, 2)
VARIANT(stfh, store, HIGH, 4)

static int store_reversed(struct cpu *cpu, const struct insn *in, unsigned int len)
{
	u64 value = __builtin_bswap64(cpu->regs->gprs[in->r1]) >> (64 - 8 * len);

	return access_store(cpu, second_address(cpu, in), in->b2, len, value);
}

VARIANT(strvh, store_reversed, 2)
VARIANT(strv, store_reversed, 4)
VARIANT(strvg, store_reversed, 8)

static int store_relative(struct cpu *cpu, const struct insn *in, unsigned int len)
{
	u64 addr = relative_address(cpu, in->i2);

	if (addr % len)
		return PGM_SPECIFICATION;
	return access_store(cpu, addr, AR_INSTRUCTION_SPACE, len, cpu->regs->gprs[in->r1]);
}

VARIANT(sthrl, store_relative, 2)
VARIANT(strl, store_relative, 4)
VARIANT(stgrl, store_relative, 8)

static int move_immediate(struct cpu *cpu, const struct insn *in, unsigned int len)
{
	return access_store(cpu, first_address(cpu, in), in->b1, len, in->i2);
}

VARIANT(mvi, move_immediate, 1)
VARIANT(mviy, move_immediate, 1)
VARIANT(mvhhi, move_immediate, 2)
VARIANT(mvhi, move_immediate, 4)
VARIANT(mvghi, move_immediate, 8)
