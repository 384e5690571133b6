// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* HFP loads that change an operand's sign, length or precision. */
#include "hfp.h"

/* An extended result with a zero fraction is made a true zero, of the same sign. */
SPECIALISED void set_unnormalised(struct cpu *cpu, unsigned int r, enum fp_length length,
				  struct hfp x)
{
	u64 zero = (u64)x.negative << 63;

	fpr_set(cpu, r, length,
		length == FP_EXTENDED && !x.fraction ? wide_make(zero, zero) : hfp_pack(x));
}

SPECIALISED int load_and_test(struct cpu *cpu, const struct insn *in, enum fp_length length,
			      enum fp_sign_change change)
{
	struct hfp x;
	wide image;
	int rc = fp_begin(cpu, in, length, length, FP_REGISTER, &image);

	if (rc)
		return rc;
	x = hfp_unpack(fp_change_sign(image, change));
	set_unnormalised(cpu, in->r1, length, x);
	cpu->regs->cc = hfp_cc(x);
	return 0;
}

FP_HANDLER(lter, load_and_test, FP_SHORT, FP_KEEP_SIGN)
FP_HANDLER(ltdr, load_and_test, FP_LONG, FP_KEEP_SIGN)
FP_HANDLER(ltxr, load_and_test, FP_EXTENDED, FP_KEEP_SIGN)
FP_HANDLER(lcer, load_and_test, FP_SHORT, FP_INVERT_SIGN)
FP_HANDLER(lcdr, load_and_test, FP_LONG, FP_INVERT_SIGN)
FP_HANDLER(lcxr, load_and_test, FP_EXTENDED, FP_INVERT_SIGN)
FP_HANDLER(lper, load_and_test, FP_SHORT, FP_CLEAR_SIGN)
FP_HANDLER(lpdr, load_and_test, FP_LONG, FP_CLEAR_SIGN)
FP_HANDLER(lpxr, load_and_test, FP_EXTENDED, FP_CLEAR_SIGN)
FP_HANDLER(lner, load_and_test, FP_SHORT, FP_SET_SIGN)
FP_HANDLER(lndr, load_and_test, FP_LONG, FP_SET_SIGN)
FP_HANDLER(lnxr, load_and_test, FP_EXTENDED, FP_SET_SIGN)

SPECIALISED int load_lengthened(struct cpu *cpu, const struct insn *in, enum fp_length to,
				enum fp_length from, enum fp_source source)
{
	wide image;
	int rc = fp_begin(cpu, in, to, from, source, &image);

	if (!rc)
		set_unnormalised(cpu, in->r1, to, hfp_unpack(image));
	return rc;
}

FP_HANDLER(lder, load_lengthened, FP_LONG, FP_SHORT, FP_REGISTER)
FP_HANDLER(lxer, load_lengthened, FP_EXTENDED, FP_SHORT, FP_REGISTER)
FP_HANDLER(lxdr, load_lengthened, FP_EXTENDED, FP_LONG, FP_REGISTER)
FP_HANDLER(lde, load_lengthened, FP_LONG, FP_SHORT, FP_STORAGE)
FP_HANDLER(lxe, load_lengthened, FP_EXTENDED, FP_SHORT, FP_STORAGE)
FP_HANDLER(lxd, load_lengthened, FP_EXTENDED, FP_LONG, FP_STORAGE)

/* Does not normalise, and keeps the characteristic of a zero fraction. */
SPECIALISED int load_rounded(struct cpu *cpu, const struct insn *in, enum fp_length to,
			     enum fp_length from)
{
	struct hfp x;
	wide image;
	int rc = fp_begin(cpu, in, to, from, FP_REGISTER, &image);

	if (rc)
		return rc;
	x = hfp_unpack(image);
	x.fraction += hfp_unit(hfp_digits(to)) / 2;
	x = hfp_take_carry(x);
	fpr_set(cpu, in->r1, to, hfp_pack(x));
	return x.characteristic > HFP_MAX_CHARACTERISTIC ? PGM_HFP_OVERFLOW : 0;
}

FP_HANDLER(ledr, load_rounded, FP_SHORT, FP_LONG)
FP_HANDLER(lexr, load_rounded, FP_SHORT, FP_EXTENDED)
FP_HANDLER(ldxr, load_rounded, FP_LONG, FP_EXTENDED)

SPECIALISED int load_integer(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	struct hfp x;
	wide image;
	int rc = fp_begin(cpu, in, length, length, FP_REGISTER, &image);

	if (rc)
		return rc;
	x = hfp_unpack(image);
	if (x.characteristic < HFP_BIAS + hfp_digits(length))
		x.fraction = hfp_truncate(x.fraction, max(x.characteristic - HFP_BIAS, 0));
	return hfp_deliver(cpu, in->r1, length, hfp_normalise(x));
}

FP_HANDLER(fier, load_integer, FP_SHORT)
FP_HANDLER(fidr, load_integer, FP_LONG)
FP_HANDLER(fixr, load_integer, FP_EXTENDED)
