// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The trace table: TRACE, and the entries of ASN tracing. */
#include "clock.h"
#include "linkage.h"

#define CR12_ENTRY_ADDRESS 0x3ffffffffffffffcULL
#define TRACE_SUPPRESSED 0x80000000U

/* The first byte of an entry. Some types count on by one for each address of eight bytes. */
enum entry_type {
	TYPE_SSAR = 0x10,
	TYPE_PC = 0x21,
	TYPE_PT = 0x31,
	TYPE_PR = 0x32,
	TYPE_BSG = 0x41,
	TYPE_TRACE = 0x70, /* plus one less than the count of registers */
};

#define TRACE_LONG 0x80U /* in the second byte */
#define ALET_NUMBERS 0x7fffffU
#define ALET_LIST_DISTANCE 1 /* the bit for the primary list moves right, next to them */

struct entry {
	__be32 words[4 + 32];
	unsigned int count;
};

static void add_word(struct entry *entry, u32 word)
{
	entry->words[entry->count++] = cpu_to_be32(word);
}

static void add_number(struct entry *entry, u64 value, bool wide)
{
	if (wide)
		add_word(entry, value >> 32);
	add_word(entry, (u32)value);
}

/* Leaves CR12 alone, and gives what it is to be once the instruction completes. */
static int store_entry(struct za_cpu *cpu, const struct entry *entry, u64 *cr12)
{
	u64 addr = *cr12 & CR12_ENTRY_ADDRESS & (cpu->arch == ZA_ARCH_Z ? ~0ULL : ZA_31_BITS);
	unsigned int len = entry->count * sizeof(entry->words[0]);
	int rc = za_check_low_address(cpu, addr);

	if (rc)
		return rc;
	if ((addr & ZA_PAGE_OFFSET) + len >= ZA_PAGE_SIZE)
		return PGM_TRACE_TABLE;
	rc = za_write_real(cpu, addr, entry->words, len);
	if (!rc)
		*cr12 += len;
	return rc;
}

static int trace_registers(struct za_cpu *cpu, const struct za_op *op, bool wide)
{
	struct za_regs *regs = cpu->regs;
	u64 count = za_register_count(op), operand, tod, head;
	struct entry entry = { .count = 0 };
	int rc;

	if (!(regs->crs[12] & CR12_EXPLICIT_TRACE))
		return 0;
	rc = za_load(cpu, op->addr, op->ar, 4, &operand);
	if (rc || (operand & TRACE_SUPPRESSED))
		return rc;

	/* TRACE keeps bits 16-63 of the clock, and TRACG bits 0-79. */
	tod = za_read_tod(cpu, true);
	head = (TYPE_TRACE + count - 1) << 8 | (wide ? TRACE_LONG : 0);
	add_number(&entry, head << 48 | (wide ? tod : tod << 16) >> 16, true);
	if (wide)
		add_word(&entry, (u32)tod << 16);
	add_word(&entry, (u32)operand);
	for (unsigned int i = 0; i < count; i++)
		add_number(&entry, regs->gprs[(op->r1 + i) % 16], wide);
	return store_entry(cpu, &entry, &regs->crs[12]);
}

int za_op_trace(struct za_cpu *cpu, const struct za_op *op)
{
	return trace_registers(cpu, op, false);
}

int za_op_tracg(struct za_cpu *cpu, const struct za_op *op)
{
	return trace_registers(cpu, op, true);
}

static bool traces_spaces(const struct za_cpu *cpu, u64 *cr12)
{
	*cr12 = cpu->regs->crs[12];
	return (*cr12 & CR12_ASN_TRACE) && cpu->arch != ZA_ARCH_S370;
}

static u32 type_and_key(const struct za_cpu *cpu, unsigned int type)
{
	return type << 24 | za_psw_key(cpu->regs) << 20;
}

/* Two bits of an entry: whether an address is of the 64-bit mode, and whether it needs all 64. */
static unsigned int address_form(bool mode_64, u64 addr)
{
	return mode_64 ? 2 | (addr >> 32 != 0) : 0;
}

int za_trace_ssar(struct za_cpu *cpu, u16 asn, u64 *cr12)
{
	struct entry entry;

	if (!traces_spaces(cpu, cr12))
		return 0;
	entry.count = 0;
	add_word(&entry, TYPE_SSAR << 24 | asn);
	return store_entry(cpu, &entry, cr12);
}

int za_trace_pc(struct za_cpu *cpu, u32 number, u64 *cr12)
{
	const struct za_regs *regs = cpu->regs;
	struct entry entry;

	if (!traces_spaces(cpu, cr12))
		return 0;
	entry.count = 0;
	add_word(&entry, type_and_key(cpu, TYPE_PC + za_64_bit_mode(regs)) | number);
	add_number(&entry, za_link_information(regs) | za_problem_state(regs),
		   za_64_bit_mode(regs));
	return store_entry(cpu, &entry, cr12);
}

int za_trace_pt(struct za_cpu *cpu, u16 asn, u64 target, u64 *cr12)
{
	unsigned int form = address_form(za_64_bit_mode(cpu->regs), target);
	struct entry entry;

	if (!traces_spaces(cpu, cr12))
		return 0;
	entry.count = 0;
	add_word(&entry, type_and_key(cpu, TYPE_PT + (form & 1)) | form << 18 | asn);
	add_number(&entry, target, form & 1);
	return store_entry(cpu, &entry, cr12);
}

int za_trace_pr(struct za_cpu *cpu, u16 asn, u64 mask, u64 addr, u64 *cr12)
{
	const struct za_regs *regs = cpu->regs;
	unsigned int to = address_form(mask & PSW_EXTENDED_ADDRESSING, addr);
	unsigned int from = address_form(za_64_bit_mode(regs), regs->psw_addr);
	struct entry entry;

	if (!traces_spaces(cpu, cr12))
		return 0;
	entry.count = 0;
	add_word(&entry,
		 type_and_key(cpu, TYPE_PR + (to & 1) + (from & 1)) | to << 18 | from << 16 | asn);
	add_number(&entry,
		   addr | (to ? 0 : mask & PSW_BASIC_ADDRESSING) | (mask & PSW_PROBLEM ? 1 : 0),
		   to & 1);
	add_number(&entry, za_link_information(regs), from & 1);
	return store_entry(cpu, &entry, cr12);
}

int za_trace_bsg(struct za_cpu *cpu, u32 alet, u64 target, u64 *cr12)
{
	bool wide = za_64_bit_mode(cpu->regs);
	struct entry entry;

	if (!traces_spaces(cpu, cr12))
		return 0;
	entry.count = 0;
	add_word(&entry, (TYPE_BSG + wide) << 24 |
				 (alet & ALET_PRIMARY_LIST) >> ALET_LIST_DISTANCE |
				 (alet & ALET_NUMBERS));
	add_number(&entry, wide || (target & AMODE_31) ? target : target & ZA_24_BITS, wide);
	return store_entry(cpu, &entry, cr12);
}
