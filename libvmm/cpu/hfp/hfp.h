/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Hexadecimal floating point. An unpacked fraction has one digit before the point, for a carry,
 * so a long one and its guard digit just fill the high half of a wide integer.
 */
#ifndef VMM_CPU_HFP_HFP_H
#define VMM_CPU_HFP_HFP_H

#include "cpu/float/fpr.h"

#define HFP_POINT 124
#define HFP_ONE WIDE_BIT(HFP_POINT)
#define HFP_BIAS 64
#define HFP_MAX_CHARACTERISTIC 127
#define HFP_LONG_DIGITS 14
#define HFP_LONG_FRACTION 0x00ffffffffffffffULL

/* fraction * 16^(characteristic - HFP_BIAS). The characteristic may be out of range. */
struct hfp {
	wide fraction;
	int characteristic;
	bool negative;
};

static inline int hfp_digits(enum fp_length length)
{
	return length == FP_SHORT ? 6 : length == FP_LONG ? HFP_LONG_DIGITS : 2 * HFP_LONG_DIGITS;
}

/* One unit in the last of @digits places. */
static inline wide hfp_unit(int digits)
{
	return HFP_ONE >> 4 * digits;
}

static inline wide hfp_truncate(wide fraction, int digits)
{
	return fraction & -hfp_unit(digits);
}

/* The sign and characteristic of an extended operand's low-order part are ignored. */
SPECIALISED struct hfp hfp_unpack(wide image)
{
	u64 high = wide_high(image), low = image & HFP_LONG_FRACTION;

	return (struct hfp){ wide_make((high & HFP_LONG_FRACTION) << 4 | low >> 52, low << 12),
			     (int)(high >> 56) & HFP_MAX_CHARACTERISTIC, high >> 63 };
}

SPECIALISED struct hfp hfp_get(const struct cpu *cpu, unsigned int r, enum fp_length length)
{
	return hfp_unpack(fpr_get(cpu, r, length));
}

/* The extended image, with characteristics modulo 128. The shorter ones are its left part. */
SPECIALISED wide hfp_pack(struct hfp x)
{
	u64 sign = (u64)x.negative << 63;
	u64 high = x.characteristic & HFP_MAX_CHARACTERISTIC;
	u64 low = (x.characteristic - HFP_LONG_DIGITS) & HFP_MAX_CHARACTERISTIC;

	return wide_make(sign | high << 56 | (wide_high(x.fraction) >> 4 & HFP_LONG_FRACTION),
			 sign | low << 56 | ((u64)(x.fraction >> 12) & HFP_LONG_FRACTION));
}

static inline unsigned int hfp_cc(struct hfp x)
{
	return fp_sign_cc(!x.fraction, x.negative);
}

SPECIALISED struct hfp hfp_take_carry(struct hfp x)
{
	if (x.fraction >= HFP_ONE) {
		x.fraction >>= 4;
		x.characteristic++;
	}
	return x;
}

/* @x has no carry. */
SPECIALISED struct hfp hfp_normalise(struct hfp x)
{
	if (x.fraction < hfp_unit(1) && x.fraction) {
		int digits = wide_leading_zeros(x.fraction) / 4 - 1;

		x.fraction <<= 4 * digits;
		x.characteristic -= digits;
	}
	return x;
}

/*
 * Puts a result in register @r, truncated. A zero fraction becomes a positive true zero. Overflow,
 * and underflow if the program mask allows, complete with the characteristic wrapped.
 */
SPECIALISED int hfp_deliver(struct cpu *cpu, unsigned int r, enum fp_length length, struct hfp x)
{
	if (unlikely(!x.fraction ||
		     (x.characteristic < 0 && !(cpu->regs->psw_mask & PSW_HFP_UNDERFLOW)))) {
		fpr_set(cpu, r, length, 0);
		return 0;
	}
	fpr_set(cpu, r, length, hfp_pack(x));
	if (likely((unsigned int)x.characteristic <= HFP_MAX_CHARACTERISTIC))
		return 0;
	return x.characteristic < 0 ? PGM_HFP_UNDERFLOW : PGM_HFP_OVERFLOW;
}

/* The algebraic sum of two fractions that are aligned, with @a's characteristic. */
SPECIALISED struct hfp hfp_add_aligned(struct hfp a, struct hfp b)
{
	if (a.negative == b.negative) {
		a.fraction += b.fraction;
	} else if (a.fraction >= b.fraction) {
		a.fraction -= b.fraction;
	} else {
		a.fraction = b.fraction - a.fraction;
		a.negative = b.negative;
	}
	return a;
}

/* Not normalised. Exact for short and long operands. */
SPECIALISED struct hfp hfp_product(struct hfp a, struct hfp b)
{
	return (struct hfp){ wide_multiply_sticky(a.fraction << (128 - HFP_POINT), b.fraction),
			     a.characteristic + b.characteristic - HFP_BIAS,
			     a.negative != b.negative };
}

#endif
