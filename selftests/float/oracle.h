/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The host's IEEE arithmetic, SSE and the C library's binary128, as an oracle. */
#ifndef SELFTESTS_FLOAT_ORACLE_H
#define SELFTESTS_FLOAT_ORACLE_H

#include "cpu/float/bfp.h"
#include "batch.h"

typedef __float128 quad;

/* math.h hides these from some compilers. */
quad host_sqrt(quad x) __asm__("sqrtf128");
quad host_fma(quad x, quad y, quad z) __asm__("fmaf128");
quad host_rint(quad x) __asm__("rintf128");
quad host_round(quad x) __asm__("roundf128");
quad host_scale(quad x, int exponent) __asm__("scalbnf128");
quad host_fmod(quad x, quad y) __asm__("fmodf128");
quad host_remainder(quad x, quad y) __asm__("remainderf128");

enum operation {
	ADD,
	SUBTRACT,
	MULTIPLY,
	DIVIDE,
	ROOT,
	MULTIPLY_ADD,
	MULTIPLY_SUBTRACT,
	LENGTHEN,
	/* The rest have a rounding modifier. */
	SHORTEN,
	FROM_FIXED,
	TO_INTEGER,
	TO_FIXED,
};

struct problem {
	enum operation operation;
	quad first, second, third;
};

struct answer {
	quad value;
	unsigned int flags; /* IEEE_* */
	bool incremented;
	bool tiny;
};

quad value_of(wide image, enum fp_length length);
wide image_of(quad value, enum fp_length length);
quad magnitude(quad value);
unsigned int cc_of(quad value);

/* Rounds to @length. Ties go away from zero only in operations on the second operand alone. */
struct answer solve(const struct problem *p, enum fp_length length, enum rounding mode);

/* Expects an integer in R1. One out of range changes @answer and the condition code. */
void expect_fixed(struct test_case *test, enum fixed_type type, struct answer *answer);

#endif
