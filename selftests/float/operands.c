// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "cpu/float/bfp.h"
#include "operands.h"

static wide random_run(unsigned int width)
{
	wide run = ~(wide)0 >> random_below(width);

	return run ^ ~(wide)0 >> 1 >> random_below(width);
}

/* The left @width bits matter. Long runs of ones and zeros make ties and carries. */
static wide random_pattern(unsigned int width)
{
	wide bits = random_wide();

	switch (random_below(8)) {
	case 0:
		return random_below(2) ? 0 : ~(wide)0;
	case 1:
		return random_run(width);
	case 2:
		bits = random_run(width);
		return bits ^ WIDE_TOP >> random_below(width);
	case 3:
		return ~random_run(width);
	case 4:
		return bits & ~(~(wide)0 >> random_below(width));
	case 5:
		return bits >> random_below(width);
	default:
		return bits;
	}
}

static int random_within(int distance)
{
	return (int)random_below(2 * distance + 1) - distance;
}

u64 random_integer(void)
{
	u64 value = wide_high(random_pattern(64));

	value >>= random_below(2) ? 0 : random_below(64);
	return random_below(4) ? value : -value;
}

/* A biased exponent of @bits bits; @places is how many of its steps span the fraction. */
static int random_exponent(int bits, int places, int near)
{
	int top = (1 << bits) - 1;
	int limit = bits > 8 ? (random_below(2) ? 128 : 1024) : top / 4;

	switch (random_below(12)) {
	case 0:
		return (int)random_below(3);
	case 1:
		return top - (int)random_below(3);
	case 2:
		return (int)random_below(top + 1);
	case 3: /* the limits of a shorter format */
		return top / 2 + limit + random_within(2);
	case 4:
		return top / 2 - limit + random_within(places / 2);
	case 5: /* the range of the integers */
	case 6:
		return top / 2 - 2 + (int)random_below(bits == 7 ? 22 : 70);
	case 7: /* the product is near the smallest numbers */
		return top / 2 - near + random_within(2);
	case 8:
		return near + random_within(places + 3);
	default:
		return near + random_within(1);
	}
}

static wide random_float(int bits, int width, int places, wide other)
{
	int top = (1 << bits) - 1;
	int near = other ? (int)(other << 1 >> (128 - bits)) : top / 2;
	int exponent = random_exponent(bits, places, near);
	wide fraction = random_pattern(width);

	if (other && !random_below(4))
		fraction = other << (1 + bits) ^ fraction >> random_below(min(width + 8, 128));
	exponent = min(max(exponent, 0), top);
	return (wide)random_below(2) << 127 | (wide)exponent << (127 - bits) |
	       fraction >> (1 + bits);
}

wide random_bfp(enum fp_length length, wide other)
{
	int bits = bfp_exponent_bits(length), precision = bfp_precision(length);
	wide image = random_float(bits, precision - 1, precision, other);
	wide fraction = ~(wide)0 >> (1 + bits);

	if (!(~image << 1 >> (128 - bits)) || !random_below(40))
		image &= random_below(2) ? ~fraction : WIDE_TOP;
	return image & -WIDE_BIT(128 - 8 * length);
}

wide random_hfp(wide other)
{
	static const int widths[] = { 24, 56, 120 };
	int width = widths[random_below(ARRAY_SIZE(widths))];

	return random_float(7, width, width / 4, other);
}

void random_packed(u8 *field, unsigned int len)
{
	unsigned int digits = 2 * len - 1;
	unsigned int zeros = random_below(3) ? random_below(digits + 1) : 0;
	unsigned int favourite = random_below(2) * 9, variety = random_below(3) * 4;
	unsigned int bad = random_below(30) ? ~0U : random_below(digits + 1);

	for (unsigned int i = 0; i <= digits; i++) {
		unsigned int code = random_below(8) <= variety ? random_below(10) : favourite;

		if ((i == digits) != (i == bad))
			code = 10 + random_below(6);
		else if (i < zeros)
			code = 0;
		field[i / 2] = field[i / 2] << 4 | code;
	}
}
