// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Conversions between HFP and integers or BFP. They report a result out of range by cc 3 alone. */
#include "cpu/float/bfp.h"
#include "hfp.h"

static struct bfp to_binary(struct hfp x)
{
	return bfp_normalise(x.negative, x.fraction,
			     4 * (x.characteristic - HFP_BIAS) + 128 - HFP_POINT);
}

/* @x is finite or zero, and has at most 121 bits. */
static struct hfp to_hexadecimal(struct bfp x)
{
	int spare = -x.exponent & 3;

	return (struct hfp){ x.fraction >> (128 - HFP_POINT + spare),
			     (x.exponent + spare) / 4 + HFP_BIAS, x.negative };
}

static int from_fixed(struct cpu *cpu, const struct insn *in, enum fp_length length,
		      enum fixed_type type)
{
	bool negative;
	u64 magnitude = fixed_get(cpu, in->r2, type, &negative);
	int rc = fpr_check(cpu, in->r1, length);

	if (rc)
		return rc;
	return hfp_deliver(cpu, in->r1, length,
			   to_hexadecimal(bfp_from_integer(negative, magnitude)));
}

FP_HANDLER(cefr, from_fixed, FP_SHORT, FIXED_32)
FP_HANDLER(cdfr, from_fixed, FP_LONG, FIXED_32)
FP_HANDLER(cxfr, from_fixed, FP_EXTENDED, FIXED_32)
FP_HANDLER(cegr, from_fixed, FP_SHORT, FIXED_64)
FP_HANDLER(cdgr, from_fixed, FP_LONG, FIXED_64)
FP_HANDLER(cxgr, from_fixed, FP_EXTENDED, FIXED_64)

static int to_fixed(struct cpu *cpu, const struct insn *in, enum fp_length length,
		    enum fixed_type type)
{
	enum rounding mode;
	wide magnitude;
	struct bfp x;
	u64 limit;
	int rc = hfp_rounding(in->m3, &mode) ? fpr_check(cpu, in->r2, length) : PGM_SPECIFICATION;

	if (rc)
		return rc;
	x = to_binary(hfp_get(cpu, in->r2, length));
	magnitude = round_to_fixed(x.fraction, x.exponent, x.negative, mode).magnitude;
	limit = fixed_limit(type, x.negative);
	fixed_set(cpu, in->r1, type, x.negative, min(magnitude, limit));
	cpu->regs->cc = magnitude > limit ? 3 : bfp_cc(x);
	return 0;
}

FP_HANDLER(cfer, to_fixed, FP_SHORT, FIXED_32)
FP_HANDLER(cfdr, to_fixed, FP_LONG, FIXED_32)
FP_HANDLER(cfxr, to_fixed, FP_EXTENDED, FIXED_32)
FP_HANDLER(cger, to_fixed, FP_SHORT, FIXED_64)
FP_HANDLER(cgdr, to_fixed, FP_LONG, FIXED_64)
FP_HANDLER(cgxr, to_fixed, FP_EXTENDED, FIXED_64)

/* Too small a number gives zero; too large a one gives the largest, and a NaN the positive one. */
static int from_bfp(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	struct hfp result;
	struct bfp x;
	wide image;
	int rc = fp_begin(cpu, in, FP_LONG, length, FP_REGISTER, &image);

	if (rc)
		return rc;
	x = bfp_unpack(image, length);
	result = to_hexadecimal(x);
	cpu->regs->cc = bfp_cc(x);
	if (x.kind > BFP_FINITE || result.characteristic > HFP_MAX_CHARACTERISTIC) {
		result = (struct hfp){ HFP_ONE - 1, HFP_MAX_CHARACTERISTIC,
				       x.negative && !bfp_is_nan(x) };
		cpu->regs->cc = 3;
	} else if (x.kind == BFP_ZERO || result.characteristic < 0) {
		result = (struct hfp){ .negative = x.negative };
	}
	fpr_set(cpu, in->r1, FP_LONG, hfp_pack(result));
	return 0;
}

FP_HANDLER(thder, from_bfp, FP_SHORT)
FP_HANDLER(thdr, from_bfp, FP_LONG)

static int to_bfp(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	struct bfp_result result;
	enum rounding mode;
	struct bfp x;
	wide image;
	int rc;

	if (!hfp_rounding(in->m3, &mode))
		return PGM_SPECIFICATION;
	rc = fp_begin(cpu, in, length, FP_LONG, FP_REGISTER, &image);
	if (rc)
		return rc;
	x = to_binary(hfp_unpack(image));
	result = bfp_round(&x, length, mode);
	fpr_set(cpu, in->r1, length, result.image);
	cpu->regs->cc = result.overflow ? 3 : bfp_cc(x);
	return 0;
}

FP_HANDLER(tbedr, to_bfp, FP_SHORT)
FP_HANDLER(tbdr, to_bfp, FP_LONG)
