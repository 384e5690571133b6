// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Translation through tables. Only the entries that are used can cause an access exception. */
#include "bytes.h"

struct table {
	u64 addr;
	unsigned int ar;
	unsigned int width; /* of an entry */
	const u8 *host; /* the first 256 entries, if the TLB has them all in one page */
};

static struct table table_open(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int width)
{
	return (struct table){ addr, ar, width,
			       tlb_lookup(cpu->context, addr, 256 * width, ZA_FETCH) };
}

static int table_entry(struct cpu *cpu, const struct table *table, u64 index, u64 *entry)
{
	if (likely(table->host && index < 256)) {
		const u8 *at = table->host + index * table->width;

		*entry = table->width == 1 ? at[0] : at[0] << 8 | at[1];
		return 0;
	}
	return access_load(cpu, (table->addr + index * table->width) & cpu->amask, table->ar,
			   table->width, entry);
}

/*
 * Translates @len bytes in place; @arguments is a copy of them, which another CPU cannot change.
 * The least and the greatest bound the part of the table to check before the first store.
 */
static int translate_bytes(struct cpu *cpu, u64 addr, unsigned int ar, const u8 *arguments,
			   unsigned int len, u64 table_addr, unsigned int table_ar)
{
	u8 least = UINT8_MAX, greatest = 0;
	struct span bytes, table;
	int rc;

	for (unsigned int i = 0; i < len; i++) {
		least = min(least, arguments[i]);
		greatest = max(greatest, arguments[i]);
	}
	rc = access_span(cpu, (table_addr + least) & cpu->amask, table_ar, greatest - least + 1, ZA_FETCH, &table) ?:
		     access_span(cpu, addr, ar, len, ZA_STORE, &bytes);
	if (rc)
		return rc;
	if (likely(!bytes.piece[1] && !table.piece[1])) {
		for (unsigned int i = 0; i < len; i++)
			bytes.piece[0][i] = table.piece[0][arguments[i] - least];
		return 0;
	}
	for (unsigned int i = 0; i < len; i++)
		*span_at(&bytes, i) = *span_at(&table, arguments[i] - least);
	return 0;
}

HANDLER(tr)
{
	u64 addr = first_address(cpu, in);
	unsigned int len = in->l1 + 1;
	u8 arguments[256];

	return access_read(cpu, addr, in->b1, arguments, len) ?:
		       translate_bytes(cpu, addr, in->b1, arguments, len, second_address(cpu, in),
				       in->b2);
}

/* Translates a chunk of TRANSLATE EXTENDED, as far as the test byte. */
static void translate_chunk(struct cpu *cpu, const struct insn *in, struct cursor *bytes,
			    struct progress *progress)
{
	unsigned int len = chunk(cpu, bytes->addr, bytes->len);
	u8 arguments[ZA_PAGE_SIZE];
	const u8 *test;

	progress->rc = access_read(cpu, bytes->addr, bytes->r, arguments, len);
	if (progress->rc)
		return;
	test = memchr(arguments, (u8)cpu->regs->gprs[0], len);
	if (test)
		len = test - arguments;
	if (len)
		progress->rc = translate_bytes(cpu, bytes->addr, bytes->r, arguments, len,
					       get_address(cpu, in->r2), in->r2);
	if (progress->rc)
		return;
	cursor_advance(cpu, bytes, len);
	progress->done += len;
	if (test)
		progress->cc = 1;
}

HANDLER(tre)
{
	struct progress progress = PROGRESS_START;
	struct cursor bytes;

	if (in->r1 & 1)
		return PGM_SPECIFICATION;
	bytes = cursor_open(cpu, in->r1);
	while (bytes.len && progress_continues(&progress))
		translate_chunk(cpu, in, &bytes, &progress);
	if (!bytes.len)
		progress.cc = 0;
	return progress_end(cpu, &progress, &bytes, NULL);
}

/* Scans from the left or the right. In the 31-bit mode only TRT clears bit 32 of register 1. */
static int translate_and_test(struct cpu *cpu, const struct insn *in, int step)
{
	struct table table = table_open(cpu, second_address(cpu, in), in->b2, 1);
	u64 start = first_address(cpu, in);
	const u8 *host =
		tlb_lookup(cpu->context, step > 0 ? start : start - in->l1, in->l1 + 1, ZA_FETCH);
	int i = 0;

	if (host && table.host)
		while (i < in->l1 && !table.host[host[step > 0 ? i : in->l1 - i]])
			i++;
	for (; i <= in->l1; i++) {
		u64 addr = (start + (s64)i * step) & cpu->amask;
		u64 argument = host ? host[step > 0 ? i : in->l1 - i] : 0, function = 0;
		int rc = host ? 0 : access_load(cpu, addr, in->b1, 1, &argument);

		if (!rc)
			rc = table_entry(cpu, &table, argument, &function);
		if (rc)
			return rc;
		if (!function)
			continue;
		set_bits(cpu, 1, step > 0 && cpu->amask == INT32_MAX ? UINT32_MAX : cpu->amask,
			 addr);
		set_bits(cpu, 2, 0xff, function);
		return set_cc(cpu, i == in->l1 ? 2 : 1);
	}
	return set_cc(cpu, 0);
}

VARIANT(trt, translate_and_test, 1)
VARIANT(trtr, translate_and_test, -1)

#define M3_WIDE_ARGUMENTS 8
#define M3_WIDE_FUNCTIONS 4
#define M3_LIMIT_ARGUMENTS 2 /* those above 255 have function code 0 */

static int translate_and_test_extended(struct cpu *cpu, const struct insn *in, int step)
{
	unsigned int width = in->m3 & M3_WIDE_ARGUMENTS ? 2 : 1;
	struct table table =
		table_open(cpu, get_address(cpu, 1), 1, in->m3 & M3_WIDE_FUNCTIONS ? 2 : 1);
	struct progress progress = PROGRESS_START;
	struct cursor text;
	u64 function = 0;

	if (in->r1 & 1)
		return PGM_SPECIFICATION;
	text = cursor_open(cpu, in->r1);
	if (text.len % width)
		return PGM_SPECIFICATION;
	while (text.len && progress_continues(&progress)) {
		u64 argument;

		progress.rc = cursor_load(cpu, &text, width, &argument);
		if (!progress.rc && !(argument > UINT8_MAX && in->m3 & M3_LIMIT_ARGUMENTS))
			progress.rc = table_entry(cpu, &table, argument, &function);
		if (progress.rc || function)
			break;
		text.addr = (text.addr + (s64)step * width) & cpu->amask;
		text.len -= width;
		progress.done += width;
	}
	if (function || !text.len) {
		progress.cc = function != 0;
		set_part(cpu, address_part(cpu), in->r2, function);
	}
	return progress_end(cpu, &progress, &text, NULL);
}

VARIANT(trte, translate_and_test_extended, 1)
VARIANT(trtre, translate_and_test_extended, -1)

#define M3_NO_TEST 1

/* Register R1 + 1 is the length of the second operand. */
static int translate_characters(struct cpu *cpu, const struct insn *in, unsigned int from_width,
				unsigned int to_width)
{
	struct table table = table_open(cpu, get_address(cpu, 1) & ~7ULL, 1, to_width);
	u64 test = in->m3 & M3_NO_TEST ? ~0ULL : cpu->regs->gprs[0] & ((1U << 8 * to_width) - 1);
	struct progress progress = PROGRESS_START;
	u64 from = get_address(cpu, in->r2);
	struct cursor to;

	if (in->r1 & 1)
		return PGM_SPECIFICATION;
	to = cursor_open(cpu, in->r1);
	if (to.len % from_width)
		return PGM_SPECIFICATION;
	while (to.len && progress_continues(&progress)) {
		u64 argument, function;

		progress.rc = access_load(cpu, from, in->r2, from_width, &argument) ?:
				      table_entry(cpu, &table, argument, &function);
		if (!progress.rc && function == test)
			progress.cc = 1;
		else if (!progress.rc)
			progress.rc = access_store(cpu, to.addr, to.r, to_width, function);
		if (!progress_continues(&progress))
			break;
		from = (from + from_width) & cpu->amask;
		to.addr = (to.addr + to_width) & cpu->amask;
		to.len -= from_width;
		progress.done += from_width;
	}
	if (!to.len)
		progress.cc = 0;
	if (!progress_failed(&progress))
		set_address(cpu, in->r2, from);
	return progress_end(cpu, &progress, &to, NULL);
}

VARIANT(troo, translate_characters, 1, 1)
VARIANT(trot, translate_characters, 1, 2)
VARIANT(trto, translate_characters, 2, 1)
VARIANT(trtt, translate_characters, 2, 2)
