/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Storage operands. @addr is a logical address, already cut to the addressing mode, and @ar is
 * the number of its base register. @len is 1 to the size of a block.
 */
#ifndef VMM_CPU_ACCESS_H
#define VMM_CPU_ACCESS_H

#include "cpu.h"

/* For @ar: the operand of a relative-long instruction, which is in the instruction space. */
#define AR_INSTRUCTION_SPACE 16

/* An operand in host memory: one piece for each page that it touches. */
struct span {
	u8 *piece[2];
	unsigned int first_len;
};

int access_span_slow(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
		     enum za_access access, struct span *span);

/*
 * Checks the whole operand and records the access. ZA_STORE allows fetching too, and sets the
 * change bit: ask for it after every other check. A span holds until the instruction ends.
 */
static inline int access_span(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			      enum za_access access, struct span *span)
{
	span->piece[0] = ar < 16 ? tlb_lookup(cpu->context, addr, len, access) : NULL;
	if (unlikely(!span->piece[0]))
		return access_span_slow(cpu, addr, ar, len, access, span);
	span->piece[1] = NULL;
	span->first_len = len;
	return 0;
}

/* access_span_slow(), but it leaves stores into watched frames to the caller. */
int access_span_unwatched(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			  enum za_access access, struct span *span, bool *watched);

/* For za_cpu.shortcut. */
void *access_shortcut(struct za_cpu *core, u64 addr, unsigned int ar, unsigned int len,
		      enum za_access access);

/* Checks an operand and records nothing. */
int access_check(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
		 enum za_access access);

static inline u8 *span_at(const struct span *span, unsigned int offset)
{
	return offset < span->first_len ? span->piece[0] + offset :
					  span->piece[1] + (offset - span->first_len);
}

/* Whether a byte stored on the left is later fetched. Host addresses show aliased pages too. */
static inline bool overlaps_destructively(const u8 *to, const u8 *from, unsigned int len)
{
	return (uintptr_t)to - (uintptr_t)from - 1 < len - 1;
}

void span_read_pieces(const struct span *span, u8 *to, unsigned int len);
void span_write_pieces(const struct span *span, const u8 *from, unsigned int len);

static inline void span_read(const struct span *span, void *to, unsigned int len)
{
	if (likely(!span->piece[1])) {
		memcpy(to, span->piece[0], len);
		return;
	}
	span_read_pieces(span, to, len);
}

static inline void span_write(const struct span *span, const void *from, unsigned int len)
{
	if (likely(!span->piece[1])) {
		memcpy(span->piece[0], from, len);
		return;
	}
	span_write_pieces(span, from, len);
}

static inline int access_read(struct cpu *cpu, u64 addr, unsigned int ar, void *to,
			      unsigned int len)
{
	struct span span;
	int rc = access_span(cpu, addr, ar, len, ZA_FETCH, &span);

	if (!rc)
		span_read(&span, to, len);
	return rc;
}

static inline int access_write(struct cpu *cpu, u64 addr, unsigned int ar, const void *from,
			       unsigned int len)
{
	struct span span;
	int rc = access_span(cpu, addr, ar, len, ZA_STORE, &span);

	if (!rc)
		span_write(&span, from, len);
	return rc;
}

/* An unsigned big-endian number of 1 to 8 bytes. @value is unchanged on failure. */
static inline int access_load(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			      u64 *value)
{
	u64 raw = 0;
	int rc = access_read(cpu, addr, ar, &raw, len);

	if (!rc)
		*value = be64_to_cpu(raw) >> (64 - 8 * len);
	return rc;
}

static inline int access_store(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			       u64 value)
{
	u64 raw = cpu_to_be64(value << (64 - 8 * len));

	return access_write(cpu, addr, ar, &raw, len);
}

#endif
