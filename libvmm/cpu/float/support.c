// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Floating-point support instructions that move values, whatever their radix. */
#include "fpr.h"

SPECIALISED int load(struct cpu *cpu, const struct insn *in, enum fp_length length,
		     enum fp_source source, enum fp_sign_change change)
{
	wide image;
	int rc = fp_begin(cpu, in, length, length, source, &image);

	if (!rc)
		fpr_set(cpu, in->r1, length, fp_change_sign(image, change));
	return rc;
}

FP_HANDLER(ler, load, FP_SHORT, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(ldr, load, FP_LONG, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(lxr, load, FP_EXTENDED, FP_REGISTER, FP_KEEP_SIGN)
FP_HANDLER(le, load, FP_SHORT, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(ley, load, FP_SHORT, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(ld, load, FP_LONG, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(ldy, load, FP_LONG, FP_STORAGE, FP_KEEP_SIGN)
FP_HANDLER(lcdfr, load, FP_LONG, FP_REGISTER, FP_INVERT_SIGN)
FP_HANDLER(lpdfr, load, FP_LONG, FP_REGISTER, FP_CLEAR_SIGN)
FP_HANDLER(lndfr, load, FP_LONG, FP_REGISTER, FP_SET_SIGN)

SPECIALISED int store(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	int rc = fpr_check_numbers(cpu, in->r1);

	if (rc)
		return rc;
	return access_store(cpu, cpu_address(cpu, in->x2, in->b2, in->d2), in->b2, length,
			    cpu->regs->fprs[in->r1] >> (64 - 8 * length));
}

FP_HANDLER(ste, store, FP_SHORT)
FP_HANDLER(stey, store, FP_SHORT)
FP_HANDLER(std, store, FP_LONG)
FP_HANDLER(stdy, store, FP_LONG)

SPECIALISED int load_zero(struct cpu *cpu, const struct insn *in, enum fp_length length)
{
	int rc = fpr_check(cpu, in->r1, length);

	if (!rc)
		fpr_set(cpu, in->r1, length, 0);
	return rc;
}

FP_HANDLER(lzer, load_zero, FP_SHORT)
FP_HANDLER(lzdr, load_zero, FP_LONG)
FP_HANDLER(lzxr, load_zero, FP_EXTENDED)

int op_cpsdr(struct cpu *cpu, const struct insn *in)
{
	u64 *fprs = cpu->regs->fprs;
	int rc = fpr_check_numbers(cpu, in->r1 | in->r2 | in->r3);

	if (!rc)
		fprs[in->r1] = (fprs[in->r2] & ~ZA_BIT(0)) | (fprs[in->r3] & ZA_BIT(0));
	return rc;
}

int op_ldgr(struct cpu *cpu, const struct insn *in)
{
	int rc = fpr_check_numbers(cpu, in->r1);

	if (!rc)
		cpu->regs->fprs[in->r1] = cpu->regs->gprs[in->r2];
	return rc;
}

int op_lgdr(struct cpu *cpu, const struct insn *in)
{
	int rc = fpr_check_numbers(cpu, in->r2);

	if (!rc)
		cpu->regs->gprs[in->r1] = cpu->regs->fprs[in->r2];
	return rc;
}
