// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Conversions to and from the packed-decimal format. */
#include "bytes.h"

#define PLUS 0xc
#define MINUS 0xd
#define EBCDIC_ZONE 0xf0
#define ASCII_ZONE 0x30
#define DXC_DECIMAL_OPERAND 0

/* The longest packed field, and its digits. */
#define PACKED_SIZE 16
#define PACKED_DIGITS 31

/* The condition code of a sign: 0 for plus, 1 for minus, 3 if it is a digit. */
static unsigned int sign_cc(unsigned int sign)
{
	return sign <= 9 ? 3 : sign == 0xb || sign == MINUS;
}

/* A result that does not fit a word is still loaded; one that does not fit 64 bits is not. */
static int to_binary(struct cpu *cpu, const struct insn *in, enum part part)
{
	unsigned int len = 2 * part_bytes(part);
	u8 packed[PACKED_SIZE];
	unsigned int sign;
	s128 value = 0;
	bool fits;
	int rc = access_read(cpu, second_address(cpu, in), in->b2, packed, len);

	if (rc)
		return rc;
	for (unsigned int i = 0; i < 2 * len - 1; i++) {
		unsigned int digit = packed[i / 2] >> (i & 1 ? 0 : 4) & 15;

		if (digit > 9)
			return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
		value = 10 * value + digit;
	}
	sign = sign_cc(packed[len - 1] & 15);
	if (sign == 3)
		return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
	if (sign)
		value = -value;
	fits = value == as_signed(part, value);
	if (fits || part == LOW)
		set_part(cpu, part, in->r1, value);
	return fits ? 0 : PGM_FIXED_DIVIDE;
}

VARIANT(cvb, to_binary, LOW)
VARIANT(cvby, to_binary, LOW)
VARIANT(cvbg, to_binary, WHOLE)

static int to_decimal(struct cpu *cpu, const struct insn *in, enum part part)
{
	unsigned int len = 2 * part_bytes(part);
	s64 value = as_signed(part, cpu->regs->gprs[in->r1]);
	u64 magnitude = value < 0 ? -(u64)value : (u64)value;
	u8 packed[PACKED_SIZE] = { 0 };

	packed[len - 1] = magnitude % 10 << 4 | (value < 0 ? MINUS : PLUS);
	magnitude /= 10;
	for (unsigned int i = len - 2; magnitude; i--, magnitude /= 100)
		packed[i] = magnitude / 10 % 10 << 4 | magnitude % 10;
	return access_write(cpu, second_address(cpu, in), in->b2, packed, len);
}

VARIANT(cvd, to_decimal, LOW)
VARIANT(cvdy, to_decimal, LOW)
VARIANT(cvdg, to_decimal, WHOLE)

/*
 * A field that is taken from the right. Fields may overlap, so each byte is fetched once, just
 * before the first result byte that needs it is stored.
 */
struct field {
	struct span span;
	unsigned int left;
};

static int open_fields(struct cpu *cpu, const struct insn *in, struct field *to, struct field *from)
{
	to->left = in->l1 + 1;
	from->left = in->l2 + 1;
	return access_both(cpu, in, ZA_STORE, &to->span, to->left, &from->span, from->left);
}

static u8 take(struct field *field)
{
	return field->left ? *span_at(&field->span, --field->left) : 0;
}

static void put(struct field *field, u8 byte)
{
	if (field->left)
		*span_at(&field->span, --field->left) = byte;
}

static u8 swap_digits(u8 byte)
{
	return byte << 4 | byte >> 4;
}

HANDLER(pack)
{
	struct field to, from;
	int rc = open_fields(cpu, in, &to, &from);

	if (rc)
		return rc;
	put(&to, swap_digits(take(&from)));
	while (to.left) {
		u8 right = take(&from) & 15;

		put(&to, take(&from) << 4 | right);
	}
	return 0;
}

HANDLER(unpk)
{
	struct field to, from;
	int rc = open_fields(cpu, in, &to, &from);

	if (rc)
		return rc;
	put(&to, swap_digits(take(&from)));
	while (to.left) {
		u8 digits = take(&from);

		put(&to, EBCDIC_ZONE | (digits & 15));
		put(&to, EBCDIC_ZONE | digits >> 4);
	}
	return 0;
}

HANDLER(mvo)
{
	struct field to, from;
	int rc = open_fields(cpu, in, &to, &from);

	if (rc)
		return rc;
	for (u8 right = *span_at(&to.span, in->l1) & 15; to.left;) {
		u8 digits = take(&from);

		put(&to, digits << 4 | right);
		right = digits >> 4;
	}
	return 0;
}

/* A field of characters holds at most one more than a packed field has digits. */
static bool valid_length(unsigned int len, unsigned int width)
{
	return len <= (PACKED_DIGITS + 1) * width && len % width == 0;
}

static int pack_characters(struct cpu *cpu, const struct insn *in, unsigned int width)
{
	u8 text[2 * (PACKED_DIGITS + 1)], packed[PACKED_SIZE] = { [PACKED_SIZE - 1] = PLUS };
	unsigned int len = in->l2 + 1;
	int rc;

	if (!valid_length(len, width))
		return PGM_SPECIFICATION;
	rc = access_read(cpu, second_address(cpu, in), in->b2, text, len);
	if (rc)
		return rc;
	/* Digit 1 is the rightmost. */
	for (unsigned int i = 1; i <= min(len / width, PACKED_DIGITS); i++)
		packed[PACKED_SIZE - 1 - i / 2] |= (text[len - 1 - (i - 1) * width] & 15)
						   << i % 2 * 4;
	return access_write(cpu, first_address(cpu, in), in->b1, packed, sizeof(packed));
}

VARIANT(pka, pack_characters, 1)
VARIANT(pku, pack_characters, 2)

static int unpack_characters(struct cpu *cpu, const struct insn *in, unsigned int width)
{
	u8 text[2 * (PACKED_DIGITS + 1)] = { 0 }, packed[PACKED_SIZE];
	unsigned int len = in->l1 + 1;
	int rc;

	if (!valid_length(len, width))
		return PGM_SPECIFICATION;
	rc = access_read(cpu, second_address(cpu, in), in->b2, packed, sizeof(packed));
	if (rc)
		return rc;
	for (unsigned int i = 1; i <= len / width; i++) {
		u8 digit =
			i > PACKED_DIGITS ? 0 : packed[PACKED_SIZE - 1 - i / 2] >> i % 2 * 4 & 15;

		text[len - 1 - (i - 1) * width] = ASCII_ZONE | digit;
	}
	return access_write(cpu, first_address(cpu, in), in->b1, text, len) ?:
		       set_cc(cpu, sign_cc(packed[PACKED_SIZE - 1] & 15));
}

VARIANT(unpka, unpack_characters, 1)
VARIANT(unpku, unpack_characters, 2)
