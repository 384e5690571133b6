// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* HFP addition, subtraction and comparison, which align their operands with one guard digit. */
#include "hfp.h"

enum form {
	NORMALISED,
	UNNORMALISED,
};

SPECIALISED wide align(wide fraction, int distance, enum fp_length length)
{
	if (distance > hfp_digits(length))
		return 0;
	if (length != FP_EXTENDED)
		fraction = wide_make(wide_high(fraction) >> 4 * distance, 0);
	else
		fraction >>= 4 * distance;
	return hfp_truncate(fraction, hfp_digits(length) + 1);
}

/* The intermediate sum, with its guard digit and its carry. Zero fractions are aligned too. */
SPECIALISED struct hfp intermediate_sum(struct hfp a, struct hfp b, enum fp_length length)
{
	int distance = a.characteristic - b.characteristic;

	if (distance >= 0) {
		b.fraction = align(b.fraction, distance, length);
	} else {
		a.fraction = align(a.fraction, -distance, length);
		a.characteristic = b.characteristic;
	}
	return hfp_add_aligned(a, b);
}

SPECIALISED int add(struct cpu *cpu, const struct insn *in, enum fp_length length,
		    enum fp_source source, enum fp_sign_change change, enum form form)
{
	struct hfp sum;
	wide image;
	int rc = fp_begin(cpu, in, length, length, source, &image);

	if (rc)
		return rc;
	sum = hfp_take_carry(intermediate_sum(hfp_get(cpu, in->r1, length),
					      hfp_unpack(fp_change_sign(image, change)), length));
	if (form == NORMALISED)
		sum = hfp_normalise(sum);
	else
		sum.fraction = hfp_truncate(sum.fraction, hfp_digits(length));

	if (unlikely(!sum.fraction && (cpu->regs->psw_mask & PSW_HFP_SIGNIFICANCE))) {
		sum.negative = false;
		fpr_set(cpu, in->r1, length, hfp_pack(sum));
		rc = PGM_HFP_SIGNIFICANCE;
	} else {
		rc = hfp_deliver(cpu, in->r1, length, sum);
	}
	/* An underflow that does not interrupt has left a true zero. */
	cpu->regs->cc = sum.characteristic < 0 && !rc ? 0 : hfp_cc(sum);
	return rc;
}

FP_HANDLER(aer, add, FP_SHORT, FP_REGISTER, FP_KEEP_SIGN, NORMALISED)
FP_HANDLER(adr, add, FP_LONG, FP_REGISTER, FP_KEEP_SIGN, NORMALISED)
FP_HANDLER(axr, add, FP_EXTENDED, FP_REGISTER, FP_KEEP_SIGN, NORMALISED)
FP_HANDLER(ae, add, FP_SHORT, FP_STORAGE, FP_KEEP_SIGN, NORMALISED)
FP_HANDLER(ad, add, FP_LONG, FP_STORAGE, FP_KEEP_SIGN, NORMALISED)
FP_HANDLER(ser, add, FP_SHORT, FP_REGISTER, FP_INVERT_SIGN, NORMALISED)
FP_HANDLER(sdr, add, FP_LONG, FP_REGISTER, FP_INVERT_SIGN, NORMALISED)
FP_HANDLER(sxr, add, FP_EXTENDED, FP_REGISTER, FP_INVERT_SIGN, NORMALISED)
FP_HANDLER(se, add, FP_SHORT, FP_STORAGE, FP_INVERT_SIGN, NORMALISED)
FP_HANDLER(sd, add, FP_LONG, FP_STORAGE, FP_INVERT_SIGN, NORMALISED)
FP_HANDLER(aur, add, FP_SHORT, FP_REGISTER, FP_KEEP_SIGN, UNNORMALISED)
FP_HANDLER(awr, add, FP_LONG, FP_REGISTER, FP_KEEP_SIGN, UNNORMALISED)
FP_HANDLER(au, add, FP_SHORT, FP_STORAGE, FP_KEEP_SIGN, UNNORMALISED)
FP_HANDLER(aw, add, FP_LONG, FP_STORAGE, FP_KEEP_SIGN, UNNORMALISED)
FP_HANDLER(sur, add, FP_SHORT, FP_REGISTER, FP_INVERT_SIGN, UNNORMALISED)
FP_HANDLER(swr, add, FP_LONG, FP_REGISTER, FP_INVERT_SIGN, UNNORMALISED)
FP_HANDLER(su, add, FP_SHORT, FP_STORAGE, FP_INVERT_SIGN, UNNORMALISED)
FP_HANDLER(sw, add, FP_LONG, FP_STORAGE, FP_INVERT_SIGN, UNNORMALISED)

SPECIALISED int compare(struct cpu *cpu, const struct insn *in, enum fp_length length,
			enum fp_source source)
{
	wide image;
	int rc = fp_begin(cpu, in, length, length, source, &image);

	if (!rc)
		cpu->regs->cc = hfp_cc(intermediate_sum(hfp_get(cpu, in->r1, length),
							hfp_unpack(image ^ WIDE_TOP), length));
	return rc;
}

FP_HANDLER(cer, compare, FP_SHORT, FP_REGISTER)
FP_HANDLER(cdr, compare, FP_LONG, FP_REGISTER)
FP_HANDLER(cxr, compare, FP_EXTENDED, FP_REGISTER)
FP_HANDLER(ce, compare, FP_SHORT, FP_STORAGE)
FP_HANDLER(cd, compare, FP_LONG, FP_STORAGE)
