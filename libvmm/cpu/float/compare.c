// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* BFP instructions that examine a value, or change only its sign. */
#include "bfp.h"

/* A NaN of the kind @invalid_from, or a higher one, is an invalid operation. */
SPECIALISED int compare(struct cpu *cpu, const struct insn *in, enum fp_length length,
			enum fp_source source, enum bfp_kind invalid_from)
{
	struct bfp a, b;
	wide image;
	int rc = bfp_begin(cpu, in, length, length, source, &image);

	if (rc)
		return rc;
	a = bfp_get(cpu, in->r1, length);
	b = bfp_unpack(image, length);
	if (unlikely(bfp_is_nan(a) || bfp_is_nan(b))) {
		if (bfp_pick_nan(a, b).kind >= invalid_from)
			rc = ieee_signal(cpu, IEEE_INVALID);
		if (!rc)
			cpu->regs->cc = 3;
	} else if (a.negative != b.negative) {
		cpu->regs->cc = fp_sign_cc(a.kind == BFP_ZERO && b.kind == BFP_ZERO, a.negative);
	} else {
		int order = bfp_compare_magnitudes(a, b);

		cpu->regs->cc = fp_sign_cc(!order, (order < 0) != a.negative);
	}
	return rc;
}

FP_HANDLER(cebr, compare, FP_SHORT, FP_REGISTER, BFP_SIGNALING_NAN)
FP_HANDLER(cdbr, compare, FP_LONG, FP_REGISTER, BFP_SIGNALING_NAN)
FP_HANDLER(cxbr, compare, FP_EXTENDED, FP_REGISTER, BFP_SIGNALING_NAN)
FP_HANDLER(ceb, compare, FP_SHORT, FP_STORAGE, BFP_SIGNALING_NAN)
FP_HANDLER(cdb, compare, FP_LONG, FP_STORAGE, BFP_SIGNALING_NAN)
FP_HANDLER(kebr, compare, FP_SHORT, FP_REGISTER, BFP_QUIET_NAN)
FP_HANDLER(kdbr, compare, FP_LONG, FP_REGISTER, BFP_QUIET_NAN)
FP_HANDLER(kxbr, compare, FP_EXTENDED, FP_REGISTER, BFP_QUIET_NAN)
FP_HANDLER(keb, compare, FP_SHORT, FP_STORAGE, BFP_QUIET_NAN)
FP_HANDLER(kdb, compare, FP_LONG, FP_STORAGE, BFP_QUIET_NAN)

/* Of these, only LOAD AND TEST takes notice of a signaling NaN. */
SPECIALISED int load_and_test(struct cpu *cpu, const struct insn *in, enum fp_length length,
			      enum fp_sign_change change)
{
	struct bfp x;
	wide image;
	int rc = bfp_begin(cpu, in, length, length, FP_REGISTER, &image);

	if (rc)
		return rc;
	image = fp_change_sign(image, change);
	x = bfp_unpack(image, length);
	if (change == FP_KEEP_SIGN && x.kind == BFP_SIGNALING_NAN) {
		rc = ieee_signal(cpu, IEEE_INVALID);
		if (rc)
			return rc;
		image |= WIDE_TOP >> (1 + bfp_exponent_bits(length));
	}
	fpr_set(cpu, in->r1, length, image);
	cpu->regs->cc = bfp_cc(x);
	return 0;
}

FP_HANDLER(ltebr, load_and_test, FP_SHORT, FP_KEEP_SIGN)
FP_HANDLER(ltdbr, load_and_test, FP_LONG, FP_KEEP_SIGN)
FP_HANDLER(ltxbr, load_and_test, FP_EXTENDED, FP_KEEP_SIGN)
FP_HANDLER(lcebr, load_and_test, FP_SHORT, FP_INVERT_SIGN)
FP_HANDLER(lcdbr, load_and_test, FP_LONG, FP_INVERT_SIGN)
FP_HANDLER(lcxbr, load_and_test, FP_EXTENDED, FP_INVERT_SIGN)
FP_HANDLER(lpebr, load_and_test, FP_SHORT, FP_CLEAR_SIGN)
FP_HANDLER(lpdbr, load_and_test, FP_LONG, FP_CLEAR_SIGN)
FP_HANDLER(lpxbr, load_and_test, FP_EXTENDED, FP_CLEAR_SIGN)
FP_HANDLER(lnebr, load_and_test, FP_SHORT, FP_SET_SIGN)
FP_HANDLER(lndbr, load_and_test, FP_LONG, FP_SET_SIGN)
FP_HANDLER(lnxbr, load_and_test, FP_EXTENDED, FP_SET_SIGN)

/* The second-operand address has a bit for each class when positive, then one for negative. */
SPECIALISED int test_data_class(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	static const u16 class_bits[] = {
		[BFP_ZERO] = 0x800,	 [BFP_FINITE] = 0x200,	      [BFP_INFINITY] = 0x020,
		[BFP_QUIET_NAN] = 0x008, [BFP_SIGNALING_NAN] = 0x002,
	};
	const unsigned int subnormal_bit = 0x080;
	unsigned int bit;
	struct bfp x;
	int rc = bfp_check_enabled(cpu) ?: fpr_check(cpu, in->r1, length);

	if (rc)
		return rc;
	x = bfp_get(cpu, in->r1, length);
	bit = bfp_is_tiny(x, length) ? subnormal_bit : class_bits[x.kind];
	cpu->regs->cc = (cpu_address(cpu, in->x2, in->b2, in->d2) & bit >> x.negative) != 0;
	return 0;
}

FP_HANDLER(tceb, test_data_class, FP_SHORT)
FP_HANDLER(tcdb, test_data_class, FP_LONG)
FP_HANDLER(tcxb, test_data_class, FP_EXTENDED)
