// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Floating-point support, and binary floating point on SSE.
 *
 * Arithmetic is inline only with no IEEE trap enabled and rounding to nearest. The host then
 * differs in two ways: it picks other NaNs, and it looks for underflow after rounding, which shows
 * only in a result of the least normal magnitude. Both go to the interpreter, and any flag that
 * the host has raised by then is one that the interpreter raises too.
 */
#include "emit.h"

#define RESULT 0
#define LEFT 1
#define RIGHT 2

#define ROUND_TOWARD_ZERO 5

static bool is_in_storage(const struct insn *in)
{
	enum insn_format format = insn_table[in->id].format;

	return format == FORMAT_RX_a || format == FORMAT_RXY_a || format == FORMAT_RXE ||
	       format == FORMAT_RXF;
}

/* Into RDX. */
static void load_second(struct translation *t, int size)
{
	x86_load_swapped(t->x, size, RDX, access_operand(t, second_address(t), size, ZA_FETCH));
}

/* As an operand of an SSE instruction. One from storage is also in RDX. */
static struct operand second_float(struct translation *t, const struct insn *in, int size)
{
	if (!is_in_storage(in))
		return fpr_for_sse(t, in->r2, size);
	load_second(t, size);
	x86_to_xmm(t->x, size, RIGHT, TEMP_D);
	return x86_reg(RIGHT);
}

static void copy_to_result(struct translation *t, struct operand value, int size)
{
	x86_to_xmm(t->x, x86_is_reg(value) ? 16 : size, RESULT, value);
}

bool emit_float_load(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (is_in_storage(in)) {
		load_second(t, r->size);
		fpr_set_bits(t, in->r1, r->size, RDX);
	} else {
		fpr_copy(t, in->r1, in->r2, r->size);
	}
	return true;
}

bool emit_float_store(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory = access_operand(t, second_address(t), r->size, ZA_STORE);

	fpr_load_bits(t, RDX, in->r1, r->size);
	x86_store_swapped(t->x, r->size, memory, RDX);
	return true;
}

bool emit_float_zero(struct translation *t, const struct insn *in, const struct recipe *r)
{
	x86_mov(t->x, 4, TEMP_D, x86_imm(0));
	fpr_set_bits(t, in->r1, r->size, RDX);
	return true;
}

bool emit_float_from_gpr(struct translation *t, const struct insn *in, const struct recipe *r)
{
	fpr_set_bits(t, in->r1, 8, gpr_load(t, in->r2, 8, RAX));
	return true;
}

bool emit_float_to_gpr(struct translation *t, const struct insn *in, const struct recipe *r)
{
	enum x86_reg to = gpr_target(t, in->r1, RAX);

	fpr_load_bits(t, to, in->r2, 8);
	gpr_set(t, in->r1, 8, x86_reg(to));
	return true;
}

static void set_cc_by_sign(struct translation *t, unsigned int fpr, int size)
{
	cc_set(t, CC_FLOAT, size, fpr_home(fpr, size), x86_imm(0));
}

/* @op is the enum x86_bit for the sign. */
bool emit_float_sign(struct translation *t, const struct insn *in, const struct recipe *r)
{
	static const u64 infinity_without_sign[2] = { 0xff000000, 0xffe0000000000000 };

	fpr_load_bits(t, RDX, in->r2, r->size);
	/* Comparing a signalling NaN would raise a flag, which most of these must not. */
	if (r->cc) {
		x86_lea(t->x, r->size, RAX, x86_indexed(RDX, RDX, 0, 0));
		x86_alu(t->x, X86_CMP, r->size, TEMP_A,
			constant(t, r->size, infinity_without_sign[r->size == 8], RCX));
		bail_if(t, X86_A);
	}
	if (r->op != X86_BT)
		x86_bit(t->x, r->op, r->size, TEMP_D, 8 * r->size - 1);
	fpr_set_bits(t, in->r1, r->size, RDX);
	if (r->cc)
		set_cc_by_sign(t, in->r1, r->size);
	return true;
}

static void deliver(struct translation *t, unsigned int fpr, int size, bool may_underflow)
{
	const struct float_constants *constants = t->thunks->constants;

	if (may_underflow) {
		x86_packed(t->x, X86_PAND, LEFT, RESULT,
			   x86_near(t->x, constants->magnitude_mask[size == 8]));
		x86_compare_quietly(t->x, size, LEFT,
				    x86_near(t->x, constants->least_normal[size == 8]));
		bail_if(t, X86_E); /* or unordered */
	} else {
		x86_compare_quietly(t->x, size, RESULT, x86_reg(RESULT));
		bail_if(t, X86_P);
	}
	fpr_set_result(t, fpr, size, RESULT);
}

/* @op is an enum x86_scalar, here and in the next. */
bool emit_float_arithmetic(struct translation *t, const struct insn *in, const struct recipe *r)
{
	unsigned int left = RESULT;
	struct operand right;

	if (insn_table[in->id].format == FORMAT_RRF_e && (in->m3 || in->m4))
		return false;
	right = second_float(t, in, r->from);
	if (r->op == X86_FSQRT || r->op == X86_FRESIZE) {
		copy_to_result(t, right, r->from);
		right = x86_reg(RESULT);
	} else {
		left = fpr_in_xmm(t, in->r1, r->size, RESULT);
	}
	x86_scalar(t->x, r->op, r->from, RESULT, left, right);
	deliver(t, in->r1, r->size, r->op == X86_FMUL || r->op == X86_FDIV || r->from > r->size);
	if (r->cc)
		set_cc_by_sign(t, in->r1, r->size);
	return true;
}

bool emit_float_fused(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand right = second_float(t, in, r->size);

	copy_to_result(t, fpr_for_sse(t, in->r1, r->size), r->size);
	x86_scalar(t->x, r->op, r->size, RESULT, fpr_in_xmm(t, in->r3, r->size, LEFT), right);
	deliver(t, in->r1, r->size, true);
	return true;
}

bool emit_float_compare(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand right = second_float(t, in, r->size);

	x86_compare_quietly(t->x, r->size, fpr_in_xmm(t, in->r1, r->size, LEFT), right);
	/* @op is set for COMPARE AND SIGNAL. */
	if (r->op)
		bail_if(t, X86_P);
	cc_set_with_flags(t, CC_FLOAT, r->size, fpr_home(in->r1, r->size),
			  is_in_storage(in) ? TEMP_D : fpr_home(in->r2, r->size));
	return true;
}

bool emit_float_from_integer(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (in->m3 || in->m4)
		return false;
	x86_packed(t->x, X86_PXOR, RESULT, RESULT, x86_reg(RESULT));
	x86_from_integer(t->x, r->size, RESULT, r->from, gpr_read(t, in->r2, r->from));
	fpr_set_result(t, in->r1, r->size, RESULT);
	return true;
}

bool emit_float_to_integer(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (in->m3 != ROUND_TOWARD_ZERO || in->m4)
		return false;
	x86_truncate(t->x, r->size, RAX, r->from, fpr_for_sse(t, in->r2, r->from));
	/* The host answers whatever is out of range with the most negative number. */
	x86_alu(t->x, X86_CMP, r->size, TEMP_A, x86_imm(1));
	bail_if(t, X86_O);
	gpr_set(t, in->r1, r->size, TEMP_A);
	set_cc_by_sign(t, in->r2, r->from);
	return true;
}
