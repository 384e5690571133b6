/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Floating-point registers and operands, whatever their radix. An operand's image is its bits at
 * the left of a wide integer, so the sign is in the same place in every length.
 */
#ifndef VMM_CPU_FLOAT_FPR_H
#define VMM_CPU_FLOAT_FPR_H

#include "cpu/access.h"
#include "wide.h"

/* In bytes. */
enum fp_length {
	FP_SHORT = 4,
	FP_LONG = 8,
	FP_EXTENDED = 16,
};

/* Where the second operand is. */
enum fp_source {
	FP_REGISTER,
	FP_STORAGE,
};

enum fp_sign_change {
	FP_KEEP_SIGN,
	FP_INVERT_SIGN,
	FP_CLEAR_SIGN,
	FP_SET_SIGN,
};

#define DXC_AFP_REGISTER 0x01
#define DXC_BFP_INSTRUCTION 0x02
#define DXC_DFP_INSTRUCTION 0x03

/* Defines a row's handler as @family(cpu, in, ...). */
#define FP_HANDLER(mnemonic, family, ...)                         \
	int op_##mnemonic(struct cpu *cpu, const struct insn *in) \
	{                                                         \
		return family(cpu, in, __VA_ARGS__);              \
	}

static inline bool afp_enabled(const struct cpu *cpu)
{
	return cpu->regs->crs[0] & CR0_AFP;
}

/* An extended operand is in registers n and n + 2. */
static inline bool fpr_bad_pair(unsigned int r, enum fp_length length)
{
	return length == FP_EXTENDED && (r & 2);
}

/*
 * Checks the registers of an HFP or support instruction; @numbers is the OR of their numbers.
 * Those other than 0, 2, 4 and 6 came with ESA/390, and need the AFP-register control.
 */
static inline int fpr_check_numbers(struct cpu *cpu, unsigned int numbers)
{
	if (!(numbers & 9))
		return 0;
	if (!(ZA_FROM_ESA390 & 1U << cpu->core.arch))
		return PGM_SPECIFICATION;
	return afp_enabled(cpu) ? 0 : cpu_data_exception(cpu, DXC_AFP_REGISTER);
}

static inline int fpr_check(struct cpu *cpu, unsigned int r, enum fp_length length)
{
	return fpr_bad_pair(r, length) ? PGM_SPECIFICATION : fpr_check_numbers(cpu, r);
}

SPECIALISED wide fpr_get(const struct cpu *cpu, unsigned int r, enum fp_length length)
{
	const u64 *fprs = cpu->regs->fprs;

	if (length == FP_SHORT)
		return wide_make(fprs[r] & ~0xffffffffULL, 0);
	return wide_make(fprs[r], length == FP_EXTENDED ? fprs[r + 2] : 0);
}

/* A short result leaves the right half of its register alone. */
SPECIALISED void fpr_set(struct cpu *cpu, unsigned int r, enum fp_length length, wide image)
{
	u64 *fprs = cpu->regs->fprs;

	if (length == FP_SHORT)
		fprs[r] = (wide_high(image) & ~0xffffffffULL) | (u32)fprs[r];
	else
		fprs[r] = wide_high(image);
	if (length == FP_EXTENDED)
		fprs[r + 2] = image;
}

/* Fetches the second operand. Its register has been checked. */
SPECIALISED int fp_fetch(struct cpu *cpu, const struct insn *in, enum fp_length length,
			 enum fp_source source, wide *image)
{
	u64 value = 0;
	int rc;

	if (source == FP_REGISTER) {
		*image = fpr_get(cpu, in->r2, length);
		return 0;
	}
	rc = access_load(cpu, cpu_address(cpu, in->x2, in->b2, in->d2), in->b2, length, &value);
	*image = wide_make(length == FP_SHORT ? value << 32 : value, 0);
	return rc;
}

/* Checks R1 and R2 of an HFP or support instruction, and fetches its second operand. */
SPECIALISED int fp_begin(struct cpu *cpu, const struct insn *in, enum fp_length first,
			 enum fp_length second, enum fp_source source, wide *image)
{
	unsigned int r2 = source == FP_REGISTER ? in->r2 : 0;
	int rc;

	if (fpr_bad_pair(in->r1, first) || fpr_bad_pair(r2, second))
		return PGM_SPECIFICATION;
	rc = fpr_check_numbers(cpu, in->r1 | r2);
	return rc ? rc : fp_fetch(cpu, in, second, source, image);
}

static inline wide fp_change_sign(wide image, enum fp_sign_change change)
{
	switch (change) {
	case FP_INVERT_SIGN:
		return image ^ WIDE_TOP;
	case FP_CLEAR_SIGN:
		return image & ~WIDE_TOP;
	case FP_SET_SIGN:
		return image | WIDE_TOP;
	default:
		return image;
	}
}

/* The condition code of a number. */
static inline unsigned int fp_sign_cc(bool zero, bool negative)
{
	return zero ? 0 : 2 - negative;
}

#endif
