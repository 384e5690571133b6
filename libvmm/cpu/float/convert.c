// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Conversions between the BFP lengths, and to and from integers. */
#include "bfp.h"

#define M4_IGNORE_INEXACT 4

/* Whether an instruction had its M3 field before the floating-point-extension facility. */
enum m3_field {
	M3_ORIGINAL,
	M3_OF_EXTENSION,
};

static inline int read_modifiers(const struct cpu *cpu, const struct insn *in, enum m3_field m3,
				 struct bfp_control *control)
{
	bool extension = fp_has_extension(cpu);
	int rc = bfp_modified_control(cpu, extension || m3 == M3_ORIGINAL ? in->m3 : ROUND_DEFAULT,
				      control);

	control->ignore_inexact = extension && (in->m4 & M4_IGNORE_INEXACT);
	return rc;
}

SPECIALISED int load_lengthened(struct cpu *cpu, const struct insn *in, enum fp_length to,
				enum fp_length from, enum fp_source source)
{
	const struct bfp_control exact = { .mode = ROUND_TO_ZERO };
	wide image;
	int rc = bfp_begin(cpu, in, to, from, source, &image);

	return rc ? rc : bfp_deliver(cpu, in->r1, bfp_unpack(image, from), to, exact);
}

FP_HANDLER(ldebr, load_lengthened, FP_LONG, FP_SHORT, FP_REGISTER)
FP_HANDLER(lxebr, load_lengthened, FP_EXTENDED, FP_SHORT, FP_REGISTER)
FP_HANDLER(lxdbr, load_lengthened, FP_EXTENDED, FP_LONG, FP_REGISTER)
FP_HANDLER(ldeb, load_lengthened, FP_LONG, FP_SHORT, FP_STORAGE)
FP_HANDLER(lxeb, load_lengthened, FP_EXTENDED, FP_SHORT, FP_STORAGE)
FP_HANDLER(lxdb, load_lengthened, FP_EXTENDED, FP_LONG, FP_STORAGE)

/* R1 must suit the source's format, which a scaled result has. */
SPECIALISED int load_rounded(struct cpu *cpu, const struct insn *in, enum fp_length to,
			     enum fp_length from)
{
	struct bfp_control control;
	struct bfp x;
	wide image;
	int rc = bfp_begin(cpu, in, from, from, FP_REGISTER, &image);

	rc = rc ?: read_modifiers(cpu, in, M3_OF_EXTENSION, &control);
	if (rc)
		return rc;
	x = bfp_unpack(image, from);
	return bfp_deliver_any(cpu, in->r1, &x, to, from, control);
}

FP_HANDLER(ledbr, load_rounded, FP_SHORT, FP_LONG)
FP_HANDLER(lexbr, load_rounded, FP_SHORT, FP_EXTENDED)
FP_HANDLER(ldxbr, load_rounded, FP_LONG, FP_EXTENDED)

SPECIALISED int load_integer(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	struct rounded integer = { 0 };
	struct bfp_control control;
	struct bfp x;
	wide image;
	int rc = bfp_begin(cpu, in, length, length, FP_REGISTER, &image);

	rc = rc ?: read_modifiers(cpu, in, M3_ORIGINAL, &control);
	if (rc)
		return rc;
	x = bfp_unpack(image, length);
	if (x.kind == BFP_FINITE && x.exponent < bfp_precision(length)) {
		integer = round_off(x.fraction, 128 - x.exponent, x.negative, control.mode);
		x = bfp_from_integer(x.negative, integer.magnitude);
	}
	rc = bfp_deliver(cpu, in->r1, x, length, control);
	return rc ? rc : ieee_signal_inexact(cpu, integer, control);
}

FP_HANDLER(fiebr, load_integer, FP_SHORT)
FP_HANDLER(fidbr, load_integer, FP_LONG)
FP_HANDLER(fixbr, load_integer, FP_EXTENDED)

SPECIALISED int from_fixed(struct cpu *cpu, const struct insn *in, enum fp_length length,
			   enum fixed_type type)
{
	struct bfp_control control;
	bool negative;
	u64 magnitude = fixed_get(cpu, in->r2, type, &negative);
	int rc = bfp_check_enabled(cpu) ?: fpr_check(cpu, in->r1, length);

	rc = rc ?: read_modifiers(cpu, in, M3_OF_EXTENSION, &control);
	if (rc)
		return rc;
	return bfp_deliver(cpu, in->r1, bfp_from_integer(negative, magnitude), length, control);
}

FP_HANDLER(cefbr, from_fixed, FP_SHORT, FIXED_32)
FP_HANDLER(cdfbr, from_fixed, FP_LONG, FIXED_32)
FP_HANDLER(cxfbr, from_fixed, FP_EXTENDED, FIXED_32)
FP_HANDLER(cegbr, from_fixed, FP_SHORT, FIXED_64)
FP_HANDLER(cdgbr, from_fixed, FP_LONG, FIXED_64)
FP_HANDLER(cxgbr, from_fixed, FP_EXTENDED, FIXED_64)
FP_HANDLER(celfbr, from_fixed, FP_SHORT, LOGICAL_32)
FP_HANDLER(cdlfbr, from_fixed, FP_LONG, LOGICAL_32)
FP_HANDLER(cxlfbr, from_fixed, FP_EXTENDED, LOGICAL_32)
FP_HANDLER(celgbr, from_fixed, FP_SHORT, LOGICAL_64)
FP_HANDLER(cdlgbr, from_fixed, FP_LONG, LOGICAL_64)
FP_HANDLER(cxlgbr, from_fixed, FP_EXTENDED, LOGICAL_64)

/*
 * A source out of range gives the nearest integer, and a NaN the lowest. Both are invalid
 * operations and, unless that traps, inexact as well.
 */
SPECIALISED int to_fixed(struct cpu *cpu, const struct insn *in, enum fp_length length,
			 enum fixed_type type)
{
	struct bfp_control control;
	struct rounded integer;
	unsigned int cc;
	struct bfp x;
	int rc = bfp_check_enabled(cpu) ?: fpr_check(cpu, in->r2, length);

	rc = rc ?: read_modifiers(cpu, in, M3_ORIGINAL, &control);
	if (rc)
		return rc;
	x = bfp_get(cpu, in->r2, length);
	cc = bfp_cc(x);
	x.negative |= bfp_is_nan(x);
	integer = round_to_fixed(x.fraction, x.exponent, x.negative, control.mode);
	if (x.kind > BFP_FINITE || integer.magnitude > fixed_limit(type, x.negative)) {
		rc = ieee_signal(cpu, IEEE_INVALID);
		if (rc)
			return rc;
		integer = (struct rounded){ fixed_limit(type, x.negative), .inexact = true };
		cc = 3;
	}
	fixed_set(cpu, in->r1, type, x.negative, integer.magnitude);
	cpu->regs->cc = cc;
	return ieee_signal_inexact(cpu, integer, control);
}

FP_HANDLER(cfebr, to_fixed, FP_SHORT, FIXED_32)
FP_HANDLER(cfdbr, to_fixed, FP_LONG, FIXED_32)
FP_HANDLER(cfxbr, to_fixed, FP_EXTENDED, FIXED_32)
FP_HANDLER(cgebr, to_fixed, FP_SHORT, FIXED_64)
FP_HANDLER(cgdbr, to_fixed, FP_LONG, FIXED_64)
FP_HANDLER(cgxbr, to_fixed, FP_EXTENDED, FIXED_64)
FP_HANDLER(clfebr, to_fixed, FP_SHORT, LOGICAL_32)
FP_HANDLER(clfdbr, to_fixed, FP_LONG, LOGICAL_32)
FP_HANDLER(clfxbr, to_fixed, FP_EXTENDED, LOGICAL_32)
FP_HANDLER(clgebr, to_fixed, FP_SHORT, LOGICAL_64)
FP_HANDLER(clgdbr, to_fixed, FP_LONG, LOGICAL_64)
FP_HANDLER(clgxbr, to_fixed, FP_EXTENDED, LOGICAL_64)
