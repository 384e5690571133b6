/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Seeded random operands that favour the edges. */
#ifndef SELFTESTS_INSN_VALUES_H
#define SELFTESTS_INSN_VALUES_H

#include "program.h"

void random_seed(u64 seed);
u64 random_bits(void);

static inline unsigned int below(unsigned int limit)
{
	return random_bits() % limit;
}

static inline bool one_in(unsigned int n)
{
	return !below(n);
}

#define PICK(...) \
	(((const u64[]){ __VA_ARGS__ })[below(ARRAY_SIZE(((const u64[]){ __VA_ARGS__ })))])

/* Often equal or next to an earlier one of the same seed, so that comparisons go every way. */
u64 random_integer(void);

/* The left doubleword of a binary floating-point number whose exponent has 8, 11 or 15 bits. */
u64 random_float(unsigned int exponent_bits);
u32 random_fpc(bool traps);

/* Now and then invalid. */
void random_packed(u8 *field, unsigned int len);

/* What a program's area holds before its own code and operands are put there. */
const u8 *pristine_area(void);

#endif
