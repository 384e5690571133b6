// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A walk goes down one level with each fetch, so tables that point at themselves cannot keep it
 * going. Table origins are absolute addresses, which the architecture leaves to the model.
 */
#include "access.h"
#include "dat.h"

#define DAT_PROTECTION ZA_BIT(54)
#define REGION_OFFSET_SHIFT 6
#define TABLE_QUARTER_SHIFT 9 /* offsets and lengths count quarters of a table */
#define SEGMENT_COMMON ZA_BIT(59)
#define PTE_RESERVED ZA_BIT(52)
#define PTE_CHANGE_OVERRIDE ZA_BIT(55) /* reserved without enhanced DAT */

int za_fetch_entry(const struct za_cpu *cpu, u64 addr, u64 *entry)
{
	__be64 raw;
	int rc;

	if (unlikely(za_is_absent(&cpu->storage, addr)))
		return PGM_ADDRESSING;
	rc = za_host_read(&raw, za_byte_at(&cpu->storage, addr), sizeof(raw));
	*entry = be64_to_cpu(raw);
	return rc;
}

static int translation_exception(int level)
{
	if (level == ZA_SEGMENT_TABLE)
		return PGM_SEGMENT_TRANSLATION;
	return PGM_REGION_THIRD_TRANSLATION - (level - ZA_REGION_THIRD_TABLE);
}

int za_walk_to_page_table(struct za_cpu *cpu, u64 asce, u64 addr, struct za_walk *walk)
{
	bool enhanced = cpu->regs->crs[0] & CR0_ENHANCED_DAT;
	int level = za_table_type(asce);
	unsigned int first_quarter = 0;
	u64 entry = asce;

	*walk = (struct za_walk){ .entry = ZA_NO_PTE, .level = level };
	if (level < ZA_REGION_FIRST_TABLE && addr >> (SEGMENT_SHIFT + (level + 1) * DAT_INDEX_BITS))
		return PGM_ASCE_TYPE;

	for (;; level--) {
		unsigned int index = za_table_index(addr, level);
		unsigned int quarter = index >> TABLE_QUARTER_SHIFT;
		int rc;

		walk->level = level;
		walk->entry = (entry & ASCE_ORIGIN) + index * DAT_ENTRY_SIZE;
		if (quarter < first_quarter || quarter > (entry & 3)) {
			walk->outside_table = true;
			return translation_exception(level);
		}
		rc = za_fetch_entry(cpu, walk->entry, &entry);
		if (rc)
			return rc;
		if (entry & DAT_INVALID)
			return translation_exception(level);
		if (za_table_type(entry) != level)
			return PGM_TRANSLATION_SPECIFICATION;
		if ((entry & DAT_PROTECTION) && (enhanced || level == ZA_SEGMENT_TABLE))
			walk->read_only = true;
		if (level == ZA_SEGMENT_TABLE)
			break;
		first_quarter = entry >> REGION_OFFSET_SHIFT & 3;
	}

	if ((entry & SEGMENT_COMMON) && (asce & ASCE_PRIVATE))
		return PGM_TRANSLATION_SPECIFICATION;
	if (enhanced && (entry & SEGMENT_LARGE)) {
		walk->address = (entry & -SEGMENT_SIZE) | (addr & (SEGMENT_SIZE - 1));
		return 0;
	}
	walk->level = ZA_PAGE_TABLE;
	walk->entry = (entry & SEGMENT_PAGE_TABLE_ORIGIN) + za_page_index(addr) * DAT_ENTRY_SIZE;
	return 0;
}

static int walk_z(struct za_cpu *cpu, u64 asce, u64 addr, struct za_walk *walk)
{
	u64 pte;
	int rc;

	if (unlikely(asce & ASCE_REAL_SPACE)) {
		*walk = (struct za_walk){ .address = addr,
					  .entry = ZA_NO_PTE,
					  .pte = ZA_NO_PTE,
					  .level = ZA_PAGE_TABLE };
		return 0;
	}
	rc = za_walk_to_page_table(cpu, asce, addr, walk);
	if (rc || walk->level != ZA_PAGE_TABLE)
		return rc;
	rc = za_fetch_entry(cpu, walk->entry, &pte);
	if (rc)
		return rc;
	if (pte & PTE_INVALID)
		return PGM_PAGE_TRANSLATION;
	if ((pte & PTE_RESERVED) ||
	    ((pte & PTE_CHANGE_OVERRIDE) && !(cpu->regs->crs[0] & CR0_ENHANCED_DAT)))
		return PGM_TRANSLATION_SPECIFICATION;
	if (pte & DAT_PROTECTION)
		walk->read_only = true;
	walk->pte = walk->entry;
	walk->address = (pte & ~ZA_PAGE_OFFSET) | (addr & ZA_PAGE_OFFSET);
	return 0;
}

int za_walk(struct za_cpu *cpu, u64 asce, u64 addr, struct za_walk *walk)
{
	if (likely(cpu->arch == ZA_ARCH_Z))
		return walk_z(cpu, asce, addr, walk);
	if (cpu->arch == ZA_ARCH_S370)
		return za_walk_370(cpu, (u32)asce, addr & ZA_24_BITS, walk);
	return za_walk_390(cpu, (u32)asce, addr & ZA_31_BITS, walk);
}

#define ALET_RESERVED 0xfe000000U
#define ALET_SEQUENCE 0x00ff0000U /* in an ALET and in an access-list entry */
#define ALD_OFFSET 16 /* in a DUCT and in an ASTE */
#define ALD_ORIGIN 0x7fffff80U
#define ALD_LENGTH 0x7fU /* in units of eight entries, less one */
#define ALE_INVALID 0x80000000U
#define ALE_FETCH_ONLY 0x02000000U
#define ALE_PRIVATE 0x01000000U
#define AUTHORITY_TABLE_ORIGIN 0x7ffffffcU
#define AUTHORITY_LENGTH 0xfff0U
#define AUTHORITY_LENGTH_RESERVED 0xfU
#define ASTE_RESERVED 2U

int za_fetch_aste(struct za_cpu *cpu, u32 origin, struct za_aste *aste)
{
	bool whole = za_has_address_space_function(cpu);
	u32 words[7] = { 0 };
	int rc = za_read_words(cpu, origin, words, whole ? ARRAY_SIZE(words) : SHORT_ASTE_WORDS);

	if (rc)
		return rc;
	*aste = (struct za_aste){
		.origin = origin,
		.authority_table = words[0],
		.authorization_index = words[1] >> 16,
		.authority_length = words[1] & AUTHORITY_LENGTH,
		.asce = (u64)words[2] << 32 | words[3],
		.sequence = words[5],
		.linkage_table = words[6],
	};
	if (cpu->arch == ZA_ARCH_Z)
		return 0;
	aste->asce = words[2];
	aste->linkage_table = words[3];
	aste->malformed = (words[0] & (ASTE_RESERVED | (whole ? 0 : ASTE_BASE_SPACE))) ||
			  (words[1] & AUTHORITY_LENGTH_RESERVED) ||
			  ((words[0] | words[3]) & za_excess_address_bits(cpu));
	return 0;
}

int za_fetch_valid_aste(struct za_cpu *cpu, u32 origin, u32 sequence, struct za_aste *aste)
{
	int rc = za_fetch_aste(cpu, origin, aste);

	if (rc)
		return rc;
	if (aste->authority_table & ASTE_INVALID)
		return PGM_ASTE_VALIDITY;
	return aste->sequence == sequence ? 0 : PGM_ASTE_SEQUENCE;
}

int za_check_authority(struct za_cpu *cpu, const struct za_aste *aste, u16 index,
		       unsigned int authority, int refusal)
{
	u32 addr = (aste->authority_table & AUTHORITY_TABLE_ORIGIN) + index / 4;
	u8 entries;
	int rc;

	if ((index & AUTHORITY_LENGTH) > aste->authority_length)
		return refusal;
	rc = za_read_real(cpu, addr & za_traits_of(cpu)->table_addresses, &entries, 1);
	if (rc)
		return rc;
	return entries & authority >> index % 4 * 2 ? 0 : refusal;
}

int za_find_list_entry(struct za_cpu *cpu, u32 alet, bool check_sequence,
		       struct za_list_entry *entry)
{
	const u64 *crs = cpu->regs->crs;
	u32 owner = alet & ALET_PRIMARY_LIST ? crs[5] & ASTE_ORIGIN : crs[2] & DUCT_ORIGIN;
	u32 number = (u16)alet;
	u32 ald, ale[4];
	int rc;

	if (alet & ALET_RESERVED)
		return PGM_ALET_SPECIFICATION;
	rc = za_read_words(cpu, owner + ALD_OFFSET, &ald, 1);
	if (rc)
		return rc;
	if (number / 8 > (ald & ALD_LENGTH))
		return PGM_ALEN_TRANSLATION;
	rc = za_read_words(cpu, (ald & ALD_ORIGIN) + number * sizeof(ale), ale, ARRAY_SIZE(ale));
	if (rc)
		return rc;
	if (ale[0] & ALE_INVALID)
		return PGM_ALEN_TRANSLATION;
	if (check_sequence && ((ale[0] ^ alet) & ALET_SEQUENCE))
		return PGM_ALE_SEQUENCE;
	entry->authorization_index = (u16)ale[0];
	entry->is_private = ale[0] & ALE_PRIVATE;
	entry->fetch_only = ale[0] & ALE_FETCH_ONLY;
	return za_fetch_valid_aste(cpu, ale[2] & ASTE_ORIGIN, ale[3], &entry->aste);
}

int za_translate_alet(struct za_cpu *cpu, u32 alet, u16 eax, struct za_list_entry *entry)
{
	int rc = za_find_list_entry(cpu, alet, true, entry);

	if (rc || !entry->is_private || entry->authorization_index == eax)
		return rc;
	return za_check_authority(cpu, &entry->aste, eax, AUTHORITY_SECONDARY,
				  PGM_EXTENDED_AUTHORITY);
}

int za_select_asce(struct za_cpu *cpu, enum za_space_mode space, unsigned int ar, u64 *asce,
		   bool *fetch_only)
{
	const struct za_regs *regs = cpu->regs;
	struct za_list_entry entry;
	u32 alet;
	int rc;

	*fetch_only = false;
	if (likely(space != ZA_SPACE_ACCESS_REGISTER)) {
		*asce = regs->crs[space == ZA_SPACE_PRIMARY ? CR_PRIMARY :
				  space == ZA_SPACE_HOME    ? CR_HOME :
							      CR_SECONDARY];
		return 0;
	}

	alet = ar ? regs->acrs[ar % 16] : ALET_PRIMARY;
	if (alet == ALET_PRIMARY || alet == ALET_SECONDARY) {
		*asce = regs->crs[alet == ALET_PRIMARY ? CR_PRIMARY : CR_SECONDARY];
		return 0;
	}
	rc = za_translate_alet(cpu, alet, (u16)(regs->crs[8] >> CR8_EAX_SHIFT), &entry);
	if (rc)
		return rc;
	*asce = entry.aste.asce;
	*fetch_only = entry.fetch_only;
	return 0;
}
