/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Dynamic address translation and access-register translation: the tables, and walks of them. */
#ifndef ZA_CORE_DAT_H
#define ZA_CORE_DAT_H

#include "cpu.h"

/* The designation type of an ASCE, and the table type of an entry. */
enum za_table_level {
	ZA_PAGE_TABLE = -1,
	ZA_SEGMENT_TABLE,
	ZA_REGION_THIRD_TABLE,
	ZA_REGION_SECOND_TABLE,
	ZA_REGION_FIRST_TABLE,
};

#define DAT_ENTRY_SIZE 8ULL
#define DAT_INDEX_BITS 11
#define DAT_INDEX_MASK 0x7ffU
#define DAT_INVALID ZA_BIT(58) /* in a region- or segment-table entry */
#define SEGMENT_SHIFT 20
#define SEGMENT_SIZE (1ULL << SEGMENT_SHIFT)
#define SEGMENT_LARGE ZA_BIT(53)
#define SEGMENT_PAGE_TABLE_ORIGIN (~0x7ffULL)
#define PAGE_INDEX_MASK 0xffU
#define PTE_INVALID ZA_BIT(53)

static inline int za_table_type(u64 designation)
{
	return (int)(designation >> 2 & 3);
}

static inline unsigned int za_table_index(u64 addr, int level)
{
	return addr >> (SEGMENT_SHIFT + level * DAT_INDEX_BITS) & DAT_INDEX_MASK;
}

static inline unsigned int za_page_index(u64 addr)
{
	return addr >> ZA_PAGE_SHIFT & PAGE_INDEX_MASK;
}

/* How far a walk came. */
struct za_walk {
	u64 address; /* real; absolute if the walk ended at a segment-table entry */
	u64 entry; /* the absolute address of the last entry that it came to, or ZA_NO_PTE */
	u64 pte; /* for za_translation */
	int level; /* that entry's table */
	bool outside_table; /* that entry is beyond its table's offset or length */
	bool read_only;
};

int za_fetch_entry(const struct za_cpu *cpu, u64 addr, u64 *entry);

/* z/Architecture's tables. Stops short of fetching the page-table entry. @asce is not a real-space designation. */
int za_walk_to_page_table(struct za_cpu *cpu, u64 asce, u64 addr, struct za_walk *walk);
int za_walk(struct za_cpu *cpu, u64 asce, u64 addr, struct za_walk *walk);

/* The tables of the older architectures, whose entries have real addresses. */
int za_walk_370(struct za_cpu *cpu, u32 std, u32 addr, struct za_walk *walk);
int za_walk_390(struct za_cpu *cpu, u32 std, u32 addr, struct za_walk *walk);
/* INVALIDATE PAGE TABLE ENTRY, for the table that the segment-table entry @ste designates. */
int za_invalidate_page_370(struct za_cpu *cpu, u32 ste, u32 addr);
int za_invalidate_page_390(struct za_cpu *cpu, u32 ste, u32 addr);
/* Sets @bit in the byte at an absolute address, with the protection that a DAT table has. */
int za_set_table_bit(struct za_cpu *cpu, u64 absolute, u8 bit);

static inline bool za_is_dat_exception(int code)
{
	return code == PGM_SEGMENT_TRANSLATION || code == PGM_PAGE_TRANSLATION ||
	       (code >= PGM_ASCE_TYPE && code <= PGM_REGION_THIRD_TRANSLATION);
}

static inline bool za_is_art_exception(int code)
{
	return code >= PGM_ALET_SPECIFICATION && code <= PGM_EXTENDED_AUTHORITY;
}

#define ALET_PRIMARY 0
#define ALET_SECONDARY 1
#define ALET_PRIMARY_LIST 0x01000000U

#define ASTE_ORIGIN 0x7fffffc0U /* in CR5, and wherever else one is designated */
#define DUCT_ORIGIN 0x7fffffc0U /* in CR2 */
#define ASTE_INVALID 0x80000000U
#define ASTE_BASE_SPACE 1U
#define SHORT_ASTE_WORDS 4 /* without the address-space function */

/* Bits 1-7 of a word that designates a table, which must be zero in S/370. */
static inline u32 za_excess_address_bits(const struct za_cpu *cpu)
{
	return 0x7fffffff & ~za_traits_of(cpu)->table_addresses;
}

/* An ASN-second-table entry. */
struct za_aste {
	u32 origin; /* its own real address */
	u32 authority_table;
	u16 authorization_index;
	u16 authority_length;
	u64 asce;
	u32 sequence;
	u32 linkage_table;
	bool malformed; /* a bit is one that must be zero before z/Architecture */
};

int za_fetch_aste(struct za_cpu *cpu, u32 origin, struct za_aste *aste);
/* The same, with the checks that it is valid and has the sequence number @sequence. */
int za_fetch_valid_aste(struct za_cpu *cpu, u32 origin, u32 sequence, struct za_aste *aste);

#define AUTHORITY_PRIMARY 0x80U
#define AUTHORITY_SECONDARY 0x40U

/* Returns @refusal unless the space's authority table gives @index that @authority. */
int za_check_authority(struct za_cpu *cpu, const struct za_aste *aste, u16 index,
		       unsigned int authority, int refusal);

/* An access-list entry, and the ASTE that it designates. */
struct za_list_entry {
	struct za_aste aste;
	u16 authorization_index;
	bool is_private;
	bool fetch_only;
};

/* @alet is neither ALET_PRIMARY nor ALET_SECONDARY. The first makes no check of authority. */
int za_find_list_entry(struct za_cpu *cpu, u32 alet, bool check_sequence,
		       struct za_list_entry *entry);
int za_translate_alet(struct za_cpu *cpu, u32 alet, u16 eax, struct za_list_entry *entry);

/* The ASCE that an operand with base register @ar has in @space. */
int za_select_asce(struct za_cpu *cpu, enum za_space_mode space, unsigned int ar, u64 *asce,
		   bool *fetch_only);

#endif
