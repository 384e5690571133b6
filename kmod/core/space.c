// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Address spaces by number: ASN translation, subspace groups, and the instructions that set them. */
#include "linkage.h"
#include "per.h"

#define CR14_FIRST_TABLE 0x7ffffU /* its page number */
#define AFTE_INVALID 0x80000000U
#define ASX_BITS 6
#define ASTE_SIZE 64
#define DUCT_SUBSPACE_ACTIVE 0x80000000U

#define LASP_FORCE_TRANSLATION 4U
#define LASP_OWN_INDEX 2U
#define LASP_SKIP_AUTHORIZATION 1U

int za_store_duct(struct za_cpu *cpu, unsigned int offset, unsigned int len, u64 value)
{
	__be64 raw = cpu_to_be64(value << (64 - 8 * len));

	return za_write_path(cpu, za_duct(cpu->regs) + offset, (struct za_path){ .ar = ZA_AR_REAL },
			     &raw, len);
}

struct za_space za_primary_space(const struct za_regs *regs)
{
	return (struct za_space){ .asce = regs->crs[CR_PRIMARY],
				  .cr5 = (u32)regs->crs[5],
				  .asn = za_primary_asn(regs),
				  .authorization_index = (u16)(regs->crs[4] >> 16) };
}

static u64 event_controls(const struct za_cpu *cpu)
{
	return ASCE_STORAGE_ALTERATION | za_traits_of(cpu)->asce_space_switch;
}

/* The first words of the DUCT. */
struct subspace_group {
	u32 base;
	u32 subspace;
	u32 sequence;
	bool active;
};

static int fetch_group(struct za_cpu *cpu, struct subspace_group *group)
{
	u32 words[4] = { 0 };
	int rc = za_read_words(cpu, za_duct(cpu->regs), words, ARRAY_SIZE(words));

	*group = (struct subspace_group){
		.base = words[DUCT_BASE_ASTE / 4] & ASTE_ORIGIN,
		.subspace = words[DUCT_SUBSPACE_ASTE / 4] & ASTE_ORIGIN,
		.sequence = words[DUCT_SUBSPACE_SEQUENCE / 4],
		.active = words[DUCT_SUBSPACE_ASTE / 4] & DUCT_SUBSPACE_ACTIVE,
	};
	return rc;
}

int za_space_of_aste(struct za_cpu *cpu, u16 asn, const struct za_aste *aste,
		     struct za_space *space)
{
	bool whole = za_has_address_space_function(cpu);
	struct subspace_group group;
	struct za_aste subspace;
	int rc;

	*space = (struct za_space){ .asce = aste->asce,
				    .cr5 = whole ? aste->origin : aste->linkage_table,
				    .asn = asn,
				    .authorization_index = aste->authorization_index };
	if (!whole || !(aste->asce & ASCE_SUBSPACE_GROUP))
		return 0;
	rc = fetch_group(cpu, &group);
	if (rc || !group.active || group.base != aste->origin)
		return rc;
	cpu->exception.access_id = 0;
	rc = za_fetch_valid_aste(cpu, group.subspace, group.sequence, &subspace);
	if (!rc)
		za_set_bits(&space->asce, ~event_controls(cpu), subspace.asce);
	return rc;
}

int za_translate_asn(struct za_cpu *cpu, u16 asn, struct za_aste *aste)
{
	u32 size = za_has_address_space_function(cpu) ? ASTE_SIZE : SHORT_ASTE_WORDS * 4;
	u64 cr14 = cpu->regs->crs[14];
	u32 first_table = (cr14 & CR14_FIRST_TABLE) << ZA_PAGE_SHIFT;
	u32 afte;
	int rc;

	if (!(cr14 & CR14_ASN_TRANSLATION))
		return PGM_SPECIAL_OPERATION;
	cpu->exception.teid = asn;
	rc = za_read_words(cpu, first_table + (asn >> ASX_BITS) * sizeof(afte), &afte, 1);
	if (rc)
		return rc;
	if (afte & AFTE_INVALID)
		return PGM_AFX_TRANSLATION;
	if (cpu->arch != ZA_ARCH_Z && (afte & ((size - 1) | za_excess_address_bits(cpu))))
		return PGM_ASN_TRANSLATION_SPECIFICATION;
	rc = za_fetch_aste(cpu, (afte + asn % (1U << ASX_BITS) * size) & ZA_31_BITS & -size, aste);
	if (rc)
		return rc;
	if (aste->authority_table & ASTE_INVALID)
		return PGM_ASX_TRANSLATION;
	return aste->malformed ? PGM_ASN_TRANSLATION_SPECIFICATION : 0;
}

int za_find_space(struct za_cpu *cpu, u16 asn, u16 ax, unsigned int authority,
		  struct za_space *space)
{
	struct za_aste aste;
	int rc = za_translate_asn(cpu, asn, &aste);

	if (!rc && authority)
		rc = za_check_authority(cpu, &aste, ax, authority,
					authority == AUTHORITY_PRIMARY ? PGM_PRIMARY_AUTHORITY :
									 PGM_SECONDARY_AUTHORITY);
	return rc ? rc : za_space_of_aste(cpu, asn, &aste, space);
}

void za_set_secondary(struct za_regs *regs, const struct za_space *space)
{
	regs->crs[CR_SECONDARY] = space->asce;
	za_set_bits(&regs->crs[3], 0xffff, space->asn);
}

static void set_primary(struct za_regs *regs, const struct za_space *space)
{
	regs->crs[CR_PRIMARY] = space->asce;
	za_set_low_word(&regs->crs[4], (u32)space->authorization_index << 16 | space->asn);
	za_set_low_word(&regs->crs[5], space->cr5);
}

int za_switch_primary(struct za_cpu *cpu, const struct za_space *space)
{
	struct za_space old = za_primary_space(cpu->regs);

	set_primary(cpu->regs, space);
	/* Whoever reports a PER event must be told which space its address was in. */
	if (cpu->regs->per_ilen)
		za_per_branch(cpu);
	if (!((old.asce | space->asce) & za_traits_of(cpu)->asce_space_switch) &&
	    !za_per_has_events(cpu->regs))
		return 0;
	return za_space_switch_event(cpu, old.asn, old.asce);
}

int za_op_ssar(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	struct za_space space = za_primary_space(regs);
	u16 asn = (u16)regs->gprs[op->r1];
	u64 cr12;
	int rc;

	if (!(regs->crs[14] & CR14_ASN_TRANSLATION))
		return PGM_SPECIAL_OPERATION;
	rc = za_trace_ssar(cpu, asn, &cr12);
	if (!rc && asn != space.asn)
		rc = za_find_space(cpu, asn, space.authorization_index, AUTHORITY_SECONDARY,
				   &space);
	if (rc)
		return rc;
	regs->crs[12] = cr12;
	za_set_secondary(regs, &space);
	return 0;
}

/* LASP answers with a condition code where a space is unavailable or refuses it. */
static int lasp_failure(struct za_cpu *cpu, int code, unsigned int cc)
{
	return code < PGM_AFX_TRANSLATION ? code : za_set_cc(cpu, cc);
}

int za_op_lasp(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	struct za_space primary = za_primary_space(regs), secondary;
	bool force = op->addr2 & LASP_FORCE_TRANSLATION;
	bool authorize = !(op->addr2 & LASP_SKIP_AUTHORIZATION);
	u64 operand;
	u16 sasn;
	int rc;

	if (!(regs->crs[14] & CR14_ASN_TRANSLATION))
		return PGM_SPECIAL_OPERATION;
	/* The key mask, the secondary ASN, the authorization index and the primary ASN. */
	rc = za_load(cpu, op->addr, op->ar, 8, &operand);
	if (rc)
		return rc;

	if (force || (u16)operand != primary.asn) {
		rc = za_find_space(cpu, (u16)operand, 0, 0, &primary);
		if (rc)
			return lasp_failure(cpu, rc, 1);
		if ((regs->crs[CR_PRIMARY] | primary.asce) & za_traits_of(cpu)->asce_space_switch)
			return za_set_cc(cpu, 3);
	}
	if (op->addr2 & LASP_OWN_INDEX)
		primary.authorization_index = (u16)(operand >> 16);

	sasn = (u16)(operand >> 32);
	if (sasn == primary.asn)
		secondary = primary;
	else if (sasn == (u16)regs->crs[3] && !force && !authorize)
		secondary = (struct za_space){ .asce = regs->crs[CR_SECONDARY], .asn = sasn };
	else
		rc = za_find_space(cpu, sasn, primary.authorization_index,
				   authorize ? AUTHORITY_SECONDARY : 0, &secondary);
	if (rc)
		return lasp_failure(cpu, rc, 2);

	set_primary(regs, &primary);
	za_set_secondary(regs, &secondary);
	za_set_key_mask(regs, (u16)(operand >> 48));
	return za_set_cc(cpu, 0);
}

/* ALET 0 names the base space, and ALET 1 the subspace that the dispatchable unit was last in. */
static int find_group_member(struct za_cpu *cpu, u32 alet, const struct subspace_group *group,
			     struct za_aste *aste)
{
	struct za_list_entry entry;
	int rc;

	if (alet == ALET_PRIMARY)
		return za_fetch_aste(cpu, group->base, aste);
	if (alet == ALET_SECONDARY && !group->subspace)
		return PGM_SPECIAL_OPERATION;
	if (alet == ALET_SECONDARY)
		return za_fetch_valid_aste(cpu, group->subspace, group->sequence, aste);
	rc = za_find_list_entry(cpu, alet, false, &entry);
	if (rc)
		return rc;
	*aste = entry.aste;
	if (aste->origin != group->base &&
	    (!(aste->asce & ASCE_SUBSPACE_GROUP) || (aste->authority_table & ASTE_BASE_SPACE)))
		return PGM_SPECIAL_OPERATION;
	return 0;
}

int za_op_bsg(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	u32 alet = op->r2 ? regs->acrs[op->r2] : ALET_PRIMARY;
	u64 target = regs->gprs[op->r2], cr12;
	struct subspace_group group;
	struct za_space primary;
	struct za_aste aste;
	bool to_base;
	int rc = za_trace_bsg(cpu, alet, target, &cr12) ?: fetch_group(cpu, &group);

	if (rc)
		return rc;
	if (group.base != (regs->crs[5] & ASTE_ORIGIN))
		return PGM_SPECIAL_OPERATION;
	cpu->exception.access_id = op->r2;
	rc = find_group_member(cpu, alet, &group, &aste);
	if (rc)
		return rc;

	to_base = alet != ALET_SECONDARY && aste.origin == group.base;
	rc = za_store_duct(cpu, DUCT_SUBSPACE_ASTE, 4,
			   to_base ? group.subspace : DUCT_SUBSPACE_ACTIVE | aste.origin);
	if (!rc && !to_base)
		rc = za_store_duct(cpu, DUCT_SUBSPACE_SEQUENCE, 4, aste.sequence);
	if (rc)
		return rc;

	regs->crs[12] = cr12;
	za_set_bits(&regs->crs[CR_PRIMARY], to_base ? ~0ULL : ~event_controls(cpu), aste.asce);
	primary = za_primary_space(regs);
	za_set_secondary(regs, &primary);
	if (op->r1)
		za_set_by_mode(regs, op->r1, za_link_information(regs));
	za_branch_with_mode(regs, target);
	return 0;
}
