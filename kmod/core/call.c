// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calls that change a program's authority: PROGRAM CALL, PROGRAM TRANSFER and BSA. */
#include "linkage.h"

#define PC_NUMBER 0xfffffU
#define PC_NUMBER_64_BIT 0x80000000U /* in a state entry */
#define LTD_SUBSYSTEM_LINKAGE 0x80000000U
#define LTD_ORIGIN 0x7fffff80U
#define LTD_LENGTH 0x7fU /* in units of 32 entries, less one */
#define LTE_INVALID 0x80000000U
#define LTE_ORIGIN 0x7fffffc0U
#define LTE_LENGTH 0x3fU /* in units of four entries, less one */

/* The words of an entry-table entry. */
enum ete_word {
	ETE_ADDRESS = 0, /* a doubleword, whose last bit is the problem state */
	ETE_AKM_AND_ASN = 2,
	ETE_EKM = 3,
	ETE_CONTROLS = 4,
	ETE_ASTE = 5,
	ETE_PARAMETER = 6, /* a doubleword */
	ETE_WORDS = 8,
};

/* The older architectures have these elsewhere. Their address is the second word too. */
#define SHORT_ETE_AKM_AND_ASN 0
#define SHORT_ETE_PARAMETER 2
#define SHORT_ETE_WORDS 4 /* without the address-space function */

#define ETE_STACKING 0x80000000U
#define ETE_64_BIT 0x40000000U
#define ETE_SET_KEY 0x10000000U
#define ETE_REPLACE_KEY_MASK 0x08000000U
#define ETE_SET_EAX 0x04000000U
#define ETE_ACCESS_REGISTER_MODE 0x02000000U
#define ETE_SECONDARY_IS_NEW 0x01000000U
#define ETE_KEY_SHIFT 20

/* DUCT_AUTHORITY has a key mask in its left half, and a key in bits 24-27. */
#define AUTHORITY_REDUCED 0x08U
#define AUTHORITY_PROBLEM 0x01U

static u64 doubleword(const u32 *words)
{
	return (u64)words[0] << 32 | words[1];
}

static int fetch_linkage_table(struct za_cpu *cpu, u32 *designation)
{
	struct za_aste aste = { .linkage_table = (u32)cpu->regs->crs[5] };
	int rc = 0;

	if (za_has_address_space_function(cpu))
		rc = za_fetch_aste(cpu, cpu->regs->crs[5] & ASTE_ORIGIN, &aste);
	if (rc)
		return rc;
	*designation = aste.linkage_table;
	return aste.linkage_table & LTD_SUBSYSTEM_LINKAGE ? 0 : PGM_SPECIAL_OPERATION;
}

/* Gives the entry in z/Architecture's form. */
static int fetch_entry(struct za_cpu *cpu, u32 table, u32 index, u32 ete[ETE_WORDS])
{
	unsigned int count = za_has_address_space_function(cpu) ? ETE_WORDS : SHORT_ETE_WORDS;
	u32 words[ETE_WORDS] = { 0 };
	int rc = za_read_words(cpu, table + index * count * sizeof(*ete), words, count);

	memcpy(ete, words, sizeof(words));
	if (cpu->arch == ZA_ARCH_Z)
		return rc;
	ete[ETE_AKM_AND_ASN] = words[SHORT_ETE_AKM_AND_ASN];
	ete[ETE_ADDRESS] = ete[ETE_PARAMETER] = 0;
	ete[ETE_PARAMETER + 1] = words[SHORT_ETE_PARAMETER];
	ete[ETE_CONTROLS] &= ~ETE_64_BIT;
	return rc;
}

static int translate_pc_number(struct za_cpu *cpu, u32 number, u32 ete[ETE_WORDS])
{
	u32 linkage_index = number >> 8, entry_index = number & 0xff;
	u32 ltd, lte;
	int rc = fetch_linkage_table(cpu, &ltd);

	if (rc)
		return rc;
	cpu->exception.teid = number;
	if (linkage_index / 32 > (ltd & LTD_LENGTH))
		return PGM_LX_TRANSLATION;
	rc = za_read_words(cpu, (ltd & LTD_ORIGIN) + linkage_index * sizeof(lte), &lte, 1);
	if (rc)
		return rc;
	if (lte & LTE_INVALID)
		return PGM_LX_TRANSLATION;
	if (lte & za_excess_address_bits(cpu))
		return PGM_PC_TRANSLATION_SPECIFICATION;
	if (entry_index / 4 > (lte & LTE_LENGTH))
		return PGM_EX_TRANSLATION;
	return fetch_entry(cpu, lte & LTE_ORIGIN, entry_index, ete);
}

/* Whether a word asks for the 24-bit mode at an address that the mode cannot have. */
static bool beyond_24_bits(const struct za_cpu *cpu, u32 target)
{
	return (!(target & AMODE_31) || cpu->arch == ZA_ARCH_S370) && target > ZA_24_BITS;
}

static void enter_with_state(struct za_regs *regs, u64 target)
{
	za_set_bits(&regs->psw_mask, PSW_PROBLEM, target & 1 ? PSW_PROBLEM : 0);
	za_branch_with_mode(regs, target & ~1ULL);
}

static int check_entry(const struct za_cpu *cpu, const u32 *ete)
{
	const struct za_regs *regs = cpu->regs;
	bool wide = ete[ETE_CONTROLS] & ETE_64_BIT;

	if (!(ete[ETE_CONTROLS] & ETE_STACKING) &&
	    (za_psw_space(regs) != ZA_SPACE_PRIMARY || wide != za_64_bit_mode(regs)))
		return PGM_SPECIAL_OPERATION;
	if (!wide && beyond_24_bits(cpu, ete[ETE_ADDRESS + 1]))
		return PGM_PC_TRANSLATION_SPECIFICATION;
	if (za_problem_state(regs) && !(ete[ETE_AKM_AND_ASN] >> 16 & za_key_mask(regs)))
		return PGM_PRIVILEGED_OPERATION;
	return 0;
}

/* @identity gets the called-space identification. */
static int find_called_space(struct za_cpu *cpu, const u32 *ete, struct za_space *space,
			     u32 *identity)
{
	u16 asn = (u16)ete[ETE_AKM_AND_ASN];
	struct za_aste aste;
	int rc;

	if (!(cpu->regs->crs[14] & CR14_ASN_TRANSLATION))
		return PGM_SPECIAL_OPERATION;
	cpu->exception.teid = asn;
	if (za_has_address_space_function(cpu))
		rc = za_fetch_aste(cpu, ete[ETE_ASTE] & ASTE_ORIGIN, &aste);
	else
		rc = za_translate_asn(cpu, asn, &aste);
	if (rc)
		return rc;
	if (aste.authority_table & ASTE_INVALID)
		return PGM_ASX_TRANSLATION;
	*identity = (u32)asn << 16 | (u16)aste.sequence;
	return za_space_of_aste(cpu, asn, &aste, space);
}

static void link_basic(struct za_regs *regs)
{
	za_set_by_mode(regs, 14, za_link_information(regs) | za_problem_state(regs));
	za_set_low_word(&regs->gprs[3], (u32)za_key_mask(regs) << 16 | za_primary_asn(regs));
}

static int link_stacking(struct za_cpu *cpu, u32 controls, u32 identity, u32 number)
{
	struct za_regs *regs = cpu->regs;
	bool wide = controls & ETE_64_BIT;
	u64 space =
		controls & ETE_ACCESS_REGISTER_MODE ? ZA_SPACE_ACCESS_REGISTER : ZA_SPACE_PRIMARY;
	struct za_stack_call call = {
		.program_call = true,
		.psw_mask = za_whole_psw_mask(regs),
		.psw_addr = regs->psw_addr,
		.called = (u64)identity << 32 | (wide ? PC_NUMBER_64_BIT : 0) | number,
	};
	int rc = za_push_state(cpu, &call);

	if (rc)
		return rc;
	za_set_bits(&regs->psw_mask, PSW_ADDRESSING, wide ? PSW_ADDRESSING : 0);
	za_set_bits(&regs->psw_mask, PSW_SPACE, space << PSW_SPACE_SHIFT);
	if (controls & ETE_SET_KEY)
		za_set_psw_key(regs, controls >> ETE_KEY_SHIFT);
	if (controls & ETE_REPLACE_KEY_MASK)
		za_set_key_mask(regs, 0);
	if (controls & ETE_SET_EAX)
		za_set_bits(&regs->crs[8], CR8_EAX, (u64)controls << CR8_EAX_SHIFT);
	return 0;
}

int za_op_pc(struct za_cpu *cpu, const struct za_op *op)
{
	const u32 new_secondary = ETE_STACKING | ETE_SECONDARY_IS_NEW;
	struct za_regs *regs = cpu->regs;
	struct za_space caller = za_primary_space(regs), called = caller;
	u32 number = op->addr & PC_NUMBER, identity = 0;
	u32 ete[ETE_WORDS];
	bool switches;
	u64 cr12;
	int rc;

	if (za_psw_space(regs) != ZA_SPACE_PRIMARY && !za_has_address_space_function(cpu))
		return PGM_SPECIAL_OPERATION;
	rc = za_trace_pc(cpu, number, &cr12) ?: translate_pc_number(cpu, number, ete);
	if (!rc)
		rc = check_entry(cpu, ete);
	if (rc)
		return rc;
	switches = (u16)ete[ETE_AKM_AND_ASN];
	if (switches)
		rc = find_called_space(cpu, ete, &called, &identity);
	if (rc)
		return rc;
	if (ete[ETE_CONTROLS] & ETE_STACKING)
		rc = link_stacking(cpu, ete[ETE_CONTROLS], identity, number);
	else
		link_basic(regs);
	if (rc)
		return rc;

	regs->crs[12] = cr12;
	enter_with_state(regs, doubleword(&ete[ETE_ADDRESS]));
	za_set_by_mode(regs, 4, doubleword(&ete[ETE_PARAMETER]));
	za_set_key_mask(regs, za_key_mask(regs) | ete[ETE_EKM] >> 16);
	za_set_secondary(regs,
			 (ete[ETE_CONTROLS] & new_secondary) == new_secondary ? &called : &caller);
	return switches ? za_switch_primary(cpu, &called) : 0;
}

int za_op_pt(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	struct za_space space = za_primary_space(regs);
	u32 authority = (u32)regs->gprs[op->r1], ltd;
	u64 target = regs->gprs[op->r2], cr12;
	bool switches = (u16)authority != space.asn;
	int rc;

	if (za_psw_space(regs) != ZA_SPACE_PRIMARY)
		return PGM_SPECIAL_OPERATION;
	rc = za_trace_pt(cpu, (u16)authority, target, &cr12) ?: fetch_linkage_table(cpu, &ltd);
	if (rc)
		return rc;
	if (za_problem_state(regs) && !(target & 1))
		return PGM_PRIVILEGED_OPERATION;
	if (!za_64_bit_mode(regs) && beyond_24_bits(cpu, (u32)target))
		return PGM_SPECIFICATION;
	if (switches)
		rc = za_find_space(cpu, (u16)authority, space.authorization_index,
				   AUTHORITY_PRIMARY, &space);
	if (rc)
		return rc;

	regs->crs[12] = cr12;
	enter_with_state(regs, target);
	za_set_key_mask(regs, za_key_mask(regs) & authority >> 16);
	za_set_secondary(regs, &space);
	return switches ? za_switch_primary(cpu, &space) : 0;
}

static unsigned int authority_offset(const struct za_cpu *cpu)
{
	return cpu->arch == ZA_ARCH_Z ? DUCT_AUTHORITY : DUCT_390_AUTHORITY;
}

static unsigned int return_address_words(const struct za_cpu *cpu)
{
	return cpu->arch == ZA_ARCH_Z ? 2 : 1;
}

static int reduce_authority(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	u32 wanted = (u32)regs->gprs[op->r1];
	int rc;

	if (!za_key_authorized(regs, za_key_in(wanted)))
		return PGM_PRIVILEGED_OPERATION;
	rc = za_store_duct(cpu, authority_offset(cpu), 4,
			   (u32)za_key_mask(regs) << 16 | za_psw_key(regs) << 4 |
				   AUTHORITY_REDUCED |
				   (za_problem_state(regs) ? AUTHORITY_PROBLEM : 0));
	if (!rc)
		rc = za_store_duct(cpu, DUCT_RETURN_ADDRESS, 4 * return_address_words(cpu),
				   za_link_information(regs));
	if (rc)
		return rc;
	za_set_psw_key(regs, za_key_in(wanted));
	za_set_key_mask(regs, za_key_mask(regs) & wanted >> 16);
	regs->psw_mask |= PSW_PROBLEM;
	za_branch_with_mode(regs, regs->gprs[op->r2]);
	return 0;
}

static int restore_authority(struct za_cpu *cpu, const struct za_op *op, u32 saved)
{
	struct za_regs *regs = cpu->regs;
	unsigned int words = return_address_words(cpu);
	u32 target[2] = { 0 };
	int rc = za_read_words(cpu, za_duct(regs) + DUCT_RETURN_ADDRESS, target + 2 - words, words);

	if (!rc)
		rc = za_store_duct(cpu, authority_offset(cpu), 4, saved & ~AUTHORITY_REDUCED);
	if (rc)
		return rc;
	if (op->r1)
		za_set_by_mode(regs, op->r1, za_link_information(regs));
	za_set_psw_key(regs, za_key_in(saved));
	za_set_key_mask(regs, (u16)(saved >> 16));
	za_set_bits(&regs->psw_mask, PSW_PROBLEM, saved & AUTHORITY_PROBLEM ? PSW_PROBLEM : 0);
	za_branch_with_mode(regs, doubleword(target));
	/* The address is restored whole, even if that makes the PSW invalid. */
	if (!za_64_bit_mode(regs))
		regs->psw_addr = target[1] & ZA_31_BITS;
	return 0;
}

int za_op_bsa(struct za_cpu *cpu, const struct za_op *op)
{
	u32 saved;
	int rc = za_read_words(cpu, za_duct(cpu->regs) + authority_offset(cpu), &saved, 1);

	if (rc)
		return rc;
	if (saved & AUTHORITY_REDUCED)
		return op->r2 ? PGM_SPECIAL_OPERATION : restore_authority(cpu, op, saved);
	return op->r2 ? reduce_authority(cpu, op) : PGM_SPECIAL_OPERATION;
}
