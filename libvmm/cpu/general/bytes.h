/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the instructions on fields of bytes share. */
#ifndef VMM_CPU_GENERAL_BYTES_H
#define VMM_CPU_GENERAL_BYTES_H

#include "operand.h"

/* An instruction of CPU-determined length ends once it has processed this many bytes. */
#define UNIT_OF_OPERATION 4096

/* The one boundary inside a page at which a fetch can start to fail. */
#define FETCH_OVERRIDE_SIZE 2048

/*
 * How many of @len bytes from @addr are sure to be accessible if the first is. An instruction
 * that may stop early takes its operands in such chunks, and so never faults on what it skips.
 */
static inline unsigned int chunk(const struct cpu *cpu, u64 addr, u64 len)
{
	u64 left = (addr < FETCH_OVERRIDE_SIZE ? FETCH_OVERRIDE_SIZE : cpu->context->page_size) -
		   tlb_offset(cpu->context, addr);

	return min(left, len);
}

/* A chunk in whole characters, of 1 or 2 bytes. One that crosses a boundary is a chunk alone. */
static inline unsigned int whole_characters(unsigned int len, unsigned int width)
{
	return max(len & -width, width);
}

/* How many of the bytes from @offset up to @len are consecutive in the host. */
static inline unsigned int span_run(const struct span *span, unsigned int offset, unsigned int len)
{
	return (offset < span->first_len ? min(span->first_len, len) : len) - offset;
}

/* Moves as if one byte at a time, from the left. */
void span_move(const struct span *to, const struct span *from, unsigned int len);

/* The offset of the first bytes that differ, or @len. */
unsigned int span_mismatch(const struct span *a, const struct span *b, unsigned int len);

/* The spans of D1(B1) and D2(B2). The second is fetched. */
static inline int access_both(struct cpu *cpu, const struct insn *in, enum za_access access,
			      struct span *first, unsigned int first_len, struct span *second,
			      unsigned int second_len)
{
	return access_span(cpu, second_address(cpu, in), in->b2, second_len, ZA_FETCH, second) ?:
		       access_span(cpu, first_address(cpu, in), in->b1, first_len, access, first);
}

/* An operand whose address is in a register, and whose length may be in the next. */
struct cursor {
	u64 addr;
	u64 len;
	unsigned int r;
};

/* @r is even. */
static inline struct cursor cursor_open(const struct cpu *cpu, unsigned int r)
{
	return (struct cursor){ get_address(cpu, r), get_part(cpu, address_part(cpu), r + 1), r };
}

static inline void cursor_advance(const struct cpu *cpu, struct cursor *cursor, u64 by)
{
	cursor->addr = (cursor->addr + by) & cpu->amask;
	cursor->len -= by;
}

static inline void cursor_save(struct cpu *cpu, const struct cursor *cursor)
{
	set_address(cpu, cursor->r, cursor->addr);
	set_part(cpu, address_part(cpu), cursor->r + 1, cursor->len);
}

static inline int cursor_span(struct cpu *cpu, const struct cursor *cursor, unsigned int len,
			      enum za_access access, struct span *span)
{
	return access_span(cpu, cursor->addr, cursor->r, len, access, span);
}

static inline int cursor_load(struct cpu *cpu, const struct cursor *cursor, unsigned int len,
			      u64 *value)
{
	return access_load(cpu, cursor->addr, cursor->r, len, value);
}

/*
 * How an instruction of CPU-determined length ended. One that meets an access exception after
 * some work sets code 3 instead, and meets it again at the start of its next execution.
 */
struct progress {
	unsigned int done; /* bytes */
	unsigned int cc;
	int rc;
};

#define PROGRESS_START ((struct progress){ .cc = 3 })

static inline bool progress_continues(const struct progress *progress)
{
	return progress->cc == 3 && !progress->rc && progress->done < UNIT_OF_OPERATION;
}

/* True if the instruction ends with progress->rc and changes nothing. */
static inline bool progress_failed(const struct progress *progress)
{
	return progress->rc < 0 || (progress->rc && !progress->done);
}

/* Ends an instruction that has one or two register pairs to update. */
static inline int progress_end(struct cpu *cpu, const struct progress *progress,
			       const struct cursor *first, const struct cursor *second)
{
	if (progress_failed(progress))
		return progress->rc;
	cursor_save(cpu, first);
	if (second)
		cursor_save(cpu, second);
	return set_cc(cpu, progress->cc);
}

#endif
