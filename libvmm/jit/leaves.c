// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The storage-to-storage instructions of any length, where the TLB has both operands and the
 * result is the same as it would be a byte at a time.
 */
#include "cpu/access.h"
#include "runtime.h"

#define DECLINED (-1)

static inline void move_ends(u8 *to, const u8 *from, unsigned int len, unsigned int size)
{
	u64 first, last;

	memcpy(&first, from, size);
	memcpy(&last, from + len - size, size);
	memcpy(to, &first, size);
	memcpy(to + len - size, &last, size);
}

/* Most are too short to be worth a call. */
static inline void move(u8 *to, const u8 *from, unsigned int len)
{
	if (len > 16)
		memmove(to, from, len);
	else if (len >= 8)
		move_ends(to, from, len, 8);
	else if (len >= 4)
		move_ends(to, from, len, 4);
	else if (len >= 2)
		move_ends(to, from, len, 2);
	else
		*to = *from;
}

/* False unless the TLB has all of the operand. */
static bool find_span(const struct tlb_context *context, u64 addr, unsigned int len,
		      enum za_access access, struct span *span)
{
	span->first_len = min(len, context->page_size - tlb_offset(context, addr));
	span->piece[0] = tlb_lookup(context, addr, span->first_len, access);
	span->piece[1] = span->first_len == len ? NULL :
						  tlb_lookup(context, addr + span->first_len,
							     len - span->first_len, access);
	return span->piece[0] && (span->piece[1] || span->first_len == len);
}

static bool close_together(const struct span *a, const struct span *b, unsigned int len)
{
	for (int i = 0; i < 4; i++)
		if (a->piece[i / 2] && b->piece[i % 2] &&
		    (uintptr_t)a->piece[i / 2] - (uintptr_t)b->piece[i % 2] + len <
			    2 * (uintptr_t)len)
			return true;
	return false;
}

/* One move in 16 of a long copy crosses the end of a page. */
static __attribute__((noinline)) int move_pieces(u64 first, u64 second, unsigned int len,
						 const struct tlb_context *context)
{
	struct span to, from;
	u8 bytes[UINT8_MAX + 1];

	if (!find_span(context, first, len, ZA_STORE, &to) ||
	    !find_span(context, second, len, ZA_FETCH, &from) || close_together(&to, &from, len))
		return DECLINED;
	span_read_pieces(&from, bytes, len);
	span_write_pieces(&to, bytes, len);
	return 0;
}

static int move_bytes(u64 first, u64 second, unsigned int len, const struct tlb_context *context)
{
	u8 *to = tlb_lookup(context, first, len, ZA_STORE);
	const u8 *from = tlb_lookup(context, second, len, ZA_FETCH);

	if (!to || !from)
		return move_pieces(first, second, len, context);
	if (likely(!overlaps_destructively(to, from, len)))
		move(to, from, len);
	else if (to == from + 1)
		memset(to, *from, len);
	else
		return DECLINED;
	return 0;
}

static int compare_bytes(u64 first, u64 second, unsigned int len, const struct tlb_context *context)
{
	const u8 *left = tlb_lookup(context, first, len, ZA_FETCH);
	const u8 *right = tlb_lookup(context, second, len, ZA_FETCH);
	int order;

	if (!left || !right)
		return DECLINED;
	order = memcmp(left, right, len);
	return (order != 0) + (order > 0);
}

static inline u64 combine(enum leaf leaf, u64 left, u64 right)
{
	return leaf == LEAF_AND ? left & right : leaf == LEAF_OR ? left | right : left ^ right;
}

static inline int combine_bytes(enum leaf leaf, u64 first, u64 second, unsigned int len,
				const struct tlb_context *context)
{
	u8 *to = tlb_lookup(context, first, len, ZA_STORE);
	const u8 *from = tlb_lookup(context, second, len, ZA_FETCH);
	unsigned int at = 0;
	u64 any = 0;

	if (!to || !from || overlaps_destructively(to, from, len))
		return DECLINED;
	if (leaf == LEAF_XOR && to == from) {
		memset(to, 0, len);
		return 0;
	}
	for (; at + sizeof(u64) <= len; at += sizeof(u64)) {
		u64 left, right;

		memcpy(&left, to + at, sizeof(left));
		memcpy(&right, from + at, sizeof(right));
		any |= left = combine(leaf, left, right);
		memcpy(to + at, &left, sizeof(left));
	}
	for (; at < len; at++)
		any |= to[at] = combine(leaf, to[at], from[at]);
	return any != 0;
}

static int and_bytes(u64 first, u64 second, unsigned int len, const struct tlb_context *context)
{
	return combine_bytes(LEAF_AND, first, second, len, context);
}

static int or_bytes(u64 first, u64 second, unsigned int len, const struct tlb_context *context)
{
	return combine_bytes(LEAF_OR, first, second, len, context);
}

static int xor_bytes(u64 first, u64 second, unsigned int len, const struct tlb_context *context)
{
	return combine_bytes(LEAF_XOR, first, second, len, context);
}

leaf_function *const leaf_functions[NR_LEAVES] = {
	[LEAF_MOVE] = move_bytes, [LEAF_COMPARE] = compare_bytes, [LEAF_AND] = and_bytes,
	[LEAF_OR] = or_bytes,	  [LEAF_XOR] = xor_bytes,
};
