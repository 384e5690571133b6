// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Moves, comparisons and logic on fields of up to 256 bytes. */
#include "alu.h"
#include "bytes.h"

static void move_run(u8 *to, const u8 *from, unsigned int len)
{
	if (likely(!overlaps_destructively(to, from, len))) {
		memmove(to, from, len);
	} else if (to == from + 1) {
		memset(to, *from, len);
	} else {
		for (unsigned int i = 0; i < len; i++)
			to[i] = from[i];
	}
}

static unsigned int common_run(const struct span *a, const struct span *b, unsigned int offset,
			       unsigned int len)
{
	return span_run(b, offset, offset + span_run(a, offset, len));
}

void span_move(const struct span *to, const struct span *from, unsigned int len)
{
	for (unsigned int i = 0, run; i < len; i += run) {
		run = common_run(to, from, i, len);
		move_run(span_at(to, i), span_at(from, i), run);
	}
}

static u64 doubleword_at(const u8 *at)
{
	u64 value;

	memcpy(&value, at, sizeof(value));
	return value;
}

static unsigned int mismatch_in_run(const u8 *a, const u8 *b, unsigned int len)
{
	unsigned int i = 0;

	if (len > 32 && !memcmp(a, b, len))
		return len;
	while (i + sizeof(u64) <= len && doubleword_at(a + i) == doubleword_at(b + i))
		i += sizeof(u64);
	while (i < len && a[i] == b[i])
		i++;
	return i;
}

unsigned int span_mismatch(const struct span *a, const struct span *b, unsigned int len)
{
	for (unsigned int i = 0, run; i < len; i += run) {
		unsigned int equal;

		run = common_run(a, b, i, len);
		equal = mismatch_in_run(span_at(a, i), span_at(b, i), run);
		if (equal < run)
			return i + equal;
	}
	return len;
}

HANDLER(mvc)
{
	unsigned int len = in->l1 + 1;
	struct span to, from;
	int rc = access_both(cpu, in, ZA_STORE, &to, len, &from, len);

	if (!rc)
		span_move(&to, &from, len);
	return rc;
}

HANDLER(clc)
{
	unsigned int len = in->l1 + 1;
	struct span a, b;
	int order = 0;
	int rc = access_both(cpu, in, ZA_FETCH, &a, len, &b, len);

	if (rc)
		return rc;
	for (unsigned int i = 0, run; i < len && !order; i += run) {
		run = common_run(&a, &b, i, len);
		order = memcmp(span_at(&a, i), span_at(&b, i), run);
	}
	return set_cc(cpu, compare_signed(LOW, order, 0));
}

/* Returns whether any result bit is one. */
static bool combine_run(enum bitwise how, u8 *to, const u8 *from, unsigned int len)
{
	unsigned int i = 0;
	u64 ones = 0;

	if (how == XOR && to == from) {
		memset(to, 0, len);
		return false;
	}
	if (!overlaps_destructively(to, from, sizeof(u64))) {
		for (; i + sizeof(u64) <= len; i += sizeof(u64)) {
			u64 result = bitwise(how, doubleword_at(to + i), doubleword_at(from + i));

			memcpy(to + i, &result, sizeof(result));
			ones |= result;
		}
	}
	for (; i < len; i++) {
		u8 result = bitwise(how, to[i], from[i]);

		to[i] = result;
		ones |= result;
	}
	return ones;
}

static int combine(struct cpu *cpu, const struct insn *in, enum bitwise how)
{
	unsigned int len = in->l1 + 1;
	struct span to, from;
	bool ones = false;
	int rc = access_both(cpu, in, ZA_STORE, &to, len, &from, len);

	if (rc)
		return rc;
	for (unsigned int i = 0, run; i < len; i += run) {
		run = common_run(&to, &from, i, len);
		ones |= combine_run(how, span_at(&to, i), span_at(&from, i), run);
	}
	return set_cc(cpu, ones);
}

VARIANT(nc, combine, AND)
VARIANT(oc, combine, OR)
VARIANT(xc, combine, XOR)

static int move_bits(struct cpu *cpu, const struct insn *in, u8 mask)
{
	unsigned int len = in->l1 + 1;
	struct span to, from;
	int rc = access_both(cpu, in, ZA_STORE, &to, len, &from, len);

	for (unsigned int i = 0; i < len && !rc; i++)
		*span_at(&to, i) = (*span_at(&to, i) & ~mask) | (*span_at(&from, i) & mask);
	return rc;
}

VARIANT(mvn, move_bits, 0x0f)
VARIANT(mvz, move_bits, 0xf0)

/* The second operand's address is that of its rightmost byte. */
HANDLER(mvcin)
{
	u8 from[256], to[256];
	unsigned int len = in->l1 + 1;
	int rc = access_read(cpu, (second_address(cpu, in) - in->l1) & cpu->amask, in->b2, from,
			     len);

	if (rc)
		return rc;
	for (unsigned int i = 0; i < len; i++)
		to[i] = from[in->l1 - i];
	return access_write(cpu, first_address(cpu, in), in->b1, to, len);
}
