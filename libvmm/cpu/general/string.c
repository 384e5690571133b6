// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Instructions on strings that end with the character in register 0. Those that store nothing
 * are nullified by an access exception, so that code 3 always means a full unit of operation.
 */
#include "bytes.h"

static bool valid_character(const struct cpu *cpu, unsigned int width)
{
	return !(get_part(cpu, LOW, 0) >> 8 * width);
}

static struct cursor string_at(const struct cpu *cpu, unsigned int r)
{
	return (struct cursor){ .addr = get_address(cpu, r), .r = r };
}

static int set_addresses(struct cpu *cpu, const struct cursor *first, const struct cursor *second,
			 unsigned int cc)
{
	set_address(cpu, first->r, first->addr);
	set_address(cpu, second->r, second->addr);
	return set_cc(cpu, cc);
}

/* The offset of the ending character in a chunk, or @len. */
static unsigned int find_end(const struct cpu *cpu, const struct span *span, unsigned int len)
{
	const u8 *end = memchr(span->piece[0], (u8)cpu->regs->gprs[0], len);

	return end ? end - span->piece[0] : len;
}

HANDLER(mvst)
{
	struct cursor first = string_at(cpu, in->r1), second = string_at(cpu, in->r2);
	struct progress progress = PROGRESS_START;

	if (!valid_character(cpu, 1))
		return PGM_SPECIFICATION;
	while (progress_continues(&progress)) {
		unsigned int len = chunk(cpu, first.addr, chunk(cpu, second.addr, ZA_PAGE_SIZE));
		struct span to, from;
		unsigned int end;

		progress.rc = cursor_span(cpu, &second, len, ZA_FETCH, &from);
		if (progress.rc)
			break;
		end = find_end(cpu, &from, len);
		progress.rc = cursor_span(cpu, &first, min(end + 1, len), ZA_STORE, &to);
		if (progress.rc)
			break;
		memmove(to.piece[0], from.piece[0], min(end + 1, len));
		if (end < len) {
			set_address(cpu, in->r1, first.addr + end);
			return set_cc(cpu, 1);
		}
		cursor_advance(cpu, &first, len);
		cursor_advance(cpu, &second, len);
		progress.done += len;
	}
	return progress_failed(&progress) ? progress.rc : set_addresses(cpu, &first, &second, 3);
}

HANDLER(clst)
{
	struct cursor first = string_at(cpu, in->r1), second = string_at(cpu, in->r2);
	u8 ending = cpu->regs->gprs[0];

	if (!valid_character(cpu, 1))
		return PGM_SPECIFICATION;
	for (unsigned int done = 0, len; done < UNIT_OF_OPERATION; done += len) {
		unsigned int end, equal;
		struct span a, b;
		int rc;

		len = chunk(cpu, first.addr, chunk(cpu, second.addr, ZA_PAGE_SIZE));
		rc = cursor_span(cpu, &first, len, ZA_FETCH, &a) ?:
			     cursor_span(cpu, &second, len, ZA_FETCH, &b);
		if (rc)
			return rc;
		end = find_end(cpu, &a, len);
		equal = span_mismatch(&a, &b, min(end + 1, len));
		if (equal > end)
			return set_cc(cpu, 0);
		cursor_advance(cpu, &first, equal);
		cursor_advance(cpu, &second, equal);
		if (equal < len) {
			u8 x = a.piece[0][equal], y = b.piece[0][equal];

			/* The shorter string is low, whatever the ending character's value. */
			return set_addresses(cpu, &first, &second,
					     x == ending || (y != ending && x < y) ? 1 : 2);
		}
	}
	return set_addresses(cpu, &first, &second, 3);
}

static unsigned int find_wide(const struct cpu *cpu, const struct span *span, unsigned int len)
{
	u16 wanted = cpu->regs->gprs[0];
	unsigned int i = 0;

	while (i < len && (*span_at(span, i) << 8 | *span_at(span, i + 1)) != wanted)
		i += 2;
	return i;
}

/* R1 is the address after the operand. A character that begins before it is searched whole. */
static int search(struct cpu *cpu, const struct insn *in, unsigned int width)
{
	struct cursor string = string_at(cpu, in->r2);

	if (!valid_character(cpu, width))
		return PGM_SPECIFICATION;
	string.len =
		(get_address(cpu, in->r1) - string.addr + width - 1) & -(u64)width & cpu->amask;
	for (unsigned int done = 0, len; string.len; done += len) {
		unsigned int found;
		struct span span;
		int rc;

		if (done >= UNIT_OF_OPERATION) {
			set_address(cpu, in->r2, string.addr);
			return set_cc(cpu, 3);
		}
		len = whole_characters(chunk(cpu, string.addr, string.len), width);
		rc = cursor_span(cpu, &string, len, ZA_FETCH, &span);
		if (rc)
			return rc;
		found = width == 1 ? find_end(cpu, &span, len) : find_wide(cpu, &span, len);
		cursor_advance(cpu, &string, found);
		if (found < len) {
			set_address(cpu, in->r1, string.addr);
			return set_cc(cpu, 1);
		}
	}
	return set_cc(cpu, 2);
}

VARIANT(srst, search, 1)
VARIANT(srstu, search, 2)
