// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The HFP-unnormalized-extension facility, which is meant for multiple-precision integers. A
 * result has the product's characteristic, modulo 128, and there are no arithmetic exceptions.
 */
#include "hfp.h"

/* How much of the extended result is kept. */
enum part {
	WHOLE,
	HIGH_PART,
	LOW_PART,
};

static int fetch_product(struct cpu *cpu, const struct insn *in, enum fp_length first,
			 enum fp_source source, struct hfp *product)
{
	wide image;
	int rc = fpr_check(cpu, in->r1, first) ?: fpr_check_numbers(cpu, in->r3);

	rc = rc ?: fp_begin(cpu, in, first, FP_LONG, source, &image);
	if (!rc)
		*product = hfp_product(hfp_get(cpu, in->r3, FP_LONG), hfp_unpack(image));
	return rc;
}

static void set_part(struct cpu *cpu, unsigned int r, enum part part, struct hfp x)
{
	wide image = hfp_pack(x);

	if (part == WHOLE)
		fpr_set(cpu, r & ~2U, FP_EXTENDED, image);
	else
		fpr_set(cpu, r, FP_LONG, part == HIGH_PART ? image : image << 64);
}

static int multiply(struct cpu *cpu, const struct insn *in, enum part part, enum fp_source source)
{
	struct hfp product;
	int rc = fetch_product(cpu, in, part == WHOLE ? FP_EXTENDED : FP_LONG, source, &product);

	if (!rc)
		set_part(cpu, in->r1, part, product);
	return rc;
}

FP_HANDLER(myr, multiply, WHOLE, FP_REGISTER)
FP_HANDLER(myhr, multiply, HIGH_PART, FP_REGISTER)
FP_HANDLER(mylr, multiply, LOW_PART, FP_REGISTER)
FP_HANDLER(my, multiply, WHOLE, FP_STORAGE)
FP_HANDLER(myh, multiply, HIGH_PART, FP_STORAGE)
FP_HANDLER(myl, multiply, LOW_PART, FP_STORAGE)

/* Digits that move out on the left leave a one before the point, which keeps the sum's sign. */
static wide shift_digits_left(wide fraction, int digits)
{
	if (digits <= 0)
		return wide_shift_sticky(fraction, -4 * digits);
	if (4 * digits >= HFP_POINT)
		return fraction ? HFP_ONE : 0;
	return (fraction << 4 * digits) % HFP_ONE | (fraction >= hfp_unit(digits) ? HFP_ONE : 0);
}

/* The exact sum is truncated on both sides. R1 may be either register of the result's pair. */
static int multiply_and_add(struct cpu *cpu, const struct insn *in, enum part part,
			    enum fp_source source)
{
	struct hfp product, addend, sum;
	int rc = fetch_product(cpu, in, FP_LONG, source, &product);

	if (rc)
		return rc;
	addend = hfp_get(cpu, in->r1, FP_LONG);
	addend.fraction =
		shift_digits_left(addend.fraction, addend.characteristic - product.characteristic);
	sum = hfp_add_aligned(product, addend);
	if (!sum.fraction)
		sum.negative = false;
	set_part(cpu, in->r1, part, sum);
	return 0;
}

FP_HANDLER(mayr, multiply_and_add, WHOLE, FP_REGISTER)
FP_HANDLER(mayhr, multiply_and_add, HIGH_PART, FP_REGISTER)
FP_HANDLER(maylr, multiply_and_add, LOW_PART, FP_REGISTER)
FP_HANDLER(may, multiply_and_add, WHOLE, FP_STORAGE)
FP_HANDLER(mayh, multiply_and_add, HIGH_PART, FP_STORAGE)
FP_HANDLER(mayl, multiply_and_add, LOW_PART, FP_STORAGE)
