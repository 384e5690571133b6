// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Instructions on long operands, each given by a register pair. The shorter one is padded. */
#include "bytes.h"

/* The lengths of MOVE LONG and COMPARE LOGICAL LONG, and where their padding byte is. */
#define SHORT_LENGTH 0xffffff
#define PAD_SHIFT 24

struct operands {
	struct cursor first, second;
	unsigned int width; /* of a character */
	u8 pad[2]; /* by the parity of an offset */
};

/* The next chunk of whichever operands have not ended, within @limit. */
static unsigned int next_chunk(const struct cpu *cpu, const struct operands *ops, u64 limit)
{
	if (ops->first.len)
		limit = chunk(cpu, ops->first.addr, min(limit, ops->first.len));
	if (ops->second.len)
		limit = chunk(cpu, ops->second.addr, min(limit, ops->second.len));
	return whole_characters(limit, ops->width);
}

static void advance(struct cpu *cpu, struct operands *ops, u64 by)
{
	cursor_advance(cpu, &ops->first, min(by, ops->first.len));
	cursor_advance(cpu, &ops->second, min(by, ops->second.len));
}

static void fill(const struct span *to, const u8 pad[2], unsigned int len)
{
	if (pad[0] == pad[1] && !to->piece[1]) {
		memset(to->piece[0], pad[0], len);
		return;
	}
	for (unsigned int i = 0; i < len; i++)
		*span_at(to, i) = pad[i & 1];
}

static int move_chunk(struct cpu *cpu, const struct operands *ops, unsigned int len)
{
	struct span to, from;
	bool padding = !ops->second.len;
	int rc = padding ? 0 : cursor_span(cpu, &ops->second, len, ZA_FETCH, &from);

	if (!rc)
		rc = cursor_span(cpu, &ops->first, len, ZA_STORE, &to);
	if (rc)
		return rc;
	if (padding)
		fill(&to, ops->pad, len);
	else
		span_move(&to, &from, len);
	return 0;
}

static struct progress move(struct cpu *cpu, struct operands *ops)
{
	unsigned int cc = compare_logical(WHOLE, ops->first.len, ops->second.len);
	struct progress progress = PROGRESS_START;

	while (ops->first.len && progress_continues(&progress)) {
		unsigned int len = next_chunk(cpu, ops, ZA_PAGE_SIZE);

		progress.rc = move_chunk(cpu, ops, len);
		if (progress.rc)
			break;
		advance(cpu, ops, len);
		progress.done += len;
	}
	if (!ops->first.len)
		progress.cc = cc;
	return progress;
}

#define PAD_CHUNK 256

/* The chunks to compare. That of an operand that has ended is @padding. */
static int padded_spans(struct cpu *cpu, const struct operands *ops, u8 padding[PAD_CHUNK],
			struct span spans[2], unsigned int *len)
{
	const struct cursor *cursors[] = { &ops->first, &ops->second };
	int rc = 0;

	*len = next_chunk(cpu, ops, ops->first.len && ops->second.len ? ZA_PAGE_SIZE : PAD_CHUNK);
	for (unsigned int i = 0; i < 2 && !rc; i++) {
		if (cursors[i]->len) {
			rc = cursor_span(cpu, cursors[i], *len, ZA_FETCH, &spans[i]);
		} else {
			spans[i] = (struct span){ .piece = { padding }, .first_len = *len };
			fill(&spans[i], ops->pad, *len);
		}
	}
	return rc;
}

static bool ended(const struct operands *ops)
{
	return !ops->first.len && !ops->second.len;
}

static struct progress compare(struct cpu *cpu, struct operands *ops)
{
	struct progress progress = PROGRESS_START;
	u8 padding[PAD_CHUNK];

	while (!ended(ops) && progress_continues(&progress)) {
		struct span spans[2];
		unsigned int len, equal;

		progress.rc = padded_spans(cpu, ops, padding, spans, &len);
		if (progress.rc)
			break;
		equal = span_mismatch(&spans[0], &spans[1], len);
		if (equal < len)
			progress.cc =
				*span_at(&spans[0], equal) < *span_at(&spans[1], equal) ? 1 : 2;
		advance(cpu, ops, equal & -ops->width);
		progress.done += equal;
	}
	if (ended(ops))
		progress.cc = 0;
	return progress;
}

typedef struct progress work_fn(struct cpu *cpu, struct operands *ops);

static int extended(struct cpu *cpu, const struct insn *in, work_fn *work, unsigned int width)
{
	u64 pad = second_address(cpu, in);
	struct operands ops = { .width = width, .pad = { pad >> (8 * width - 8), pad } };
	struct progress progress;

	if ((in->r1 | in->r3) & 1)
		return PGM_SPECIFICATION;
	ops.first = cursor_open(cpu, in->r1);
	ops.second = cursor_open(cpu, in->r3);
	if ((ops.first.len | ops.second.len) % width)
		return PGM_SPECIFICATION;
	progress = work(cpu, &ops);
	return progress_end(cpu, &progress, &ops.first, &ops.second);
}

VARIANT(mvcle, extended, move, 1)
VARIANT(mvclu, extended, move, 2)
VARIANT(clcle, extended, compare, 1)
VARIANT(clclu, extended, compare, 2)

static void save_short(struct cpu *cpu, const struct cursor *cursor)
{
	set_address(cpu, cursor->r, cursor->addr);
	set_bits(cpu, cursor->r + 1, SHORT_LENGTH, cursor->len);
}

/* Operands in access-register mode overlap only if their ALETs are the same. */
static bool same_space(const struct cpu *cpu, unsigned int r1, unsigned int r2)
{
	const u32 *acrs = cpu->regs->acrs;

	return !access_register_mode(cpu) || (r1 ? acrs[r1] : 0) == (r2 ? acrs[r2] : 0);
}

static bool destructive(const struct cpu *cpu, const struct operands *ops)
{
	u64 distance = (ops->first.addr - ops->second.addr) & cpu->amask;

	return distance && distance < min(ops->first.len, ops->second.len) &&
	       same_space(cpu, ops->first.r, ops->second.r);
}

/* Where the extended forms set code 3, these are executed again. */
static int interruptible(struct cpu *cpu, const struct insn *in, work_fn *work)
{
	struct operands ops = { .width = 1 };
	struct progress progress = PROGRESS_START;
	bool refused;

	if ((in->r1 | in->r2) & 1)
		return PGM_SPECIFICATION;
	ops.first = cursor_open(cpu, in->r1);
	ops.second = cursor_open(cpu, in->r2);
	ops.pad[0] = ops.pad[1] = ops.second.len >> PAD_SHIFT;
	ops.first.len &= SHORT_LENGTH;
	ops.second.len &= SHORT_LENGTH;

	refused = work == move && destructive(cpu, &ops);
	if (!refused)
		progress = work(cpu, &ops);
	if (progress_failed(&progress))
		return progress.rc;
	save_short(cpu, &ops.first);
	save_short(cpu, &ops.second);
	if (refused || progress.cc != 3)
		return set_cc(cpu, progress.cc);
	cpu_repeat(cpu);
	return 0;
}

VARIANT(mvcl, interruptible, move)
VARIANT(clcl, interruptible, compare)

/*
 * Scans ahead of @ops, which it keeps at the start of the equal bytes that it has last seen.
 * It stops for want of time only after unequal bytes, so no part of a substring is forgotten.
 */
static struct progress find_substring(struct cpu *cpu, struct operands *ops, unsigned int wanted)
{
	struct progress progress = PROGRESS_START;
	struct operands ahead = *ops;
	unsigned int equal = 0;
	u8 padding[PAD_CHUNK];

	while (equal < wanted && !ended(&ahead)) {
		struct span spans[2];
		unsigned int len, i;

		if (!equal && !progress_continues(&progress))
			return progress;
		progress.rc = padded_spans(cpu, &ahead, padding, spans, &len);
		if (progress.rc)
			return progress;
		for (i = 0; i < len && equal < wanted; i++) {
			if (*span_at(&spans[0], i) == *span_at(&spans[1], i)) {
				equal++;
				continue;
			}
			advance(cpu, ops, equal + 1);
			progress.done += equal + 1;
			equal = 0;
			if (!progress_continues(&progress))
				len = i + 1;
		}
		advance(cpu, &ahead, i);
	}
	progress.cc = equal == wanted ? 0 : equal ? 1 : 2;
	return progress;
}

/* The lengths are signed. A negative one counts as zero, and stays in its register. */
HANDLER(cuse)
{
	const u64 *gprs = cpu->regs->gprs;
	struct operands ops = { .width = 1, .pad = { gprs[1], gprs[1] } };
	struct cursor *cursors[] = { &ops.first, &ops.second };
	struct progress progress;
	u64 negative[2];

	if ((in->r1 | in->r2) & 1)
		return PGM_SPECIFICATION;
	for (unsigned int i = 0; i < 2; i++) {
		*cursors[i] = cursor_open(cpu, i ? in->r2 : in->r1);
		negative[i] =
			as_signed(address_part(cpu), cursors[i]->len) < 0 ? cursors[i]->len : 0;
		cursors[i]->len -= negative[i];
	}
	progress = find_substring(cpu, &ops, (u8)gprs[0]);
	ops.first.len += negative[0];
	ops.second.len += negative[1];
	return progress_end(cpu, &progress, &ops.first, &ops.second);
}

/* Adds words with end-around carry. A last, short word is padded with zeros. */
static u32 add_words(u64 sum, const struct span *span, unsigned int len)
{
	u32 words[ZA_PAGE_SIZE / sizeof(u32)];
	unsigned int count = (len + sizeof(u32) - 1) / sizeof(u32);

	words[count - 1] = 0;
	span_read(span, words, len);
	for (unsigned int i = 0; i < count; i++)
		sum += be32_to_cpu(words[i]);
	while (sum >> 32)
		sum = (u32)sum + (sum >> 32);
	return sum;
}

HANDLER(cksm)
{
	struct progress progress = PROGRESS_START;
	u32 sum = cpu->regs->gprs[in->r1];
	struct cursor data;

	if (in->r2 & 1)
		return PGM_SPECIFICATION;
	data = cursor_open(cpu, in->r2);
	while (data.len && progress_continues(&progress)) {
		unsigned int len =
			whole_characters(chunk(cpu, data.addr, ZA_PAGE_SIZE), sizeof(u32));
		struct span span;

		len = min(len, data.len);
		progress.rc = cursor_span(cpu, &data, len, ZA_FETCH, &span);
		if (progress.rc)
			break;
		sum = add_words(sum, &span, len);
		cursor_advance(cpu, &data, len);
		progress.done += len;
	}
	if (!data.len)
		progress.cc = 0;
	if (!progress_failed(&progress))
		set_part(cpu, LOW, in->r1, sum);
	return progress_end(cpu, &progress, &data, NULL);
}
