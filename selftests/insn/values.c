// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Seeded random operands that favour the edges. */
#include "values.h"

#define POOL_SIZE 4

static u64 state;
static u64 pool[POOL_SIZE];

/* SplitMix64, for which neighbouring seeds are as good as any. */
u64 random_bits(void)
{
	u64 bits = state += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return bits ^ bits >> 31;
}

static u64 near_power_of_two(void)
{
	u64 value = one_in(3) ?
			    0 :
			    1ULL << (one_in(4) ? below(64) : PICK(7, 8, 15, 16, 31, 31, 32, 63));

	value += below(3) - 1ULL;
	return one_in(3) ? -value : value;
}

static u64 fresh_integer(void)
{
	u64 bits = random_bits();

	switch (below(8)) {
	case 0:
		return bits;
	case 1:
		return (s64)bits >> below(64);
	case 2:
		return (s8)bits;
	case 3:
		return bits << 32 | (u32)near_power_of_two();
	case 4:
		bits = near_power_of_two() << 32;
		return bits | (u32)near_power_of_two();
	default:
		return near_power_of_two();
	}
}

void random_seed(u64 seed)
{
	state = seed;
	state = random_bits();
	for (unsigned int i = 0; i < POOL_SIZE; i++)
		pool[i] = fresh_integer();
}

u64 random_integer(void)
{
	u64 value = pool[below(POOL_SIZE)];

	switch (below(8)) {
	case 0:
	case 1:
	case 2:
		return value;
	case 3:
		return value + PICK(1, -1, 1ULL << 32);
	default:
		return fresh_integer();
	}
}

u64 random_float(unsigned int exponent_bits)
{
	unsigned int fraction_bits = 63 - exponent_bits;
	u64 top = (1 << exponent_bits) - 1, bias = top / 2;
	u64 exponent =
		one_in(2) ? bias + below(8) - 2 :
			    PICK(0, 0, 1, top, top, top - 1, bias / 2, bias + bias / 2, bias + 23,
				 bias + 31, bias + 32, bias + 52, bias + 63, bias + 64) -
				    one_in(8);
	u64 fraction = one_in(2) ? random_bits() :
				   PICK(0, 0, ~0ULL, 1ULL << 63, 1ULL << 62, 3ULL << 62, 1ULL << 41,
					1ULL << 12);

	if (one_in(4))
		fraction &= ~0ULL << below(64);
	return (u64)below(2) << 63 | (exponent & top) << fraction_bits |
	       fraction >> (64 - fraction_bits);
}

u32 random_fpc(bool traps)
{
	u32 masks = traps && one_in(5) ? below(32) : 0;
	u32 flags = one_in(4) ? below(32) : 0;

	return masks << 27 | flags << 19 | (one_in(4) ? PICK(1, 2, 3, 7) : 0);
}

void random_packed(u8 *field, unsigned int len)
{
	unsigned int digits = 2 * len - 1;
	unsigned int zeros = below(digits + 1);
	bool nines = one_in(6);

	memset(field, 0, len);
	for (unsigned int i = zeros; i < digits; i++)
		field[i / 2] |= (nines ? 9 : below(10)) << (i & 1 ? 0 : 4);
	field[len - 1] |= 10 + below(6);
	if (one_in(12))
		field[below(len)] ^= 0x88;
}

/* Stretches of numbers, of noise, and of zeros with a few bytes among them. */
const u8 *pristine_area(void)
{
	static u8 area[AREA_SIZE];
	static bool made;
	u64 saved_state = state, saved_pool[POOL_SIZE];

	if (made)
		return area;
	made = true;
	memcpy(saved_pool, pool, sizeof(pool));
	random_seed(0);

	for (unsigned int i = AREA_READ_ONLY, kind = 0; i < AREA_SIZE; i += sizeof(u64)) {
		u64 value;

		if (i % 512 == 256)
			kind = below(4);
		value = kind < 2 ? fresh_integer() : random_bits();
		value = cpu_to_be64(kind == 3 ? (one_in(6) ? (u8)value : 0) : value);
		memcpy(area + i, &value, sizeof(value));
	}
	state = saved_state;
	memcpy(pool, saved_pool, sizeof(pool));
	return area;
}
