// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Conversions to and from the packed-decimal format. */
#include "bytes.h"
#include "cpu/decimal/binary.h"
#include "cpu/decimal/packed.h"

#define EBCDIC_ZONE 0xf0
#define ASCII_ZONE 0x30

/* The longest packed field, and its digits. */
#define PACKED_SIZE 16
#define PACKED_DIGITS 31

/* A result that does not fit a word is still loaded; one that does not fit 64 bits is not. */
static int to_binary(struct cpu *cpu, const struct insn *in, enum part part)
{
	unsigned int len = 2 * part_bytes(part);
	u128 packed = 0;
	s128 value;
	bool fits;
	int rc = access_read(cpu, second_address(cpu, in), in->b2, &packed, len);

	if (rc)
		return rc;
	packed = swap_bytes(packed, len);
	if (!digits_valid(packed >> 4) || !is_sign(packed & 15))
		return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
	value = binary_of(packed >> 4);
	if (is_minus(packed & 15))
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
	u128 packed =
		swap_bytes(digits_of(magnitude) << 4 | (value < 0 ? SIGN_MINUS : SIGN_PLUS), len);

	return access_write(cpu, second_address(cpu, in), in->b2, &packed, len);
}

VARIANT(cvd, to_decimal, LOW)
VARIANT(cvdy, to_decimal, LOW)
VARIANT(cvdg, to_decimal, WHOLE)

/*
 * A field that is taken from the right. Fields may overlap, so each byte is fetched once, just
 * before the first result byte that needs it is stored.
 */
struct tail {
	struct span span;
	unsigned int left;
};

static int open_fields(struct cpu *cpu, const struct insn *in, struct tail *to, struct tail *from)
{
	to->left = in->l1 + 1;
	from->left = in->l2 + 1;
	return access_both(cpu, in, ZA_STORE, &to->span, to->left, &from->span, from->left);
}

static u8 take(struct tail *tail)
{
	return tail->left ? *span_at(&tail->span, --tail->left) : 0;
}

static void put(struct tail *tail, u8 byte)
{
	if (tail->left)
		*span_at(&tail->span, --tail->left) = byte;
}

static u8 swap_digits(u8 byte)
{
	return byte << 4 | byte >> 4;
}

HANDLER(pack)
{
	struct tail to, from;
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
	struct tail to, from;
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
	struct tail to, from;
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
	u8 text[2 * (PACKED_DIGITS + 1)], packed[PACKED_SIZE] = { [PACKED_SIZE - 1] = SIGN_PLUS };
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
	unsigned int len = in->l1 + 1, sign;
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
	sign = packed[PACKED_SIZE - 1] & 15;
	return access_write(cpu, first_address(cpu, in), in->b1, text, len) ?:
		       set_cc(cpu, is_sign(sign) ? is_minus(sign) : 3);
}

VARIANT(unpka, unpack_characters, 1)
VARIANT(unpku, unpack_characters, 2)
