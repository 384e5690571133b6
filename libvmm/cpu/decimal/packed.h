/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Packed-decimal operands. A field of up to 16 bytes is held as the big-endian integer that its
 * bytes spell, so all its digits are checked, compared, shifted or added at once.
 */
#ifndef VMM_CPU_DECIMAL_PACKED_H
#define VMM_CPU_DECIMAL_PACKED_H

#include "cpu/access.h"
#include "cpu/float/wide.h"

#define DXC_DECIMAL_OPERAND 0x00

#define SIGN_PLUS 0xc
#define SIGN_MINUS 0xd

static inline bool is_sign(unsigned int code)
{
	return code > 9;
}

static inline bool is_minus(unsigned int code)
{
	return (1U << 0xb | 1U << SIGN_MINUS) >> code & 1;
}

/* A digit in every place of a doubleword. */
#define EVERY_DIGIT(digit) (0x1111111111111111ULL * (digit))

static inline bool digits_valid(wide digits)
{
	u64 high = wide_high(digits), low = digits;

	/* Above 9, the 8 bit is on with the 4 bit or the 2 bit. */
	return !(((high & (high << 1 | high << 2)) | (low & (low << 1 | low << 2))) &
		 EVERY_DIGIT(8));
}

/* Two overlapping accesses cover any length, and touch no byte outside the field. */
static inline u64 load_bytes(const u8 *at, unsigned int len)
{
	u32 first, last;

	if (len < 4)
		return at[0] << 8 * (len - 1) | at[len / 2] << 8 * ((len - 1) / 2) | at[len - 1];
	memcpy(&first, at, 4);
	memcpy(&last, at + len - 4, 4);
	return (u64)be32_to_cpu(first) << 8 * (len - 4) | be32_to_cpu(last);
}

static inline void store_bytes(u8 *at, unsigned int len, u64 value)
{
	u32 first, last;

	if (len < 4) {
		at[0] = value >> 8 * (len - 1);
		at[len / 2] = value >> 8 * ((len - 1) / 2);
		at[len - 1] = value;
		return;
	}
	first = cpu_to_be32(value >> 8 * (len - 4));
	last = cpu_to_be32(value);
	memcpy(at, &first, 4);
	memcpy(at + len - 4, &last, 4);
}

/*
 * Most fields are in one page that the TLB knows, and have nothing but zeros before their last 8
 * bytes: they are narrow. Those bytes then stand for the field, as long as the result fits them.
 */
enum path {
	PATH_NARROW,
	PATH_LOADED, /* the same, but the caller loads those bytes and stores them */
	PATH_ANY,
};

/* What the narrow path returns in any other case, before it has changed anything. */
#define NOT_NARROW (-1)

struct field {
	struct span span;
	unsigned int len;
	enum path path;
	bool cut; /* to its last 8 bytes */
	u64 value; /* on PATH_LOADED */
};

/* @l is the instruction's length field. */
SPECIALISED int field_open(struct cpu *cpu, unsigned int b, s32 d, unsigned int l,
			   enum za_access access, enum path path, struct field *field)
{
	u64 addr = cpu_address(cpu, 0, b, d);

	field->len = l + 1;
	field->path = path;
	field->cut = false;
	if (path == PATH_ANY)
		return access_span(cpu, addr, b, field->len, access, &field->span);
	if (path == PATH_LOADED) {
		field->cut = l >= 8;
		field->len = min(l + 1, 8U);
		return 0;
	}
	field->span.piece[0] = tlb_lookup(cpu->context, addr, field->len, access);
	field->span.piece[1] = NULL;
	if (!field->span.piece[0])
		return NOT_NARROW;
	if (l < 8)
		return 0;
	if (load_bytes(field->span.piece[0], field->len - 8))
		return NOT_NARROW;
	field->span.piece[0] += field->len - 8;
	field->len = 8;
	field->cut = true;
	return 0;
}

/* For a field that crosses a page boundary. */
wide field_read_split(const struct field *field);
void field_write_split(const struct field *field, wide value);

SPECIALISED wide field_read(const struct field *field)
{
	const u8 *at = field->span.piece[0];
	unsigned int len = field->len;

	if (field->path == PATH_LOADED)
		return field->value;
	if (unlikely(field->span.piece[1]))
		return field_read_split(field);
	if (field->path == PATH_NARROW || len <= 8)
		return load_bytes(at, len);
	return wide_make(load_bytes(at, len - 8), load_bytes(at + len - 8, 8));
}

/* Stores as many of the low-order bytes as fit. */
SPECIALISED void field_write(struct field *field, wide value)
{
	u8 *at = field->span.piece[0];
	unsigned int len = field->len;

	if (field->path == PATH_LOADED) {
		field->value = value;
	} else if (unlikely(field->span.piece[1])) {
		field_write_split(field, value);
	} else if (field->path == PATH_NARROW || len <= 8) {
		store_bytes(at, len, value);
	} else {
		store_bytes(at, len - 8, wide_high(value));
		store_bytes(at + len - 8, 8, value);
	}
}

#endif
