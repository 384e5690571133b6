// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Immediate logical operations, tests under mask, shifts and rotations. */
#include "emit.h"

#define LOW_HALF 0xffffffffULL
#define SHIFT_MASK 63
#define TEST_ONLY 0x80 /* in I3 */

/* With *@value, or else RDX, which changes only the bits of @field. Those set the code. */
static void combine_field(struct translation *t, unsigned int gpr, enum x86_alu op, u64 field,
			  const u64 *value)
{
	struct operand home;
	int size = 8;

	if (field <= LOW_HALF) {
		home = gpr_modify(t, gpr, &size);
	} else {
		gpr_read(t, gpr, 8);
		home = gpr_write(t, gpr, 8);
	}
	x86_alu(t->x, op, size, home, value ? constant(t, size, *value, RCX) : TEMP_D);
	size = field <= LOW_HALF ? 4 : 8;
	cc_set(t, CC_NONZERO, size, home,
	       cc_wanted(t) ? constant(t, size, field, RCX) : x86_imm(0));
}

/* @op is an enum x86_alu, @from the immediate's size and @size its byte's number from the right. */
bool emit_logical_immediate(struct translation *t, const struct insn *in, const struct recipe *r)
{
	u64 field = (r->from == 2 ? 0xffff : LOW_HALF) << 8 * r->size;
	u64 value = ((u64)in->i2 << 8 * r->size & field) | (r->op == X86_AND ? ~field : 0);

	combine_field(t, in->r1, r->op, field, &value);
	return true;
}

static void test_under_mask(struct translation *t, enum cc_kind kind, struct operand value,
			    unsigned int mask)
{
	if (!mask)
		cc_set_constant(t, 0);
	else
		cc_set(t, mask & (mask - 1) ? kind : CC_ONE_BIT, 4, value, x86_imm((s32)mask));
}

/* @op is the halfword's shift. */
bool emit_test_register(struct translation *t, const struct insn *in, const struct recipe *r)
{
	int size = r->op < 32 ? 4 : 8;
	struct operand value = gpr_read(t, in->r1, size);

	if (r->op) {
		x86_rorx(t->x, size, RDX, value, r->op);
		value = TEMP_D;
	}
	test_under_mask(t, CC_TEST_HALFWORD, value, (u16)in->i2);
	return true;
}

bool emit_test_storage(struct translation *t, const struct insn *in, const struct recipe *r)
{
	load_number(t, 4, RDX, 1, false, access_operand(t, first_address(t), 1, ZA_FETCH));
	test_under_mask(t, CC_TEST_BYTE, TEMP_D, (u8)in->i2);
	return true;
}

/* Returns a register whose low six bits are the count: RCX, or the base register's own. */
static enum x86_reg variable_count(struct translation *t, const struct insn *in)
{
	enum x86_reg base = gpr_load(t, in->b2, 4, RCX);

	if (!(in->d2 & SHIFT_MASK))
		return base;
	x86_lea(t->x, 4, RCX, x86_mem(base, in->d2 & SHIFT_MASK));
	return RCX;
}

static void shift_by_constant(struct translation *t, const struct recipe *r, enum x86_reg to,
			      unsigned int gpr, int count)
{
	bool drops_high_half = r->op == X86_SHL && count >= 32;
	int size = drops_high_half ? 4 : r->size;

	if (count >= 8 * r->size && r->op != X86_SAR) {
		x86_constant(t->x, to, 0);
		return;
	}
	move(t, size, to, gpr_read(t, gpr, size));
	if (count)
		x86_shift(t->x, r->op, r->size, x86_reg(to), x86_imm(min(count, 8 * r->size - 1)));
}

/* @op is an enum x86_shift. */
bool emit_shift(struct translation *t, const struct insn *in, const struct recipe *r)
{
	unsigned int from = insn_table[in->id].format == FORMAT_RS_a ? in->r1 : in->r3;
	enum x86_reg to = gpr_target(t, in->r1, RAX);
	struct operand home;

	if (in->b2) {
		enum x86_reg count = variable_count(t, in);
		struct operand value = gpr_read(t, from, r->size);

		/* A word is shifted as a doubleword, because its count also goes up to 63. */
		if (r->size == 4 && (r->op != X86_SHL || x86_is_mem(value))) {
			x86_extend(t->x, 8, RAX, 4, r->op == X86_SAR, value);
			value = TEMP_A;
		}
		x86_shiftx(t->x, r->op, 8, to, value, count);
		if (!has_high_halves(t))
			x86_mov(t->x, 4, x86_reg(to), x86_reg(to));
	} else {
		shift_by_constant(t, r, to, from, in->d2 & SHIFT_MASK);
	}
	home = gpr_set(t, in->r1, r->size, x86_reg(to));
	if (r->op == X86_SAR)
		cc_set(t, CC_COMPARE, r->size, home, x86_imm(0));
	return true;
}

/* @op is an enum x86_shift. */
bool emit_shift_pair(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (in->r1 % 2)
		return false;
	move(t, 4, RDX, gpr_read(t, in->r1, 4));
	x86_shift(t->x, X86_SHL, 8, TEMP_D, x86_imm(32));
	move(t, 4, RAX, gpr_read(t, in->r1 + 1, 4));
	x86_alu(t->x, X86_OR, 8, TEMP_D, TEMP_A);
	if (in->b2)
		x86_shiftx(t->x, r->op, 8, RDX, TEMP_D, variable_count(t, in));
	else
		x86_shift(t->x, r->op, 8, TEMP_D, x86_imm(in->d2 & SHIFT_MASK));
	x86_rorx(t->x, 8, RAX, TEMP_D, 32);
	gpr_set(t, in->r1, 4, TEMP_A);
	gpr_set(t, in->r1 + 1, 4, TEMP_D);
	if (r->op == X86_SAR)
		cc_set(t, CC_COMPARE, 8, TEMP_D, x86_imm(0));
	return true;
}

bool emit_rotate(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand value = gpr_read(t, in->r3, r->size);
	enum x86_reg to = gpr_target(t, in->r1, RAX);

	if (in->b2) {
		move(t, 4, RCX, x86_reg(variable_count(t, in)));
		move(t, r->size, to, value);
		x86_shift(t->x, X86_ROL, r->size, x86_reg(to), TEMP_C);
	} else {
		x86_rorx(t->x, r->size, to, value, -in->d2 & (8 * r->size - 1));
	}
	gpr_set(t, in->r1, r->size, x86_reg(to));
	return true;
}

u64 selected_bits(unsigned int first, unsigned int last, unsigned int width)
{
	u64 all = ~0ULL >> (64 - width);
	u64 from_first = all >> first % width, after_last = all >> last % width >> 1;

	return first % width <= last % width ? from_first & ~after_last :
					       (from_first | ~after_last) & all;
}

static void keep_bits(struct translation *t, enum x86_reg to, struct operand value, u64 mask)
{
	if (mask == 0xff || mask == 0xffff || mask == LOW_HALF) {
		x86_extend(t->x, 8, to, __builtin_popcountll(mask) / 8, false, value);
		return;
	}
	move(t, mask <= LOW_HALF ? 4 : 8, to, value);
	if (mask <= LOW_HALF)
		x86_alu(t->x, X86_AND, 4, x86_reg(to), x86_imm((s32)mask));
	else if (~mask)
		x86_alu(t->x, X86_AND, 8, x86_reg(to), constant(t, 8, mask, RCX));
}

/* Puts R2, rotated left by I5, into @to with only the bits of @mask. May use RCX. */
static void select_rotated(struct translation *t, const struct insn *in, enum x86_reg to, u64 mask)
{
	unsigned int left = in->i5 & SHIFT_MASK;
	u64 source_bits = mask >> left | mask << (-left & SHIFT_MASK);
	int size = source_bits <= LOW_HALF ? 4 : 8;
	struct operand value = gpr_read(t, in->r2, size);

	if (left && size == 4 && x86_is_mem(value)) {
		move(t, 4, to, value);
		value = x86_reg(to);
	}
	if (left && (mask == ~0ULL << left || mask == ~0ULL >> (64 - left))) {
		move(t, 8, to, value);
		x86_shift(t->x, mask & 1 ? X86_SHR : X86_SHL, 8, x86_reg(to),
			  x86_imm((s32)(mask & 1 ? 64 - left : left)));
		return;
	}
	if (left) {
		x86_rorx(t->x, 8, to, value, 64 - left);
		value = x86_reg(to);
	}
	keep_bits(t, to, value, mask);
}

static struct operand insert_rotated(struct translation *t, const struct insn *in, u64 mask)
{
	enum x86_reg to;

	select_rotated(t, in, RDX, mask);
	to = gpr_load(t, in->r1, ~mask <= LOW_HALF ? 4 : 8, RAX);
	keep_bits(t, to, x86_reg(to), ~mask);
	x86_alu(t->x, X86_OR, 8, x86_reg(to), TEMP_D);
	return gpr_set(t, in->r1, 8, x86_reg(to));
}

bool emit_rotate_and_insert(struct translation *t, const struct insn *in, const struct recipe *r)
{
	u64 mask = selected_bits((u8)in->i3, (u8)in->i4, 64);
	enum x86_reg to = gpr_target(t, in->r1, RAX);
	struct operand home;

	if (in->i4 & ZERO_REMAINING) {
		select_rotated(t, in, to, mask);
		home = gpr_set(t, in->r1, 8, x86_reg(to));
	} else {
		home = insert_rotated(t, in, mask);
	}
	if (r->cc)
		cc_set(t, CC_COMPARE, 8, home, x86_imm(0));
	return true;
}

/* @op is the word's shift. */
bool emit_rotate_and_insert_word(struct translation *t, const struct insn *in,
				 const struct recipe *r)
{
	u64 mask = selected_bits((u8)in->i3, (u8)in->i4, 32) << r->op;
	enum x86_reg to = gpr_target(t, in->r1, RAX);

	if (r->op && (in->i4 & ZERO_REMAINING) && mask != LOW_HALF << r->op)
		return false;
	if (r->op) {
		insert_rotated(t, in, mask);
	} else if (in->i4 & ZERO_REMAINING) {
		select_rotated(t, in, to, mask);
		gpr_set(t, in->r1, 4, x86_reg(to));
	} else {
		select_rotated(t, in, RDX, mask);
		insert_field(t, in->r1, mask, RDX);
	}
	return true;
}

/* @op is an enum x86_alu. */
bool emit_rotate_and_combine(struct translation *t, const struct insn *in, const struct recipe *r)
{
	u64 mask = selected_bits((u8)in->i3, (u8)in->i4, 64);

	if (in->i3 & TEST_ONLY)
		return false;
	select_rotated(t, in, RDX, mask);
	if (r->op == X86_AND)
		x86_alu(t->x, X86_OR, 8, TEMP_D, constant(t, 8, ~mask, RCX));
	combine_field(t, in->r1, r->op, mask, NULL);
	return true;
}

bool emit_find_leftmost_one(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (in->r1 % 2)
		return false;
	move(t, 8, RDX, gpr_read(t, in->r2, 8));
	x86_lzcnt(t->x, 8, RCX, TEMP_D);
	x86_constant(t->x, RAX, INT64_MAX);
	x86_shiftx(t->x, X86_SHR, 8, RAX, TEMP_A, RCX);
	x86_alu(t->x, X86_AND, 8, TEMP_A, TEMP_D);
	gpr_set(t, in->r1, 8, TEMP_C);
	gpr_set(t, in->r1 + 1, 8, TEMP_A);
	cc_set(t, CC_COMPARE_LOGICAL, 8, TEMP_D, x86_imm(0));
	return true;
}
