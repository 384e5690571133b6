// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Where the architecture differs from x86, as in judging tininess before rounding, the answer
 * comes from a second result that is rounded toward zero.
 */
#include <fenv.h>
#include <math.h>
#include "oracle.h"

union host_number {
	struct {
		u32 padding[3];
		float value;
	} as_short;
	struct {
		u64 padding;
		double value;
	} as_long;
	quad as_extended;
	wide image;
};

quad value_of(wide image, enum fp_length length)
{
	union host_number number = { .image = image };

	if (length == FP_SHORT)
		return number.as_short.value;
	return length == FP_LONG ? number.as_long.value : number.as_extended;
}

wide image_of(quad value, enum fp_length length)
{
	union host_number number = { .image = 0 };

	if (length == FP_SHORT)
		number.as_short.value = (float)value;
	else if (length == FP_LONG)
		number.as_long.value = (double)value;
	else
		number.as_extended = value;
	return number.image;
}

quad magnitude(quad value)
{
	return value < 0 ? -value : value;
}

#define DEFINE_EVALUATE(type, root, fused)                                                      \
	static __attribute__((noinline)) quad evaluate_##type(const volatile struct problem *p) \
	{                                                                                       \
		type first = (type)p->first, second = (type)p->second, third = (type)p->third;  \
                                                                                                \
		switch (p->operation) {                                                         \
		case ADD:                                                                       \
			return first + second;                                                  \
		case SUBTRACT:                                                                  \
			return first - second;                                                  \
		case MULTIPLY:                                                                  \
			return first * second;                                                  \
		case DIVIDE:                                                                    \
			return first / second;                                                  \
		case ROOT:                                                                      \
			return root(second);                                                    \
		case MULTIPLY_ADD:                                                              \
			return fused(third, second, first);                                     \
		case MULTIPLY_SUBTRACT:                                                         \
			return fused(third, second, -first);                                    \
		case TO_INTEGER:                                                                \
		case TO_FIXED:                                                                  \
			return host_rint(second);                                               \
		default:                                                                        \
			return second;                                                          \
		}                                                                               \
	}

DEFINE_EVALUATE(float, sqrtf, fmaf)
DEFINE_EVALUATE(double, sqrt, fma)
DEFINE_EVALUATE(quad, host_sqrt, host_fma)

static struct answer evaluate(const struct problem *p, enum fp_length length, int host_mode)
{
	struct answer answer = { 0 };
	int raised;

	fesetround(host_mode);
	feclearexcept(FE_ALL_EXCEPT);
	answer.value = length == FP_SHORT ? evaluate_float(p) :
		       length == FP_LONG  ? evaluate_double(p) :
					    evaluate_quad(p);
	raised = fetestexcept(FE_ALL_EXCEPT);
	fesetround(FE_TONEAREST);
	answer.flags = (raised & FE_INVALID ? IEEE_INVALID : 0) |
		       (raised & FE_DIVBYZERO ? IEEE_DIVIDE : 0) |
		       (raised & FE_OVERFLOW ? IEEE_OVERFLOW : 0) |
		       (raised & FE_INEXACT ? IEEE_INEXACT : 0);
	return answer;
}

/* The host lacks two methods. Each is one of its directed roundings, chosen case by case. */
static int host_method(const struct problem *p, enum fp_length length, enum rounding mode,
		       struct answer truncated)
{
	static const int methods[] = { FE_TONEAREST, FE_TOWARDZERO, FE_UPWARD, FE_DOWNWARD };
	wide image = image_of(truncated.value, length);
	int away = image & WIDE_TOP ? FE_DOWNWARD : FE_UPWARD;
	bool odd = image >> (128 - 8 * length) & 1;

	if (mode >= ROUND_TIES_EVEN)
		return methods[mode - ROUND_TIES_EVEN];
	if (!(truncated.flags & IEEE_INEXACT))
		return FE_TOWARDZERO;
	if (p->operation >= TO_INTEGER)
		odd = host_fmod(truncated.value, 2) != 0;
	if (mode == ROUND_FOR_SHORTER)
		return odd ? FE_TOWARDZERO : away;
	if (p->second - truncated.value == evaluate(p, length, away).value - p->second)
		return away;
	return FE_TONEAREST;
}

struct answer solve(const struct problem *p, enum fp_length length, enum rounding mode)
{
	struct answer truncated = evaluate(p, length, FE_TOWARDZERO);
	struct answer answer = evaluate(p, length, host_method(p, length, mode, truncated));
	quad smallest = value_of(WIDE_TOP >> bfp_exponent_bits(length), length);

	answer.incremented = magnitude(answer.value) > magnitude(truncated.value);
	answer.tiny = p->operation < TO_INTEGER && magnitude(truncated.value) < smallest &&
		      (truncated.value != 0 || (answer.flags & IEEE_INEXACT));
	return answer;
}

unsigned int cc_of(quad value)
{
	return value == 0 ? 0 : value < 0 ? 1 : value > 0 ? 2 : 3;
}

void expect_fixed(struct test_case *test, enum fixed_type type, struct answer *answer)
{
	bool is_signed = type == FIXED_32 || type == FIXED_64;
	int bits = type == FIXED_32 || type == LOGICAL_32 ? 32 : 64;
	quad highest = host_scale(1, bits - is_signed) - 1, lowest = is_signed ? -highest - 1 : 0;
	u64 mask = ~0ULL >> (64 - bits), *gpr = &test->expected.gprs[test->in.r1];

	if (answer->value > highest || answer->value < lowest) {
		*answer = (struct answer){ .value = answer->value < 0 ? lowest : highest,
					   .flags = IEEE_INVALID | IEEE_INEXACT };
		state_set_cc(&test->expected, 3);
	}
	*gpr = (*gpr & ~mask) | ((u64)(__int128)answer->value & mask);
}
