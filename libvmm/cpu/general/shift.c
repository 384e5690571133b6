// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Shifts, rotations, and the instructions that rotate and then work on selected bits. */
#include "alu.h"

SOURCE(amount, second_address(cpu, in) & 63)

static int left_logical(struct cpu *cpu, const struct insn *in, enum part part, u64 value, u64 by)
{
	set_part(cpu, part, in->r1, value << by);
	return 0;
}

static int right_logical(struct cpu *cpu, const struct insn *in, enum part part, u64 value, u64 by)
{
	set_part(cpu, part, in->r1, as_unsigned(part, value) >> by);
	return 0;
}

/* The sign stays. Returns whether a bit unlike it was shifted out. */
static bool shift_numeric_bits(enum part part, u64 *value, unsigned int by)
{
	s128 exact = as_signed(part, *value) * ((s128)1 << by);
	u64 sign = 1ULL << (part_bits(part) - 1);

	*value = (*value & sign) | (exact & (sign - 1));
	return exact != as_signed(part, *value);
}

static int left(struct cpu *cpu, const struct insn *in, enum part part, u64 value, u64 by)
{
	bool overflow = shift_numeric_bits(part, &value, by);

	set_part(cpu, part, in->r1, value);
	return set_signed_cc(cpu, part, value, overflow);
}

static int right(struct cpu *cpu, const struct insn *in, enum part part, u64 value, u64 by)
{
	value = as_signed(part, value) >> by;
	set_part(cpu, part, in->r1, value);
	return set_signed_cc(cpu, part, value, false);
}

static u64 rotate_left(u64 value, unsigned int by)
{
	return value << (by & 63) | value >> (-by & 63);
}

static int rotate(struct cpu *cpu, const struct insn *in, enum part part, u64 value, u64 by)
{
	if (part == LOW)
		value = value << 32 | (u32)value;
	set_part(cpu, part, in->r1, rotate_left(value, by));
	return 0;
}

BINARY(sll, left_logical, LOW, r1, amount)
BINARY(sllk, left_logical, LOW, r3, amount)
BINARY(sllg, left_logical, WHOLE, r3, amount)
BINARY(srl, right_logical, LOW, r1, amount)
BINARY(srlk, right_logical, LOW, r3, amount)
BINARY(srlg, right_logical, WHOLE, r3, amount)
BINARY(sla, left, LOW, r1, amount)
BINARY(slak, left, LOW, r3, amount)
BINARY(slag, left, WHOLE, r3, amount)
BINARY(sra, right, LOW, r1, amount)
BINARY(srak, right, LOW, r3, amount)
BINARY(srag, right, WHOLE, r3, amount)
BINARY(rll, rotate, LOW, r3, amount)
BINARY(rllg, rotate, WHOLE, r3, amount)

enum direction {
	LEFT,
	RIGHT,
};

static int shift_pair(struct cpu *cpu, const struct insn *in, enum direction direction,
		      bool is_signed)
{
	unsigned int by = second_address(cpu, in) & 63;
	bool overflow = false;
	u64 value;

	if (in->r1 & 1)
		return PGM_SPECIFICATION;
	value = get_pair(cpu, LOW, in->r1);
	if (direction == RIGHT)
		value = is_signed ? (u64)((s64)value >> by) : value >> by;
	else if (is_signed)
		overflow = shift_numeric_bits(WHOLE, &value, by);
	else
		value <<= by;
	set_pair(cpu, LOW, in->r1, value);
	return is_signed ? set_signed_cc(cpu, WHOLE, value, overflow) : 0;
}

VARIANT(sldl, shift_pair, LEFT, false)
VARIANT(srdl, shift_pair, RIGHT, false)
VARIANT(slda, shift_pair, LEFT, true)
VARIANT(srda, shift_pair, RIGHT, true)

#define I3_TEST_ONLY 0x80
#define I4_ZERO_REMAINING 0x80

/* Bits I3 to I4 of a part, wrapping within it. */
static u64 selected_bits(const struct insn *in, enum part part)
{
	unsigned int start = in->i3 & (part_bits(part) - 1);
	unsigned int end = in->i4 & (part_bits(part) - 1);
	u64 all = as_unsigned(part, ~0ULL);
	u64 from_start = all >> start;
	u64 to_end = all ^ all >> end >> 1;

	return start <= end ? from_start & to_end : from_start | to_end;
}

static u64 rotated(const struct cpu *cpu, const struct insn *in)
{
	return rotate_left(cpu->regs->gprs[in->r2], in->i5);
}

static int rotate_then_insert(struct cpu *cpu, const struct insn *in, enum part part)
{
	u64 mask = selected_bits(in, part);
	u64 kept = in->i4 & I4_ZERO_REMAINING ? 0 : get_part(cpu, part, in->r1) & ~mask;
	u64 result = kept | (rotated(cpu, in) >> (part == HIGH ? 32 : 0) & mask);

	set_part(cpu, part, in->r1, result);
	return 0;
}

HANDLER(risbg)
{
	rotate_then_insert(cpu, in, WHOLE);
	return set_signed_cc(cpu, WHOLE, cpu->regs->gprs[in->r1], false);
}

VARIANT(risbgn, rotate_then_insert, WHOLE)
VARIANT(risbhg, rotate_then_insert, HIGH)
VARIANT(risblg, rotate_then_insert, LOW)

static int rotate_then(struct cpu *cpu, const struct insn *in, enum bitwise how)
{
	u64 mask = selected_bits(in, WHOLE);
	u64 result = bitwise(how, cpu->regs->gprs[in->r1], rotated(cpu, in));

	if (!(in->i3 & I3_TEST_ONLY))
		set_bits(cpu, in->r1, mask, result);
	return set_cc(cpu, (result & mask) != 0);
}

VARIANT(rnsbg, rotate_then, AND)
VARIANT(rosbg, rotate_then, OR)
VARIANT(rxsbg, rotate_then, XOR)
