// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Fixed-point arithmetic and comparison, and the logical operations of the same shapes. */
#include "emit.h"

#define CC_WITH_CARRY 3 /* as branch masks */
#define CC_WITH_BORROW 12

static unsigned int left_gpr(const struct insn *in)
{
	switch (insn_table[in->id].format) {
	case FORMAT_RRF_a:
		return in->r2;
	case FORMAT_RIE_d:
		return in->r3;
	default:
		return in->r1;
	}
}

static bool has_register_operands(const struct insn *in)
{
	return insn_table[in->id].format == FORMAT_RR || insn_table[in->id].format == FORMAT_RRE;
}

/* @right is not in RAX, and is in R1's place only if @left is too. */
static struct operand operate(struct translation *t, enum x86_alu op, int size, unsigned int r1,
			      struct operand left, struct operand right)
{
	struct operand home = gpr_write(t, r1, size);
	enum x86_reg to = gpr_target(t, r1, RAX);

	if (x86_same(home, left) && !x86_is_mem(right)) {
		x86_alu(t->x, op, size, home, right);
		return home;
	}
	move(t, size, to, left);
	x86_alu(t->x, op, size, x86_reg(to), right);
	return gpr_set(t, r1, size, x86_reg(to));
}

/* @op is an enum x86_alu. */
bool emit_binary(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand left, right, home = gpr_home(t, in->r1);
	bool recipe_has_right = r->cc != CC_NONZERO;

	if (has_register_operands(in) && in->r1 == in->r2 && r->from == r->size &&
	    (r->op == X86_SUB || r->op == X86_XOR)) {
		gpr_set(t, in->r1, r->size, x86_imm(0));
		cc_set_constant(t, r->cc == CC_SUBTRACT_LOGICAL ? 2 : 0);
		return true;
	}
	right = second_operand(t, r, RDX);
	left = gpr_read(t, left_gpr(in), r->size);
	if (x86_same(right, home) &&
	    (!x86_same(left, home) || (recipe_has_right && cc_wanted(t)))) {
		move(t, r->size, RDX, right);
		right = TEMP_D;
	}
	if (r->op == X86_ADD && !x86_same(left, home) && x86_is_reg(left) && !x86_is_mem(right)) {
		enum x86_reg to = gpr_target(t, in->r1, RAX);

		x86_lea(t->x, r->size, to, x86_indexed(left.reg, right.reg, 0, right.value));
		cc_set(t, r->cc, r->size, gpr_set(t, in->r1, r->size, x86_reg(to)), right);
		return true;
	}
	operate(t, r->op, r->size, in->r1, left, right);
	cc_set_with_flags(t, r->cc, r->size, home, recipe_has_right ? right : x86_imm(-1));
	return true;
}

/* @op is X86_ADC or X86_SBB. */
bool emit_with_carry(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand right;
	enum x86_cond carry;

	/* A test of a literal code leaves the operand's temporary alone. */
	if (!has_register_operands(in))
		cc_make_literal(t);
	right = second_operand(t, r, RDX);
	carry = cc_test_simply(t, r->op == X86_ADC ? CC_WITH_CARRY : CC_WITH_BORROW);
	if (carry != X86_B) {
		x86_setcc(t->x, carry, RAX);
		x86_alu(t->x, X86_ADD, 1, TEMP_A, x86_imm(-1));
	}
	operate(t, r->op, r->size, in->r1, gpr_read(t, in->r1, r->size), right);
	cc_set_from_flags(t, r->cc);
	return true;
}

bool emit_compare(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand right = second_operand(t, r, RDX);

	cc_set(t, r->cc, r->size, gpr_read(t, in->r1, r->size), right);
	return true;
}

/* With an immediate; @from is the size in storage. */
bool emit_compare_storage(struct translation *t, const struct insn *in, const struct recipe *r)
{
	s32 value = r->is_signed ? in->i2 : r->from == 1 ? (u8)in->i2 : (u16)in->i2;

	load_number(t, r->size, RDX, r->from, r->is_signed,
		    access_operand(t, first_address(t), r->from, ZA_FETCH));
	cc_set(t, r->cc, r->size, TEMP_D, x86_imm(value));
	return true;
}

enum x86_cond compare_for_mask(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand right = second_operand(t, r, RCX), left = gpr_read(t, in->r1, r->size);

	if (x86_is_mem(right))
		left = x86_reg(gpr_load(t, in->r1, r->size, RAX));
	if (x86_is_reg(left) && x86_same(right, x86_imm(0)))
		x86_test(t->x, r->size, left, left);
	else
		x86_alu(t->x, X86_CMP, r->size, left, right);
	return cc_compare_condition(r->cc, in->m3);
}

bool emit_compare_and_trap(struct translation *t, const struct insn *in, const struct recipe *r)
{
	bail_if(t, compare_for_mask(t, in, r));
	return true;
}

/* Returns where the negated second operand is. The operand itself is then in RDX. */
static enum x86_reg negate_second(struct translation *t, const struct insn *in,
				  const struct recipe *r)
{
	enum x86_reg to = gpr_target(t, in->r1, RAX);
	struct operand value = second_operand(t, r, RDX);

	move(t, r->size, RDX, value);
	move(t, r->size, to, x86_is_reg(value) ? value : TEMP_D);
	x86_unary(t->x, X86_NEG, r->size, x86_reg(to));
	return to;
}

bool emit_complement(struct translation *t, const struct insn *in, const struct recipe *r)
{
	enum x86_reg to = negate_second(t, in, r);

	cc_set_with_flags(t, CC_SUBTRACT, r->size, gpr_set(t, in->r1, r->size, x86_reg(to)),
			  TEMP_D);
	return true;
}

/* @op is the enum x86_cond of a negation that has the wrong sign. */
bool emit_magnitude(struct translation *t, const struct insn *in, const struct recipe *r)
{
	enum x86_reg to = negate_second(t, in, r);

	x86_cmov(t->x, r->op, r->size, to, TEMP_D);
	cc_set(t, r->cc, r->size, gpr_set(t, in->r1, r->size, x86_reg(to)), x86_imm(0));
	return true;
}

bool emit_multiply(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand right = second_operand(t, r, RDX);
	enum x86_reg to = gpr_load(t, in->r1, r->size, RAX);

	if (x86_is_imm(right))
		x86_imul_imm(t->x, r->size, to, x86_reg(to), right.value);
	else
		x86_imul(t->x, r->size, to, right);
	gpr_set(t, in->r1, r->size, x86_reg(to));
	return true;
}

static void set_pair(struct translation *t, unsigned int r1, int size)
{
	gpr_set(t, r1, size, TEMP_D);
	gpr_set(t, r1 + 1, size, TEMP_A);
}

/* @op is X86_MUL or X86_IMUL. */
bool emit_multiply_pair(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand right;

	if (in->r1 % 2)
		return false;
	right = second_operand(t, r, RCX);
	move(t, r->size, RAX, gpr_read(t, in->r1 + 1, r->size));
	x86_unary(t->x, r->op, r->size, right);
	set_pair(t, in->r1, r->size);
	return true;
}

bool emit_divide_logical(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand divisor;

	if (in->r1 % 2)
		return false;
	divisor = second_operand(t, r, RCX);
	move(t, r->size, RDX, gpr_read(t, in->r1, r->size));
	x86_alu(t->x, X86_CMP, r->size, TEMP_D, divisor);
	bail_if(t, X86_AE);
	move(t, r->size, RAX, gpr_read(t, in->r1 + 1, r->size));
	x86_unary(t->x, X86_DIV, r->size, divisor);
	set_pair(t, in->r1, r->size);
	return true;
}

/* Into RCX. The host traps on a divisor of 0 and may on one of -1, so those are interpreted. */
static void load_signed_divisor(struct translation *t, const struct recipe *r)
{
	move(t, 8, RCX, second_operand(t, r, RCX));
	x86_lea(t->x, 8, RAX, x86_mem(RCX, 1));
	x86_alu(t->x, X86_CMP, 8, TEMP_A, x86_imm(1));
	bail_if(t, X86_BE);
}

static void divide_signed(struct translation *t)
{
	x86_sign_to_rdx(t->x, 8);
	x86_unary(t->x, X86_IDIV, 8, TEMP_C);
}

bool emit_divide(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (in->r1 % 2)
		return false;
	load_signed_divisor(t, r);
	move(t, 4, RAX, gpr_read(t, in->r1, 4));
	x86_shift(t->x, X86_SHL, 8, TEMP_A, x86_imm(32));
	move(t, 4, RDX, gpr_read(t, in->r1 + 1, 4));
	x86_alu(t->x, X86_OR, 8, TEMP_A, TEMP_D);
	divide_signed(t);
	x86_extend(t->x, 8, RCX, 4, true, TEMP_A);
	x86_alu(t->x, X86_CMP, 8, TEMP_A, TEMP_C);
	bail_if(t, X86_NE);
	set_pair(t, in->r1, 4);
	return true;
}

bool emit_divide_single(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (in->r1 % 2)
		return false;
	load_signed_divisor(t, r);
	move(t, 8, RAX, gpr_read(t, in->r1 + 1, 8));
	divide_signed(t);
	set_pair(t, in->r1, 8);
	return true;
}
