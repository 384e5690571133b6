// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Conversions between UTF-8, UTF-16 and UTF-32. Without the well-formedness check the bits of a
 * character are moved by position, so a four-byte form stays one whatever its value.
 */
#include "bytes.h"

#define M3_WELL_FORMED 1

#define HIGH_SURROGATE 0xd800
#define LOW_SURROGATE 0xdc00
#define SURROGATE_BITS 0x3ff
#define FIRST_SUPPLEMENTARY 0x10000
#define LAST_CHARACTER 0x10ffff

/* The condition codes. */
enum ending {
	SOURCE_ENDED,
	TARGET_FULL,
	INVALID,
};

struct character {
	u32 value;
	unsigned int len; /* in the source */
	bool four_bytes; /* in UTF-8 and UTF-16 */
};

struct conversion {
	struct cpu *cpu;
	struct cursor from, to;
	struct progress progress;
	bool checked;
};

static bool stop(struct conversion *job, enum ending why)
{
	job->progress.cc = why;
	return false;
}

/* This and the decoders return false if the instruction ends. */
static bool peek(struct conversion *job, unsigned int len, u64 *bytes)
{
	if (job->from.len < len)
		return stop(job, SOURCE_ENDED);
	job->progress.rc = cursor_load(job->cpu, &job->from, len, bytes);
	return !job->progress.rc;
}

static bool is_surrogate(u64 value, u32 kind)
{
	return (value & ~SURROGATE_BITS) == kind;
}

static bool well_formed_utf8(const struct character *c, u64 bytes)
{
	static const u32 least[] = { [2] = 0x80, [3] = 0x800, [4] = FIRST_SUPPLEMENTARY };
	u32 continuation = (1U << 8 * (c->len - 1)) - 1;

	return !((bytes ^ 0x808080) & 0xc0c0c0 & continuation) && c->value >= least[c->len] &&
	       c->value <= LAST_CHARACTER && !is_surrogate(c->value, HIGH_SURROGATE) &&
	       !is_surrogate(c->value, LOW_SURROGATE);
}

static bool from_utf8(struct conversion *job, struct character *c)
{
	u64 lead, bytes;

	if (!peek(job, 1, &lead))
		return false;
	*c = (struct character){ .value = lead, .len = 1 };
	if (lead < 0x80)
		return true;
	if (lead < (job->checked ? 0xc2 : 0xc0) || lead > (job->checked ? 0xf4 : 0xf7))
		return stop(job, INVALID);
	c->len = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
	c->four_bytes = c->len == 4;
	if (!peek(job, c->len, &bytes))
		return false;
	c->value = lead & 0x7f >> c->len;
	for (int i = c->len - 2; i >= 0; i--)
		c->value = c->value << 6 | (bytes >> 8 * i & 0x3f);
	return !job->checked || well_formed_utf8(c, bytes) || stop(job, INVALID);
}

static bool from_utf16(struct conversion *job, struct character *c)
{
	u64 bytes;

	if (!peek(job, 2, &bytes))
		return false;
	*c = (struct character){ .value = bytes, .len = 2 };
	if (!is_surrogate(bytes, HIGH_SURROGATE))
		return true;
	if (!peek(job, 4, &bytes))
		return false;
	c->value = FIRST_SUPPLEMENTARY +
		   ((c->value & SURROGATE_BITS) << 10 | (bytes & SURROGATE_BITS));
	c->len = 4;
	c->four_bytes = true;
	return !job->checked || is_surrogate((u16)bytes, LOW_SURROGATE) || stop(job, INVALID);
}

static bool from_utf32(struct conversion *job, struct character *c)
{
	u64 value;

	if (!peek(job, 4, &value))
		return false;
	*c = (struct character){ value, 4, value >= FIRST_SUPPLEMENTARY };
	return (value <= LAST_CHARACTER && !is_surrogate(value, HIGH_SURROGATE)) ||
	       stop(job, INVALID);
}

/* The encoders return the length of @bytes. */
static unsigned int to_utf8(const struct character *c, u32 *bytes)
{
	static const u32 marks[] = { [2] = 0xc080, [3] = 0xe08080, [4] = 0xf0808080 };
	unsigned int len = c->four_bytes ? 4 : c->value >= 0x800 ? 3 : c->value >= 0x80 ? 2 : 1;

	*bytes = len == 1 ? c->value : marks[len];
	for (unsigned int i = 0; i < len; i++)
		*bytes |= (c->value >> 6 * i & 0x3f) << 8 * i;
	return len;
}

static unsigned int to_utf16(const struct character *c, u32 *bytes)
{
	u32 offset = c->value - FIRST_SUPPLEMENTARY;

	if (!c->four_bytes) {
		*bytes = c->value;
		return 2;
	}
	*bytes = (HIGH_SURROGATE | (offset >> 10 & SURROGATE_BITS)) << 16 | LOW_SURROGATE |
		 (offset & SURROGATE_BITS);
	return 4;
}

static unsigned int to_utf32(const struct character *c, u32 *bytes)
{
	*bytes = c->value;
	return 4;
}

static int convert(struct cpu *cpu, const struct insn *in,
		   bool (*decode)(struct conversion *job, struct character *c),
		   unsigned int (*encode)(const struct character *c, u32 *bytes))
{
	struct conversion job = { .cpu = cpu,
				  .progress = PROGRESS_START,
				  .checked = in->m3 & M3_WELL_FORMED };
	struct character c;

	if ((in->r1 | in->r2) & 1)
		return PGM_SPECIFICATION;
	job.to = cursor_open(cpu, in->r1);
	job.from = cursor_open(cpu, in->r2);
	while (progress_continues(&job.progress) && decode(&job, &c)) {
		u32 bytes;
		unsigned int len = encode(&c, &bytes);

		if (job.to.len < len) {
			stop(&job, TARGET_FULL);
			break;
		}
		job.progress.rc = access_store(cpu, job.to.addr, job.to.r, len, bytes);
		if (job.progress.rc)
			break;
		cursor_advance(cpu, &job.from, c.len);
		cursor_advance(cpu, &job.to, len);
		job.progress.done += c.len;
	}
	return progress_end(cpu, &job.progress, &job.to, &job.from);
}

VARIANT(cu12, convert, from_utf8, to_utf16)
VARIANT(cu14, convert, from_utf8, to_utf32)
VARIANT(cu21, convert, from_utf16, to_utf8)
VARIANT(cu24, convert, from_utf16, to_utf32)
VARIANT(cu41, convert, from_utf32, to_utf8)
VARIANT(cu42, convert, from_utf32, to_utf16)
