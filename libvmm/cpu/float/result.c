// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Rounds BFP results, and recognises their IEEE exceptions. Tininess is judged before rounding. */
#include "bfp.h"

int bfp_modified_control(const struct cpu *cpu, unsigned int modifier, struct bfp_control *control)
{
	*control = bfp_current_control(cpu);
	if (modifier == 2 || modifier > ROUND_DOWN ||
	    (modifier == ROUND_FOR_SHORTER && !fp_has_extension(cpu)))
		return PGM_SPECIFICATION;
	if (modifier != ROUND_DEFAULT)
		control->mode = modifier;
	return 0;
}

static wide infinity_image(bool negative, enum fp_length length)
{
	return bfp_pack(negative, WIDE_BIT(bfp_precision(length)), bfp_max_exponent(length),
			length);
}

static wide special_image(const struct bfp *x, enum fp_length length)
{
	wide payload = bfp_is_nan(*x) ? x->fraction | WIDE_TOP : 0;

	if (x->kind == BFP_ZERO)
		return (wide)x->negative << 127;
	return infinity_image(x->negative, length) | payload >> (1 + bfp_exponent_bits(length));
}

/* Infinity, or the largest number if the method rounds towards it. */
static struct bfp_result overflow_result(bool negative, enum fp_length length, enum rounding mode)
{
	bool up = round_parts(1, ~(wide)0, negative, mode).incremented;
	wide image = infinity_image(negative, length) - (up ? 0 : WIDE_BIT(128 - 8 * length));

	return (struct bfp_result){ image, .inexact = true, .incremented = up, .overflow = true };
}

struct bfp_result bfp_round(const struct bfp *x, enum fp_length length, enum rounding mode)
{
	int precision = bfp_precision(length);
	int exponent = max(x->exponent, bfp_min_exponent(length));
	struct rounded result;

	if (x->kind != BFP_FINITE)
		return (struct bfp_result){ .image = special_image(x, length) };
	result =
		round_off(x->fraction, 128 - precision + exponent - x->exponent, x->negative, mode);
	if (exponent + (int)(result.magnitude >> precision) > bfp_max_exponent(length))
		return overflow_result(x->negative, length, mode);
	return (struct bfp_result){ bfp_pack(x->negative, result.magnitude, exponent, length),
				    result.inexact, result.incremented, false };
}

/* Completes with a result that has the precision of @length and an exponent brought into range. */
static int trap_scaled(struct cpu *cpu, unsigned int r, const struct bfp *x, enum fp_length length,
		       enum fp_length scaled, enum rounding mode)
{
	int precision = bfp_precision(length);
	int scale = scaled == length ? bfp_trap_scale(length) : bfp_max_exponent(scaled) / 2;
	bool tiny = bfp_is_tiny(*x, length);
	struct rounded result = round_off(x->fraction, 128 - precision, x->negative, mode);
	wide significand = result.magnitude << (bfp_precision(scaled) - precision);

	fpr_set(cpu, r, scaled,
		bfp_pack(x->negative, significand, x->exponent + (tiny ? scale : -scale), scaled));
	return cpu_data_exception(cpu, (tiny ? IEEE_UNDERFLOW : IEEE_OVERFLOW) |
					       ieee_inexact_dxc(result));
}

int bfp_deliver_any(struct cpu *cpu, unsigned int r, const struct bfp *x, enum fp_length length,
		    enum fp_length scaled, struct bfp_control control)
{
	struct bfp_result result = bfp_round(x, length, control.mode);
	struct rounded how = { .inexact = result.inexact, .incremented = result.incremented };
	unsigned int range = bfp_is_tiny(*x, length) ? IEEE_UNDERFLOW : 0;
	int rc = 0;

	if (x->kind == BFP_SIGNALING_NAN)
		rc = ieee_signal(cpu, IEEE_INVALID);
	else if (x->kind == BFP_POLE)
		rc = ieee_signal(cpu, IEEE_DIVIDE);
	if (rc)
		return rc;
	if (result.overflow)
		range = IEEE_OVERFLOW;
	if (ieee_traps(cpu, range))
		return trap_scaled(cpu, r, x, length, scaled, control.mode);
	/* Without a trap, a tiny result underflows only if it is inexact. */
	if (result.inexact)
		cpu->regs->fpc |= range << FPC_FLAG_SHIFT;
	fpr_set(cpu, r, length, result.image);
	return ieee_signal_inexact(cpu, how, control);
}
