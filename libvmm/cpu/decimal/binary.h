/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Conversion between valid decimal digits, four bits each, and binary. */
#ifndef VMM_CPU_DECIMAL_BINARY_H
#define VMM_CPU_DECIMAL_BINARY_H

#include "cpu/float/wide.h"

#define TEN_TO_8 100000000ULL
#define TEN_TO_16 (TEN_TO_8 * TEN_TO_8)

/* Each step joins neighbouring groups of digits. */
static inline u64 binary_of_16(u64 digits)
{
	digits -= (digits >> 4 & 0x0f0f0f0f0f0f0f0fULL) * (0x10 - 10);
	digits -= (digits >> 8 & 0x00ff00ff00ff00ffULL) * (0x100 - 100);
	digits -= (digits >> 16 & 0x0000ffff0000ffffULL) * (0x10000 - 10000);
	return digits - (digits >> 32) * (0x100000000ULL - TEN_TO_8);
}

static inline wide binary_of(wide digits)
{
	wide value = binary_of_16(digits);

	if (wide_high(digits))
		value += (wide)binary_of_16(wide_high(digits)) * TEN_TO_16;
	return value;
}

/* Each step splits every group of digits, dividing by 100 and 10 with reciprocals. */
static inline u64 digits_of_8(u32 value)
{
	u64 groups = (u64)(value / 10000) << 32 | value % 10000;

	groups += (groups * 5243 >> 19 & 0x0000007f0000007fULL) * (0x10000 - 100);
	groups += (groups * 103 >> 10 & 0x000f000f000f000fULL) * (0x10 - 10);
	groups = (groups | groups >> 8) & 0x0000ffff0000ffffULL;
	return (u32)(groups | groups >> 16);
}

static inline u64 digits_of_16(u64 value)
{
	if (value < TEN_TO_8)
		return digits_of_8(value);
	return digits_of_8(value / TEN_TO_8) << 32 | digits_of_8(value % TEN_TO_8);
}

static inline wide digits_of(wide value)
{
	u64 high;

	if (value < TEN_TO_16)
		return digits_of_16(value);
	high = value / TEN_TO_16;
	return wide_make(digits_of_16(high), digits_of_16((u64)value - high * TEN_TO_16));
}

#endif
