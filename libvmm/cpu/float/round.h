/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Rounding, and conversion between general registers and fractions, for both radixes. */
#ifndef VMM_CPU_FLOAT_ROUND_H
#define VMM_CPU_FLOAT_ROUND_H

#include "cpu/cpu.h"
#include "wide.h"

/* As an instruction's modifier field numbers them. */
enum rounding {
	ROUND_DEFAULT = 0,
	ROUND_TIES_AWAY = 1,
	ROUND_FOR_SHORTER = 3, /* to prepare for shorter precision: an inexact result is odd */
	ROUND_TIES_EVEN = 4,
	ROUND_TO_ZERO = 5,
	ROUND_UP = 6,
	ROUND_DOWN = 7,
};

/* The modifier of an instruction with an HFP operand. False if it is invalid. */
static inline bool hfp_rounding(unsigned int modifier, enum rounding *mode)
{
	*mode = modifier == ROUND_DEFAULT ? ROUND_TO_ZERO : modifier;
	return *mode == ROUND_TIES_AWAY || (*mode >= ROUND_TIES_EVEN && *mode <= ROUND_DOWN);
}

struct rounded {
	wide magnitude;
	bool inexact;
	bool incremented;
};

/* Rounds @integer, which the fraction @rest follows. */
static inline struct rounded round_parts(wide integer, wide rest, bool negative, enum rounding mode)
{
	bool up;

	if (likely(mode == ROUND_TIES_EVEN))
		up = (rest | (integer & 1)) > WIDE_TOP;
	else if (mode == ROUND_TIES_AWAY)
		up = rest >= WIDE_TOP;
	else if (mode == ROUND_FOR_SHORTER)
		up = rest && !(integer & 1);
	else
		up = rest && mode == (negative ? ROUND_DOWN : ROUND_UP);
	return (struct rounded){ integer + up, rest != 0, up };
}

/* Rounds away the low @count bits of @value: one or more, and any number. */
static inline struct rounded round_off(wide value, unsigned int count, bool negative,
				       enum rounding mode)
{
	if (count >= 128)
		return round_parts(0, wide_shift_sticky(value, count - 128), negative, mode);
	return round_parts(value >> count, value << (128 - count), negative, mode);
}

enum fixed_type {
	FIXED_32,
	FIXED_64,
	LOGICAL_32,
	LOGICAL_64,
};

/* The magnitude of the integer in general register @r. */
static inline u64 fixed_get(const struct cpu *cpu, unsigned int r, enum fixed_type type,
			    bool *negative)
{
	u64 value = cpu->regs->gprs[r];

	if (type == FIXED_32)
		value = (s32)value;
	else if (type == LOGICAL_32)
		value = (u32)value;
	*negative = (type == FIXED_32 || type == FIXED_64) && (s64)value < 0;
	return *negative ? -value : value;
}

/* The largest magnitude that an integer of that sign can have. */
static inline u64 fixed_limit(enum fixed_type type, bool negative)
{
	switch (type) {
	case FIXED_32:
		return (u64)INT32_MAX + negative;
	case FIXED_64:
		return (u64)INT64_MAX + negative;
	case LOGICAL_32:
		return negative ? 0 : UINT32_MAX;
	default:
		return negative ? 0 : UINT64_MAX;
	}
}

static inline void fixed_set(struct cpu *cpu, unsigned int r, enum fixed_type type, bool negative,
			     u64 magnitude)
{
	u64 value = negative ? -magnitude : magnitude;
	u64 *gpr = &cpu->regs->gprs[r];

	*gpr = type == FIXED_64 || type == LOGICAL_64 ? value :
							(*gpr & ~0xffffffffULL) | (u32)value;
}

/* Rounds @fraction * 2^@exponent, with the point at the left. A huge one stays above 2^64. */
static inline struct rounded round_to_fixed(wide fraction, int exponent, bool negative,
					    enum rounding mode)
{
	return round_off(fraction, exponent < 96 ? 128 - exponent : 32, negative, mode);
}

#endif
