// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* BFP arithmetic. */
#include "bfp.h"

/* Subtraction leaves a NaN's sign alone. */
static inline struct bfp change_sign(struct bfp x, enum fp_sign_change change)
{
	x.negative ^= change == FP_INVERT_SIGN && !bfp_is_nan(x);
	return x;
}

/* Exact for short and long operands. */
SPECIALISED struct bfp product(struct bfp a, struct bfp b)
{
	bool negative = a.negative != b.negative;

	if (likely(a.kind == BFP_FINITE && b.kind == BFP_FINITE))
		return bfp_normalise(negative, wide_multiply_sticky(a.fraction, b.fraction),
				     a.exponent + b.exponent);
	if (bfp_is_nan(a) || bfp_is_nan(b))
		return bfp_pick_nan(a, b);
	if (a.kind != BFP_INFINITY && b.kind != BFP_INFINITY)
		return bfp_special(BFP_ZERO, negative);
	if (a.kind == BFP_ZERO || b.kind == BFP_ZERO)
		return BFP_INVALID;
	return bfp_special(BFP_INFINITY, negative);
}

SPECIALISED struct bfp quotient(struct bfp a, struct bfp b, enum fp_length length)
{
	bool negative = a.negative != b.negative;

	if (likely(a.kind == BFP_FINITE && b.kind == BFP_FINITE)) {
		wide fraction =
			wide_divide_sticky(a.fraction >> 1, b.fraction, length == FP_EXTENDED);

		return bfp_normalise(negative, fraction, a.exponent + 1 - b.exponent);
	}
	if (bfp_is_nan(a) || bfp_is_nan(b))
		return bfp_pick_nan(a, b);
	if (a.kind == b.kind)
		return BFP_INVALID;
	if (a.kind < b.kind)
		return bfp_special(BFP_ZERO, negative);
	return bfp_special(a.kind == BFP_FINITE ? BFP_POLE : BFP_INFINITY, negative);
}

static struct bfp root(struct bfp x, enum fp_length length)
{
	int odd = x.exponent & 1;

	if (bfp_is_nan(x) || x.kind == BFP_ZERO)
		return x;
	if (x.negative)
		return BFP_INVALID;
	if (x.kind == BFP_INFINITY)
		return x;
	return bfp_normalise(false, wide_root_sticky(x.fraction >> odd, bfp_precision(length) + 1),
			     (x.exponent + odd) / 2);
}

SPECIALISED int add(struct cpu *cpu, const struct insn *in, enum fp_length length,
		    enum fp_source source, enum fp_sign_change change)
{
	struct bfp_control control = bfp_current_control(cpu);
	struct bfp sum;
	wide image;
	int rc = bfp_begin(cpu, in, length, length, source, &image);

	if (rc)
		return rc;
	sum = bfp_add(bfp_get(cpu, in->r1, length), change_sign(bfp_unpack(image, length), change),
		      control.mode);
	rc = bfp_deliver(cpu, in->r1, sum, length, control);
	/* A tiny sum is exact, so rounding never changes the condition code. */
	if (!ieee_suppressed(cpu, rc))
		cpu->regs->cc = bfp_cc(sum);
	return rc;
}

FP_HANDLER(aebr, add, FP_SHORT, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(adbr, add, FP_LONG, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(axbr, add, FP_EXTENDED, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(aeb, add, FP_SHORT, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(adb, add, FP_LONG, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(sebr, add, FP_SHORT, FP_REGISTER, FP_INVERT_SIGN)
FP_HANDLER(sdbr, add, FP_LONG, FP_REGISTER, FP_INVERT_SIGN)
FP_HANDLER(sxbr, add, FP_EXTENDED, FP_REGISTER, FP_INVERT_SIGN)
FP_HANDLER(seb, add, FP_SHORT, FP_STORAGE, FP_INVERT_SIGN)
FP_HANDLER(sdb, add, FP_LONG, FP_STORAGE, FP_INVERT_SIGN)

SPECIALISED int multiply(struct cpu *cpu, const struct insn *in, enum fp_length to,
			 enum fp_length from, enum fp_source source)
{
	wide image;
	int rc = bfp_begin(cpu, in, to, from, source, &image);

	if (rc)
		return rc;
	return bfp_deliver(cpu, in->r1,
			   product(bfp_get(cpu, in->r1, from), bfp_unpack(image, from)), to,
			   bfp_current_control(cpu));
}

FP_HANDLER(meebr, multiply, FP_SHORT, FP_SHORT, FP_REGISTER)
FP_HANDLER(mdebr, multiply, FP_LONG, FP_SHORT, FP_REGISTER)
FP_HANDLER(mdbr, multiply, FP_LONG, FP_LONG, FP_REGISTER)
FP_HANDLER(mxdbr, multiply, FP_EXTENDED, FP_LONG, FP_REGISTER)
FP_HANDLER(mxbr, multiply, FP_EXTENDED, FP_EXTENDED, FP_REGISTER)
FP_HANDLER(meeb, multiply, FP_SHORT, FP_SHORT, FP_STORAGE)
FP_HANDLER(mdeb, multiply, FP_LONG, FP_SHORT, FP_STORAGE)
FP_HANDLER(mdb, multiply, FP_LONG, FP_LONG, FP_STORAGE)
FP_HANDLER(mxdb, multiply, FP_EXTENDED, FP_LONG, FP_STORAGE)

/* NaNs take precedence in the order third, second, first operand. */
SPECIALISED int multiply_and_add(struct cpu *cpu, const struct insn *in, enum fp_length length,
				 enum fp_source source, enum fp_sign_change change)
{
	struct bfp_control control = bfp_current_control(cpu);
	struct bfp exact, addend;
	wide image;
	int rc = bfp_begin(cpu, in, length, length, source, &image);

	if (rc)
		return rc;
	exact = product(bfp_get(cpu, in->r3, length), bfp_unpack(image, length));
	addend = change_sign(bfp_get(cpu, in->r1, length), change);
	return bfp_deliver(cpu, in->r1, bfp_add(exact, addend, control.mode), length, control);
}

FP_HANDLER(maebr, multiply_and_add, FP_SHORT, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(madbr, multiply_and_add, FP_LONG, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(maeb, multiply_and_add, FP_SHORT, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(madb, multiply_and_add, FP_LONG, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(msebr, multiply_and_add, FP_SHORT, FP_REGISTER, FP_INVERT_SIGN)
FP_HANDLER(msdbr, multiply_and_add, FP_LONG, FP_REGISTER, FP_INVERT_SIGN)
FP_HANDLER(mseb, multiply_and_add, FP_SHORT, FP_STORAGE, FP_INVERT_SIGN)
FP_HANDLER(msdb, multiply_and_add, FP_LONG, FP_STORAGE, FP_INVERT_SIGN)

SPECIALISED int divide(struct cpu *cpu, const struct insn *in, enum fp_length length,
		       enum fp_source source)
{
	struct bfp result;
	wide image;
	int rc = bfp_begin(cpu, in, length, length, source, &image);

	if (rc)
		return rc;
	result = quotient(bfp_get(cpu, in->r1, length), bfp_unpack(image, length), length);
	return bfp_deliver(cpu, in->r1, result, length, bfp_current_control(cpu));
}

FP_HANDLER(debr, divide, FP_SHORT, FP_REGISTER)
FP_HANDLER(ddbr, divide, FP_LONG, FP_REGISTER)
FP_HANDLER(dxbr, divide, FP_EXTENDED, FP_REGISTER)
FP_HANDLER(deb, divide, FP_SHORT, FP_STORAGE)
FP_HANDLER(ddb, divide, FP_LONG, FP_STORAGE)

static int square_root(struct cpu *cpu, const struct insn *in, enum fp_length length,
		       enum fp_source source)
{
	wide image;
	int rc = bfp_begin(cpu, in, length, length, source, &image);

	if (rc)
		return rc;
	return bfp_deliver(cpu, in->r1, root(bfp_unpack(image, length), length), length,
			   bfp_current_control(cpu));
}

FP_HANDLER(sqebr, square_root, FP_SHORT, FP_REGISTER)
FP_HANDLER(sqdbr, square_root, FP_LONG, FP_REGISTER)
FP_HANDLER(sqxbr, square_root, FP_EXTENDED, FP_REGISTER)
FP_HANDLER(sqeb, square_root, FP_SHORT, FP_STORAGE)
FP_HANDLER(sqdb, square_root, FP_LONG, FP_STORAGE)
