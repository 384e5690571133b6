// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Instructions that read and set the PSW and the control registers. */
#include "intercept.h"
#include "per.h"

#define SAC_SECONDARY 1
#define SAC_ACCESS_REGISTER 2
#define SPACE_SWITCH_OLD_CONTROL 0x80000000U

/* A bad mask is loaded, and the exception then has this instruction's length. */
static int set_system_mask(struct za_regs *regs, u64 mask)
{
	if (unlikely(regs->psw_mask & PSW_BC)) {
		za_set_bc_system_mask(regs, mask);
		return 0;
	}
	za_set_bits(&regs->psw_mask, PSW_SYSTEM_MASK, mask << PSW_SYSTEM_MASK_SHIFT);
	return regs->psw_mask & PSW_SYSTEM_MASK & ~PSW_ASSIGNED ? PGM_SPECIFICATION : 0;
}

int za_op_ssm(struct za_cpu *cpu, const struct za_op *op)
{
	u64 mask;
	int rc;

	if (cpu->regs->crs[0] & CR0_SSM_SUPPRESSION)
		return PGM_SPECIAL_OPERATION;
	rc = za_load(cpu, op->addr, op->ar, 1, &mask);
	return rc ? rc : set_system_mask(cpu->regs, mask);
}

int za_op_stnsm(struct za_cpu *cpu, const struct za_op *op)
{
	u64 mask = za_system_mask(cpu->regs);
	int rc = za_store(cpu, op->addr, op->ar, 1, mask);

	return rc ? rc : set_system_mask(cpu->regs, mask & op->byte1);
}

int za_op_stosm(struct za_cpu *cpu, const struct za_op *op)
{
	u64 mask = za_system_mask(cpu->regs);
	int rc = za_store(cpu, op->addr, op->ar, 1, mask);

	return rc ? rc : set_system_mask(cpu->regs, mask | op->byte1);
}

int za_op_lpsw(struct za_cpu *cpu, const struct za_op *op)
{
	u64 psw;
	int rc = za_load(cpu, op->addr, op->ar, 8, &psw);

	if (!rc)
		za_load_short_psw(cpu, psw);
	return rc;
}

int za_op_lpswe(struct za_cpu *cpu, const struct za_op *op)
{
	__be64 psw[2];
	int rc = za_read(cpu, op->addr, op->ar, psw, sizeof(psw));

	if (!rc)
		za_set_psw(cpu->regs, be64_to_cpu(psw[0]), be64_to_cpu(psw[1]));
	return rc;
}

int za_op_ipk(struct za_cpu *cpu, const struct za_op *op)
{
	za_set_bits(&cpu->regs->gprs[2], 0xff, (u64)za_psw_key(cpu->regs) << 4);
	return 0;
}

int za_op_spka(struct za_cpu *cpu, const struct za_op *op)
{
	u8 key = za_key_in(op->addr);

	if (!za_key_authorized(cpu->regs, key))
		return PGM_PRIVILEGED_OPERATION;
	za_set_psw_key(cpu->regs, key);
	return 0;
}

int za_op_iac(struct za_cpu *cpu, const struct za_op *op)
{
	unsigned int code = za_swap_space_bits(za_psw_space(cpu->regs));

	za_set_bits(&cpu->regs->gprs[op->r1], 0xff00, code << 8);
	return za_set_cc(cpu, code);
}

int za_space_switch_event(struct za_cpu *cpu, u16 old_asn, u64 old_asce)
{
	cpu->exception.teid =
		old_asn |
		(old_asce & za_traits_of(cpu)->asce_space_switch ? SPACE_SWITCH_OLD_CONTROL : 0);
	return PGM_SPACE_SWITCH;
}

int za_home_switch_event(struct za_cpu *cpu, enum za_space_mode old_space)
{
	const u64 *crs = cpu->regs->crs;
	bool was_home = old_space == ZA_SPACE_HOME;

	if (was_home == (za_psw_space(cpu->regs) == ZA_SPACE_HOME) ||
	    (!((crs[CR_PRIMARY] | crs[CR_HOME]) & za_traits_of(cpu)->asce_space_switch) &&
	     !za_per_has_events(cpu->regs)))
		return 0;
	if (was_home)
		return za_space_switch_event(cpu, 0, crs[CR_HOME]);
	return za_space_switch_event(cpu, (u16)crs[4], crs[CR_PRIMARY]);
}

int za_op_sac(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	enum za_space_mode old_space = za_psw_space(regs);
	unsigned int code = op->addr >> 8 & 0xf;

	if (code > (cpu->arch > ZA_ARCH_ESA390 ? SAC_SECONDARY : ZA_SPACE_HOME))
		return PGM_SPECIFICATION;
	if (code == ZA_SPACE_HOME && za_problem_state(regs))
		return PGM_PRIVILEGED_OPERATION;
	if (code == SAC_ACCESS_REGISTER && !za_has_address_space_function(cpu))
		return PGM_SPECIAL_OPERATION;
	za_set_bits(&regs->psw_mask, PSW_SPACE, (u64)za_swap_space_bits(code) << PSW_SPACE_SHIFT);
	return za_home_switch_event(cpu, old_space);
}

int za_op_lctl(struct za_cpu *cpu, const struct za_op *op)
{
	unsigned int count = za_register_count(op);
	__be32 words[16];
	int rc = za_read(cpu, op->addr, op->ar, words, count * sizeof(words[0]));

	for (unsigned int i = 0; !rc && i < count; i++)
		za_set_low_word(&cpu->regs->crs[(op->r1 + i) % 16], be32_to_cpu(words[i]));
	return rc;
}

int za_op_lctlg(struct za_cpu *cpu, const struct za_op *op)
{
	unsigned int count = za_register_count(op);
	__be64 values[16];
	int rc = za_read(cpu, op->addr, op->ar, values, count * sizeof(values[0]));

	for (unsigned int i = 0; !rc && i < count; i++)
		cpu->regs->crs[(op->r1 + i) % 16] = be64_to_cpu(values[i]);
	return rc;
}

int za_op_stctl(struct za_cpu *cpu, const struct za_op *op)
{
	unsigned int count = za_register_count(op);
	__be32 words[16];

	for (unsigned int i = 0; i < count; i++)
		words[i] = cpu_to_be32((u32)cpu->regs->crs[(op->r1 + i) % 16]);
	return za_write(cpu, op->addr, op->ar, words, count * sizeof(words[0]));
}

int za_op_stctg(struct za_cpu *cpu, const struct za_op *op)
{
	unsigned int count = za_register_count(op);
	__be64 values[16];

	for (unsigned int i = 0; i < count; i++)
		values[i] = cpu_to_be64(cpu->regs->crs[(op->r1 + i) % 16]);
	return za_write(cpu, op->addr, op->ar, values, count * sizeof(values[0]));
}

/* CR4 and CR3 end with the primary and secondary ASN, and start with its instance number. */
static int extract_asn(struct za_regs *regs, unsigned int r1, unsigned int cr, u64 bits)
{
	za_set_bits(&regs->gprs[r1], bits, regs->crs[cr] & ~0xffff0000ULL);
	return 0;
}

int za_op_epar(struct za_cpu *cpu, const struct za_op *op)
{
	return extract_asn(cpu->regs, op->r1, 4, 0xffffffff);
}

int za_op_esar(struct za_cpu *cpu, const struct za_op *op)
{
	return extract_asn(cpu->regs, op->r1, 3, 0xffffffff);
}

int za_op_epair(struct za_cpu *cpu, const struct za_op *op)
{
	return extract_asn(cpu->regs, op->r1, 4, ~0ULL);
}

int za_op_esair(struct za_cpu *cpu, const struct za_op *op)
{
	return extract_asn(cpu->regs, op->r1, 3, ~0ULL);
}

int za_op_esea(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;

	za_set_bits(&regs->gprs[op->r1], CR8_EAX, regs->crs[8]);
	za_set_bits(&regs->crs[8], CR8_EAX, regs->gprs[op->r1] << CR8_EAX_SHIFT);
	return 0;
}
