// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * DIVIDE TO INTEGER. When the integer quotient has more bits than the format, the instruction
 * gives its leading bits and a partial remainder, and the program runs it again.
 */
#include "bfp.h"

/* The bits of the condition code. */
#define CC_QUOTIENT_SPECIAL 1 /* it is a NaN, or it overflowed and is scaled */
#define CC_PARTIAL 2

struct division {
	struct bfp quotient;
	struct bfp remainder;
	bool partial;
};

/* A fraction that rounds as @remainder / @divisor does. */
static wide rounding_fraction(struct bfp remainder, struct bfp divisor)
{
	if (remainder.kind == BFP_ZERO)
		return 0;
	remainder.exponent++;
	return WIDE_TOP + ((wide)bfp_compare_magnitudes(remainder, divisor) << 126);
}

static struct division divide_finite(struct bfp a, struct bfp b, int precision, enum rounding mode)
{
	wide dividend = a.fraction >> (128 - precision), divisor = b.fraction >> (128 - precision);
	int distance = a.exponent - b.exponent;
	int shift = min(distance, precision - (dividend >= divisor));
	bool negative = a.negative != b.negative;
	struct division result = { .remainder = a };
	struct rounded integer = { 0 };

	if (shift >= 0) {
		integer.magnitude = (dividend << shift) / divisor;
		result.remainder = bfp_normalise(a.negative, (dividend << shift) % divisor,
						 a.exponent - precision - shift + 128);
	}
	if (shift < distance) {
		result.partial = result.remainder.kind != BFP_ZERO;
	} else {
		integer = round_parts(integer.magnitude, rounding_fraction(result.remainder, b),
				      negative, mode);
		b.negative = !a.negative;
		if (integer.incremented)
			result.remainder = bfp_add(result.remainder, b, mode);
	}
	result.quotient = bfp_normalise(negative, integer.magnitude, 128 + distance - shift);
	return result;
}

static int divide_to_integer(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	struct bfp a = bfp_get(cpu, in->r1, length), b = bfp_get(cpu, in->r2, length);
	struct bfp_control control;
	struct division result;
	unsigned int cc = 0;
	int rc = bfp_check_enabled(cpu) ?: bfp_modified_control(cpu, in->m4, &control);

	if (rc)
		return rc;
	if (in->r1 == in->r2 || in->r1 == in->r3 || in->r2 == in->r3)
		return PGM_SPECIFICATION;

	if (bfp_is_nan(a) || bfp_is_nan(b))
		result = (struct division){ bfp_pick_nan(a, b), bfp_pick_nan(a, b), false };
	else if (a.kind == BFP_INFINITY || b.kind == BFP_ZERO)
		result = (struct division){ BFP_INVALID, BFP_INVALID, false };
	else if (a.kind == BFP_ZERO || b.kind == BFP_INFINITY)
		result = (struct division){ bfp_special(BFP_ZERO, a.negative != b.negative), a,
					    false };
	else
		result = divide_finite(a, b, bfp_precision(length), control.mode);

	/* Only a final remainder that was worked out can underflow or be inexact. */
	if (result.partial || (a.kind == BFP_FINITE && b.kind == BFP_INFINITY))
		fpr_set(cpu, in->r1, length,
			bfp_round(&result.remainder, length, ROUND_TO_ZERO).image);
	else
		rc = bfp_deliver_any(cpu, in->r1, &result.remainder, length, length,
				     bfp_current_control(cpu));
	if (ieee_suppressed(cpu, rc))
		return rc;

	if (result.quotient.exponent > bfp_max_exponent(length)) {
		result.quotient.exponent -= bfp_trap_scale(length);
		cc = CC_QUOTIENT_SPECIAL;
	} else if (bfp_is_nan(result.quotient)) {
		cc = CC_QUOTIENT_SPECIAL;
	}
	fpr_set(cpu, in->r3, length, bfp_round(&result.quotient, length, ROUND_TO_ZERO).image);
	cpu->regs->cc = cc | (result.partial ? CC_PARTIAL : 0);
	return rc;
}

FP_HANDLER(diebr, divide_to_integer, FP_SHORT)
FP_HANDLER(didbr, divide_to_integer, FP_LONG)
