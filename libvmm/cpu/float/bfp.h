/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Binary floating point, in integers alone: translated code keeps the guest's IEEE flags in the
 * host's floating-point environment while it calls a handler, so no handler may touch that.
 *
 * An instruction unpacks its operands into one form for all three lengths, works out a result that
 * is exact or ends in a sticky bit, and has bfp_deliver() round it and raise its exceptions.
 */
#ifndef VMM_CPU_FLOAT_BFP_H
#define VMM_CPU_FLOAT_BFP_H

#include "fpc.h"
#include "round.h"

/* In order of magnitude, then of precedence. The last two are results only. */
enum bfp_kind {
	BFP_ZERO,
	BFP_FINITE,
	BFP_INFINITY,
	BFP_QUIET_NAN,
	BFP_SIGNALING_NAN, /* as a result: an invalid operation that gives this NaN, made quiet */
	BFP_POLE, /* the infinity that a division by zero gives */
};

/*
 * A finite number is fraction * 2^exponent, with the point at the left and a one after it.
 * A NaN's fraction is its payload, from the quiet bit on.
 */
struct bfp {
	wide fraction;
	int exponent;
	u8 kind;
	bool negative;
};

/* The result of an invalid operation on operands that are not NaNs: the default NaN. */
#define BFP_INVALID ((struct bfp){ .kind = BFP_SIGNALING_NAN })

/* How an instruction rounds. */
struct bfp_control {
	enum rounding mode;
	bool ignore_inexact; /* the IEEE-inexact-exception control */
};

static inline int bfp_exponent_bits(enum fp_length length)
{
	return length == FP_SHORT ? 8 : length == FP_LONG ? 11 : 15;
}

/* In bits, with the implied one. */
static inline int bfp_precision(enum fp_length length)
{
	return 8 * (int)length - bfp_exponent_bits(length);
}

/* The range of struct bfp's exponent for normal numbers. */
static inline int bfp_max_exponent(enum fp_length length)
{
	return 1 << (bfp_exponent_bits(length) - 1);
}

static inline int bfp_min_exponent(enum fp_length length)
{
	return 3 - bfp_max_exponent(length);
}

/* What a trap for overflow or underflow takes from or adds to the exponent. */
static inline int bfp_trap_scale(enum fp_length length)
{
	return bfp_max_exponent(length) / 2 * 3;
}

static inline bool bfp_is_nan(struct bfp x)
{
	return x.kind == BFP_QUIET_NAN || x.kind == BFP_SIGNALING_NAN;
}

static inline bool bfp_is_tiny(struct bfp x, enum fp_length length)
{
	return x.kind == BFP_FINITE && x.exponent < bfp_min_exponent(length);
}

static inline struct bfp bfp_special(enum bfp_kind kind, bool negative)
{
	return (struct bfp){ .kind = kind, .negative = negative };
}

/* @fraction * 2^@exponent, for any fraction. */
static inline struct bfp bfp_normalise(bool negative, wide fraction, int exponent)
{
	int shift;

	if (!fraction)
		return bfp_special(BFP_ZERO, negative);
	shift = wide_leading_zeros(fraction);
	return (struct bfp){ fraction << shift, exponent - shift, BFP_FINITE, negative };
}

static inline struct bfp bfp_from_integer(bool negative, wide magnitude)
{
	return bfp_normalise(negative, magnitude, 128);
}

SPECIALISED struct bfp bfp_unpack(wide image, enum fp_length length)
{
	int bits = bfp_exponent_bits(length);
	int biased = (int)(wide_high(image) << 1 >> (64 - bits));
	wide field = image << (1 + bits);
	bool negative = image >> 127;

	if (unlikely(!biased))
		return bfp_normalise(negative, field >> 1, bfp_min_exponent(length));
	if (likely(biased != (1 << bits) - 1))
		return (struct bfp){ WIDE_TOP | field >> 1, biased - 1 + bfp_min_exponent(length),
				     BFP_FINITE, negative };
	if (!field)
		return bfp_special(BFP_INFINITY, negative);
	return (struct bfp){ field, 0, field & WIDE_TOP ? BFP_QUIET_NAN : BFP_SIGNALING_NAN,
			     negative };
}

SPECIALISED struct bfp bfp_get(const struct cpu *cpu, unsigned int r, enum fp_length length)
{
	return bfp_unpack(fpr_get(cpu, r, length), length);
}

/*
 * The image of a number with an integer @significand of the format's precision. A carry out of
 * it, or into a subnormal's implied bit, moves the exponent on by itself.
 */
SPECIALISED wide bfp_pack(bool negative, wide significand, int exponent, enum fp_length length)
{
	wide biased = wide_make(
		(u64)(exponent - bfp_min_exponent(length)) << (63 - bfp_exponent_bits(length)), 0);

	return ((wide)negative << 127) + biased + (significand << (128 - 8 * length));
}

static inline unsigned int bfp_cc(struct bfp x)
{
	return bfp_is_nan(x) ? 3 : fp_sign_cc(x.kind == BFP_ZERO, x.negative);
}

/* Compares the magnitudes of two operands that are not NaNs: -1, 0 or 1. */
static inline int bfp_compare_magnitudes(struct bfp a, struct bfp b)
{
	if (a.kind != b.kind)
		return a.kind < b.kind ? -1 : 1;
	if (a.exponent != b.exponent)
		return a.exponent < b.exponent ? -1 : 1;
	return (a.fraction > b.fraction) - (a.fraction < b.fraction);
}

/* Of two operands, one or both of them NaNs, the one that is the result. */
static inline struct bfp bfp_pick_nan(struct bfp a, struct bfp b)
{
	return a.kind >= b.kind ? a : b;
}

/* @mode gives the sign of an exact zero. */
SPECIALISED struct bfp bfp_add(struct bfp a, struct bfp b, enum rounding mode)
{
	bool swap, opposite = a.negative != b.negative;
	struct bfp large, small;
	wide sum, aligned;
	int order;

	if (unlikely(bfp_is_nan(a) || bfp_is_nan(b)))
		return bfp_pick_nan(a, b);
	order = bfp_compare_magnitudes(a, b);
	if (unlikely(!order && opposite))
		return a.kind == BFP_INFINITY ? BFP_INVALID :
						bfp_special(BFP_ZERO, mode == ROUND_DOWN);
	swap = order < 0;
	large = swap ? b : a;
	small = swap ? a : b;
	if (unlikely(large.kind != BFP_FINITE || small.kind != BFP_FINITE))
		return large;
	aligned = wide_shift_sticky(small.fraction, large.exponent - small.exponent + 1);
	sum = (large.fraction >> 1) + (opposite ? -aligned : aligned);
	return bfp_normalise(large.negative, sum, large.exponent + 1);
}

static inline struct bfp_control bfp_current_control(const struct cpu *cpu)
{
	unsigned int mode = cpu->regs->fpc & FPC_BFP_ROUNDING;

	return (struct bfp_control){ .mode = mode < 4 ? ROUND_TIES_EVEN + mode :
							ROUND_FOR_SHORTER };
}

/* Takes the rounding method from a modifier field. Returns 0 or PGM_SPECIFICATION. */
int bfp_modified_control(const struct cpu *cpu, unsigned int modifier, struct bfp_control *control);

/* The checks that start a BFP instruction, and the fetch of its second operand. */
SPECIALISED int bfp_begin(struct cpu *cpu, const struct insn *in, enum fp_length first,
			  enum fp_length second, enum fp_source source, wide *image)
{
	int rc = bfp_check_enabled(cpu);

	return rc ? rc : fp_begin(cpu, in, first, second, source, image);
}

static inline bool ieee_traps(const struct cpu *cpu, unsigned int exception)
{
	return cpu->regs->fpc >> FPC_MASK_SHIFT & exception;
}

/* Traps with @dxc if the mask of the one exception in it allows, or else sets the flag. */
static inline int ieee_signal(struct cpu *cpu, unsigned int dxc)
{
	unsigned int exception = dxc & ~DXC_INCREMENTED;

	if (unlikely(ieee_traps(cpu, exception)))
		return cpu_data_exception(cpu, dxc);
	cpu->regs->fpc |= exception << FPC_FLAG_SHIFT;
	return 0;
}

static inline unsigned int ieee_inexact_dxc(struct rounded result)
{
	return (result.inexact ? IEEE_INEXACT : 0) | (result.incremented ? DXC_INCREMENTED : 0);
}

/* The last step of an instruction that rounds: it has completed, whether or not this traps. */
static inline int ieee_signal_inexact(struct cpu *cpu, struct rounded result,
				      struct bfp_control control)
{
	if (!result.inexact || control.ignore_inexact)
		return 0;
	return ieee_signal(cpu, ieee_inexact_dxc(result));
}

/* True if a handler's result is a trap that leaves the registers as they were. */
static inline bool ieee_suppressed(const struct cpu *cpu, int rc)
{
	return rc && (cpu->core.exception.dxc & (IEEE_INVALID | IEEE_DIVIDE));
}

/* What rounding to a format gives when nothing traps. */
struct bfp_result {
	wide image;
	bool inexact;
	bool incremented;
	bool overflow;
};

struct bfp_result bfp_round(const struct bfp *x, enum fp_length length, enum rounding mode);

/*
 * Rounds @x into register @r, and sets flags or traps. After a trap for overflow or underflow
 * the register holds a scaled result in the format @scaled, which only LOAD ROUNDED makes longer.
 */
int bfp_deliver_any(struct cpu *cpu, unsigned int r, const struct bfp *x, enum fp_length length,
		    enum fp_length scaled, struct bfp_control control);

SPECIALISED int bfp_deliver(struct cpu *cpu, unsigned int r, struct bfp x, enum fp_length length,
			    struct bfp_control control)
{
	struct rounded result;

	if (unlikely(x.kind != BFP_FINITE || x.exponent < bfp_min_exponent(length) ||
		     x.exponent >= bfp_max_exponent(length))) {
		struct bfp copy = x; /* lets the usual case keep x in registers */

		return bfp_deliver_any(cpu, r, &copy, length, length, control);
	}
	result = round_off(x.fraction, 128 - bfp_precision(length), x.negative, control.mode);
	fpr_set(cpu, r, length, bfp_pack(x.negative, result.magnitude, x.exponent, length));
	return ieee_signal_inexact(cpu, result, control);
}

#endif
