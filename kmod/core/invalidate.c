// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Instructions that invalidate table entries and purge what was cached from them. */
#include "dat.h"
#include "intercept.h"
#include "per.h"

#define M4_LOCAL_CLEARING 1U
#define IDTE_RESERVED 0xff000ULL
#define IDTE_BY_ASCE ZA_BIT(52)
#define IDTE_SELECTIVE_LIMIT 4 /* entries; past this, forgetting everything costs less */
#define CSP_PURGE_TLB ZA_BIT(63)

static u32 clearing_scope(const struct za_op *op)
{
	return op->m4 & M4_LOCAL_CLEARING ? 0 : ZA_NOTICE_BROADCAST;
}

int za_set_table_bit(struct za_cpu *cpu, u64 absolute, u8 bit)
{
	int rc = za_check_absolute_store(cpu, absolute);
	u8 value;

	if (rc)
		return rc;
	if (za_host_read(&value, za_byte_at(&cpu->storage, absolute), 1))
		return -EFAULT;
	value |= bit;
	rc = za_host_write(za_byte_at(&cpu->storage, absolute), &value, 1);
	za_stored(cpu, absolute, 1);
	return rc;
}

/* Stores only the byte that holds @bit, as the architecture does. */
static int set_invalid_bits(struct za_cpu *cpu, u64 entry, unsigned int count, u64 bit)
{
	unsigned int byte = __builtin_clzll(bit) / 8;
	int rc = 0;

	for (; !rc && count; count--, entry += DAT_ENTRY_SIZE)
		rc = za_set_table_bit(cpu, entry + byte, bit >> (56 - 8 * byte));
	return rc;
}

static int invalidate_pages(struct za_cpu *cpu, const struct za_op *op)
{
	const u64 *gprs = cpu->regs->gprs;
	unsigned int index = za_page_index(gprs[op->r2]);
	unsigned int count = (op->r3 ? gprs[op->r3] & PAGE_INDEX_MASK : 0) + 1;
	u64 entry = (gprs[op->r1] & SEGMENT_PAGE_TABLE_ORIGIN) + index * DAT_ENTRY_SIZE;
	int rc;

	if (index + count > PAGE_INDEX_MASK + 1)
		return PGM_SPECIFICATION;
	rc = set_invalid_bits(cpu, entry, count, PTE_INVALID);
	if (rc)
		return rc;
	za_post_notice(cpu, ZA_NOTICE_PTE, clearing_scope(op), entry, count);
	if (op->r3) {
		/* A finished range leaves the index past its end, and the count at minus one. */
		za_set_bits(&cpu->regs->gprs[op->r2], (u64)PAGE_INDEX_MASK << ZA_PAGE_SHIFT,
			    (u64)(index + count) << ZA_PAGE_SHIFT);
		cpu->regs->gprs[op->r3] |= PAGE_INDEX_MASK;
	}
	return 0;
}

int za_op_ipte(struct za_cpu *cpu, const struct za_op *op)
{
	u32 ste = (u32)cpu->regs->gprs[op->r1], addr = (u32)cpu->regs->gprs[op->r2];

	if (likely(cpu->arch == ZA_ARCH_Z))
		return invalidate_pages(cpu, op);
	if (cpu->arch == ZA_ARCH_S370)
		return za_invalidate_page_370(cpu, ste, addr);
	return za_invalidate_page_390(cpu, ste, addr);
}

/* Whatever was cached through a valid entry for a page table came from that table's entries. */
static int invalidate_segment(struct za_cpu *cpu, u64 addr, u32 scope)
{
	u64 entry;
	int rc = za_fetch_entry(cpu, addr, &entry);

	if (!rc)
		rc = set_invalid_bits(cpu, addr, 1, DAT_INVALID);
	if (rc)
		return rc;
	if (entry & (DAT_INVALID | SEGMENT_LARGE))
		za_post_notice(cpu, ZA_NOTICE_TLB, scope, 0, 0);
	else
		za_post_notice(cpu, ZA_NOTICE_PTE, scope, entry & SEGMENT_PAGE_TABLE_ORIGIN,
			       PAGE_INDEX_MASK + 1);
	return 0;
}

int za_op_idte(struct za_cpu *cpu, const struct za_op *op)
{
	const u64 *gprs = cpu->regs->gprs;
	u64 table = gprs[op->r1], selection = gprs[op->r2];
	int level = za_table_type(table);
	u64 entry = (table & ASCE_ORIGIN) + za_table_index(selection, level) * DAT_ENTRY_SIZE;
	unsigned int count = (selection & DAT_INDEX_MASK) + 1;
	int rc = 0;

	if (selection & IDTE_RESERVED)
		return PGM_SPECIFICATION;
	if (selection & IDTE_BY_ASCE) {
		za_post_notice(cpu, ZA_NOTICE_SPACE, clearing_scope(op), gprs[op->r3], 0);
	} else if (level == ZA_SEGMENT_TABLE && count <= IDTE_SELECTIVE_LIMIT) {
		for (; !rc && count; count--, entry += DAT_ENTRY_SIZE)
			rc = invalidate_segment(cpu, entry, clearing_scope(op));
	} else {
		rc = set_invalid_bits(cpu, entry, count, DAT_INVALID);
		/* Any number of spaces can share the entries, and no cache records which do. */
		za_post_notice(cpu, ZA_NOTICE_TLB, clearing_scope(op), 0, 0);
	}
	return rc;
}

int za_op_ptlb(struct za_cpu *cpu, const struct za_op *op)
{
	za_post_notice(cpu, ZA_NOTICE_TLB, 0, 0, 0);
	return 0;
}

/* Access-register translation is never cached, so there is no ALB to purge. */
int za_op_palb(struct za_cpu *cpu, const struct za_op *op)
{
	return 0;
}

/* A number of @len bytes, between a register's order and that of storage. */
static u64 reverse_bytes(u64 value, unsigned int len)
{
	return __builtin_bswap64(value) >> (64 - 8 * len);
}

static int compare_swap_and_purge(struct za_cpu *cpu, const struct za_op *op, unsigned int len)
{
	u64 *gprs = cpu->regs->gprs;
	u64 addr = za_register_address(cpu->regs, op->r2) & -(u64)len;
	struct za_translation to;
	u64 expected, found;
	int rc;

	if (op->r1 & 1)
		return PGM_SPECIFICATION;
	rc = za_translate(cpu, addr, op->r2, ZA_STORE, &to);
	if (rc)
		return rc;
	expected = reverse_bytes(gprs[op->r1], len);
	found = expected;
	rc = za_host_cmpxchg(za_byte_at(&cpu->storage, to.absolute), &found,
			     reverse_bytes(gprs[op->r1 + 1], len), len);
	if (rc)
		return rc;
	if (found != expected) {
		za_record_access(&cpu->storage, to.absolute, ZA_FETCH);
		za_set_bits(&gprs[op->r1], ~0ULL >> (64 - 8 * len), reverse_bytes(found, len));
		return za_set_cc(cpu, 1);
	}
	za_stored(cpu, to.absolute, len);
	za_note_store(cpu, addr, za_logical_path(cpu->regs, op->r2), len);
	if (gprs[op->r2] & CSP_PURGE_TLB)
		za_post_notice(cpu, ZA_NOTICE_TLB, ZA_NOTICE_BROADCAST, 0, 0);
	return za_set_cc(cpu, 0);
}

int za_op_csp(struct za_cpu *cpu, const struct za_op *op)
{
	return compare_swap_and_purge(cpu, op, 4);
}

int za_op_cspg(struct za_cpu *cpu, const struct za_op *op)
{
	return compare_swap_and_purge(cpu, op, 8);
}
