// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Loads and stores of registers R1 to R3, which wrap from 15 to 0. */
#include "operand.h"

union block {
	u32 words[16];
	u64 doublewords[16];
};

static unsigned int count(const struct insn *in)
{
	return ((in->r3 - in->r1) & 15) + 1;
}

static unsigned int nth(const struct insn *in, unsigned int i)
{
	return (in->r1 + i) & 15;
}

static int read_block(struct cpu *cpu, const struct insn *in, union block *block, unsigned int size)
{
	return access_read(cpu, second_address(cpu, in), in->b2, block, count(in) * size);
}

static int write_block(struct cpu *cpu, const struct insn *in, const union block *block,
		       unsigned int size)
{
	return access_write(cpu, second_address(cpu, in), in->b2, block, count(in) * size);
}

static void set_registers(struct cpu *cpu, const struct insn *in, enum part part,
			  const union block *block)
{
	for (unsigned int i = 0; i < count(in); i++)
		set_part(cpu, part, nth(in, i),
			 part == WHOLE ? be64_to_cpu(block->doublewords[i]) :
					 be32_to_cpu(block->words[i]));
}

static int load_multiple(struct cpu *cpu, const struct insn *in, enum part part)
{
	union block block;
	int rc = read_block(cpu, in, &block, part_bytes(part));

	if (!rc)
		set_registers(cpu, in, part, &block);
	return rc;
}

VARIANT(lm, load_multiple, LOW)
VARIANT(lmy, load_multiple, LOW)
VARIANT(lmh, load_multiple, HIGH)
VARIANT(lmg, load_multiple, WHOLE)

HANDLER(lmd)
{
	union block high, low;
	int rc = read_block(cpu, in, &high, sizeof(u32));

	if (!rc)
		rc = access_read(cpu, fourth_address(cpu, in), in->b4, &low,
				 count(in) * sizeof(u32));
	if (rc)
		return rc;
	set_registers(cpu, in, HIGH, &high);
	set_registers(cpu, in, LOW, &low);
	return 0;
}

static int store_multiple(struct cpu *cpu, const struct insn *in, enum part part)
{
	union block block;

	for (unsigned int i = 0; i < count(in); i++) {
		u64 value = get_part(cpu, part, nth(in, i));

		if (part == WHOLE)
			block.doublewords[i] = cpu_to_be64(value);
		else
			block.words[i] = cpu_to_be32(value);
	}
	return write_block(cpu, in, &block, part_bytes(part));
}

VARIANT(stm, store_multiple, LOW)
VARIANT(stmy, store_multiple, LOW)
VARIANT(stmh, store_multiple, HIGH)
VARIANT(stmg, store_multiple, WHOLE)

HANDLER(lam)
{
	union block block;
	int rc;

	if (second_address(cpu, in) % sizeof(u32))
		return PGM_SPECIFICATION;
	rc = read_block(cpu, in, &block, sizeof(u32));
	if (rc)
		return rc;
	for (unsigned int i = 0; i < count(in); i++)
		cpu->regs->acrs[nth(in, i)] = be32_to_cpu(block.words[i]);
	return 0;
}

HANDLER(stam)
{
	union block block;

	if (second_address(cpu, in) % sizeof(u32))
		return PGM_SPECIFICATION;
	for (unsigned int i = 0; i < count(in); i++)
		block.words[i] = cpu_to_be32(cpu->regs->acrs[nth(in, i)]);
	return write_block(cpu, in, &block, sizeof(u32));
}

VARIANT(lamy, op_lam)
VARIANT(stamy, op_stam)
