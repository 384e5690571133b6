// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* HFP multiplication, division and square root. All but the root truncate an exact result. */
#include "hfp.h"

SPECIALISED int multiply(struct cpu *cpu, const struct insn *in, enum fp_length to,
			 enum fp_length from, enum fp_source source)
{
	struct hfp a, b;
	wide image;
	int rc = fp_begin(cpu, in, to, from, source, &image);

	if (rc)
		return rc;
	a = hfp_get(cpu, in->r1, from);
	b = hfp_unpack(image);
	/* A product of shorter operands is kept whole, so their leading zeros cost no digits. */
	if (from == FP_EXTENDED) {
		a = hfp_normalise(a);
		b = hfp_normalise(b);
	}
	return hfp_deliver(cpu, in->r1, to, hfp_normalise(hfp_product(a, b)));
}

FP_HANDLER(meer, multiply, FP_SHORT, FP_SHORT, FP_REGISTER)
FP_HANDLER(mder, multiply, FP_LONG, FP_SHORT, FP_REGISTER)
FP_HANDLER(mdr, multiply, FP_LONG, FP_LONG, FP_REGISTER)
FP_HANDLER(mxdr, multiply, FP_EXTENDED, FP_LONG, FP_REGISTER)
FP_HANDLER(mxr, multiply, FP_EXTENDED, FP_EXTENDED, FP_REGISTER)
FP_HANDLER(mee, multiply, FP_SHORT, FP_SHORT, FP_STORAGE)
FP_HANDLER(mde, multiply, FP_LONG, FP_SHORT, FP_STORAGE)
FP_HANDLER(md, multiply, FP_LONG, FP_LONG, FP_STORAGE)
FP_HANDLER(mxd, multiply, FP_EXTENDED, FP_LONG, FP_STORAGE)

/* A sum of normalised numbers that truncates as the exact one does. */
static struct hfp exact_sum(struct hfp a, struct hfp b)
{
	bool swap = !a.fraction || (b.fraction && a.characteristic < b.characteristic);
	struct hfp large = swap ? b : a, small = swap ? a : b;

	small.fraction = wide_shift_sticky(small.fraction,
					   4 * (large.characteristic - small.characteristic));
	return hfp_normalise(hfp_take_carry(hfp_add_aligned(large, small)));
}

SPECIALISED int multiply_and_add(struct cpu *cpu, const struct insn *in, enum fp_length length,
				 enum fp_source source, enum fp_sign_change change)
{
	struct hfp product, addend;
	wide image;
	int rc =
		fpr_check_numbers(cpu, in->r3) ?: fp_begin(cpu, in, length, length, source, &image);

	if (rc)
		return rc;
	product = hfp_product(hfp_get(cpu, in->r3, length), hfp_unpack(image));
	addend = hfp_unpack(fp_change_sign(fpr_get(cpu, in->r1, length), change));
	return hfp_deliver(cpu, in->r1, length,
			   exact_sum(hfp_normalise(product), hfp_normalise(addend)));
}

FP_HANDLER(maer, multiply_and_add, FP_SHORT, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(madr, multiply_and_add, FP_LONG, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(mae, multiply_and_add, FP_SHORT, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(mad, multiply_and_add, FP_LONG, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(mser, multiply_and_add, FP_SHORT, FP_REGISTER, FP_INVERT_SIGN)
FP_HANDLER(msdr, multiply_and_add, FP_LONG, FP_REGISTER, FP_INVERT_SIGN)
FP_HANDLER(mse, multiply_and_add, FP_SHORT, FP_STORAGE, FP_INVERT_SIGN)
FP_HANDLER(msd, multiply_and_add, FP_LONG, FP_STORAGE, FP_INVERT_SIGN)

SPECIALISED int divide(struct cpu *cpu, const struct insn *in, enum fp_length length,
		       enum fp_source source)
{
	struct hfp a, b;
	wide image;
	int rc = fp_begin(cpu, in, length, length, source, &image);
	int shift;

	if (rc)
		return rc;
	a = hfp_normalise(hfp_get(cpu, in->r1, length));
	b = hfp_normalise(hfp_unpack(image));
	if (!b.fraction)
		return PGM_HFP_DIVIDE;
	shift = wide_leading_zeros(b.fraction);
	a.fraction = wide_divide_sticky(a.fraction << (shift - (128 - HFP_POINT)),
					b.fraction << shift, length == FP_EXTENDED);
	a.characteristic += HFP_BIAS - b.characteristic;
	a.negative ^= b.negative;
	return hfp_deliver(cpu, in->r1, length, hfp_take_carry(a));
}

FP_HANDLER(der, divide, FP_SHORT, FP_REGISTER)
FP_HANDLER(ddr, divide, FP_LONG, FP_REGISTER)
FP_HANDLER(dxr, divide, FP_EXTENDED, FP_REGISTER)
FP_HANDLER(de, divide, FP_SHORT, FP_STORAGE)
FP_HANDLER(dd, divide, FP_LONG, FP_STORAGE)

SPECIALISED int halve(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	struct hfp x;
	wide image;
	int rc = fp_begin(cpu, in, length, length, FP_REGISTER, &image);

	if (rc)
		return rc;
	x = hfp_unpack(image);
	x.fraction >>= 1;
	return hfp_deliver(cpu, in->r1, length, hfp_normalise(x));
}

FP_HANDLER(her, halve, FP_SHORT)
FP_HANDLER(hdr, halve, FP_LONG)

/* Rounds to nearest, which never carries. */
static int square_root(struct cpu *cpu, const struct insn *in, enum fp_length length,
		       enum fp_source source)
{
	int digits = hfp_digits(length);
	struct hfp x;
	wide image, root;
	int rc = fp_begin(cpu, in, length, length, source, &image);
	int odd;

	if (rc)
		return rc;
	x = hfp_normalise(hfp_unpack(image));
	if (!x.fraction)
		return hfp_deliver(cpu, in->r1, length, x);
	if (x.negative)
		return PGM_HFP_SQUARE_ROOT;
	odd = x.characteristic & 1;
	root = wide_root_sticky(x.fraction << (128 - HFP_POINT) >> 4 * odd, 4 * digits + 1);
	x.fraction = (root >> (128 - HFP_POINT)) + hfp_unit(digits) / 2;
	x.characteristic = (x.characteristic + odd + HFP_BIAS) / 2;
	return hfp_deliver(cpu, in->r1, length, x);
}

FP_HANDLER(sqer, square_root, FP_SHORT, FP_REGISTER)
FP_HANDLER(sqdr, square_root, FP_LONG, FP_REGISTER)
FP_HANDLER(sqxr, square_root, FP_EXTENDED, FP_REGISTER)
FP_HANDLER(sqe, square_root, FP_SHORT, FP_STORAGE)
FP_HANDLER(sqd, square_root, FP_LONG, FP_STORAGE)
