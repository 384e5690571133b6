/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Integer arithmetic on the 128-bit fractions of both radixes. */
#ifndef VMM_CPU_FLOAT_WIDE_H
#define VMM_CPU_FLOAT_WIDE_H

#include "core/cpu.h"

typedef unsigned __int128 wide;

#define WIDE_BIT(n) ((wide)1 << (n))
#define WIDE_TOP WIDE_BIT(127)

/* For a function that is generic in a length, and quick only when the length is a constant. */
#define SPECIALISED static inline __attribute__((always_inline))

static inline wide wide_make(u64 high, u64 low)
{
	return (wide)high << 64 | low;
}

static inline u64 wide_high(wide value)
{
	return value >> 64;
}

/* @value is not zero. */
static inline int wide_leading_zeros(wide value)
{
	return wide_high(value) ? __builtin_clzll(wide_high(value)) : 64 + __builtin_clzll(value);
}

/* Shifts by any count, and sets the lowest bit if a one is lost. */
static inline wide wide_shift_sticky(wide value, unsigned int count)
{
	if (count >= 128)
		return value != 0;
	return value >> count | ((value & (WIDE_BIT(count) - 1)) != 0);
}

/* The high half of the product, with the lowest bit set if the low half is not zero. */
static inline wide wide_multiply_sticky(wide a, wide b)
{
	wide high = (wide)wide_high(a) * wide_high(b);
	wide low, left, right, middle;

	if (!((u64)a | (u64)b))
		return high;
	low = (wide)(u64)a * (u64)b;
	left = (wide)wide_high(a) * (u64)b;
	right = (wide)(u64)a * wide_high(b);
	middle = (wide)wide_high(low) + (u64)left + (u64)right;
	high += (wide)wide_high(left) + wide_high(right) + wide_high(middle);
	return high | (((u64)middle | (u64)low) != 0);
}

/* One step of long division: @rest * 2^64 / @divisor, which has its top bit set and is larger. */
static inline u64 wide_divide_step(wide *rest, wide divisor)
{
	u64 top = wide_high(divisor);
	u64 digit = wide_high(*rest) < top ? (u64)(*rest / top) : ~0ULL;
	wide partial = *rest - (wide)digit * top;

	/* The estimate from the divisor's high half is at most 2 too large. */
	while (!wide_high(partial) && (wide)digit * (u64)divisor > partial << 64) {
		digit--;
		partial += top;
	}
	*rest = (partial << 64) - (wide)digit * (u64)divisor;
	return digit;
}

/*
 * @a * 2^128 / @b, where @a < @b and @b has its top bit set. Only the high half is worked out
 * unless @whole. The lowest bit is set if there is more to the quotient.
 */
static inline wide wide_divide_sticky(wide a, wide b, bool whole)
{
	u64 high = wide_divide_step(&a, b);
	u64 low = whole ? wide_divide_step(&a, b) : 0;

	return wide_make(high, low) | (a != 0);
}

/* The integer square root of @value, by Newton's method from a @root that is not too small. */
SPECIALISED wide wide_refine_root(wide value, wide root)
{
	for (;;) {
		wide next = (root + value / root) / 2;

		if (next >= root)
			return root;
		root = next;
	}
}

/*
 * At least the first @bits bits, at most 120, of the square root of a fraction that is not below
 * 1/256. Both have the point at the left. The lowest bit is set if there is more to the root.
 */
static inline wide wide_root_sticky(wide fraction, int bits)
{
	u64 high = wide_high(fraction);
	wide root = wide_refine_root(high, 1ULL << (32 - __builtin_clzll(high) / 2));
	wide rest;
	int done;

	root = wide_refine_root(fraction, (root + 1) << 32);
	rest = fraction - root * root;
	for (done = 64; done < bits; done++) {
		wide trial = root << 2 | 1;
		bool fits = rest << 2 >= trial;

		rest = (rest << 2) - (trial & -(wide)fits);
		root = root << 1 | fits;
	}
	return root << (128 - done) | (rest != 0);
}

#endif
