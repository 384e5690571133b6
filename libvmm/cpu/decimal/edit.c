// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* EDIT, and EDIT AND MARK. The result is built aside, so an exception leaves the pattern whole. */
#include "packed.h"

#define DIGIT_SELECTOR 0x20
#define SIGNIFICANCE_STARTER 0x21
#define FIELD_SEPARATOR 0x22
#define ZONE 0xf0
#define MAX_PATTERN 256

/* Access is allowed to all of an aligned block of this size, or to none of it. */
#define ACCESS_BLOCK 2048

/* The source has no stated length: only the bytes that are used may cause access exceptions. */
struct source {
	u64 addr; /* of the byte at @end */
	const u8 *next, *end;
};

static int open_next_block(struct cpu *cpu, unsigned int ar, struct source *source)
{
	unsigned int len = ACCESS_BLOCK - source->addr % ACCESS_BLOCK;
	struct span span;
	int rc = access_span(cpu, source->addr, ar, len, ZA_FETCH, &span);

	if (!rc)
		*source = (struct source){ (source->addr + len) & cpu->amask, span.piece[0],
					   span.piece[0] + len };
	return rc;
}

/* Sets @mark to the offset of the last digit that turned significance on, if one did. */
SPECIALISED int edit(struct cpu *cpu, const struct insn *in, int *mark)
{
	struct source source = { .addr = cpu_address(cpu, 0, in->b2, in->d2) };
	bool significant = false, right_digit = false;
	unsigned int len = in->l1 + 1, nonzero = 0;
	u8 text[MAX_PATTERN], fill, byte = 0;
	struct span span;
	int rc =
		access_span(cpu, cpu_address(cpu, 0, in->b1, in->d1), in->b1, len, ZA_STORE, &span);

	if (rc)
		return rc;
	fill = *span.piece[0];
	for (unsigned int i = 0; i < len; i++) {
		u8 pattern = *span_at(&span, i), digit;
		bool plus = false;

		if (pattern == FIELD_SEPARATOR) {
			significant = false;
			nonzero = 0;
		}
		if (pattern != DIGIT_SELECTOR && pattern != SIGNIFICANCE_STARTER) {
			text[i] = significant ? pattern : fill;
			continue;
		}
		if (right_digit) {
			digit = byte & 0xf;
			right_digit = false;
		} else {
			rc = source.next == source.end ? open_next_block(cpu, in->b2, &source) : 0;
			if (rc)
				return rc;
			byte = *source.next++;
			digit = byte >> 4;
			if (is_sign(digit))
				return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
			right_digit = !is_sign(byte & 0xf);
			plus = !right_digit && !is_minus(byte & 0xf);
		}
		if (digit && !significant)
			*mark = (int)i;
		text[i] = digit || significant ? ZONE | digit : fill;
		significant = !plus && (significant || digit || pattern == SIGNIFICANCE_STARTER);
		nonzero |= digit;
	}
	/* If the compiler knows the length's range, it copies with a slow string instruction. */
	__asm__("" : "+r"(len));
	span_write(&span, text, len);
	cpu->regs->cc = nonzero ? 2 - significant : 0;
	return 0;
}

int op_ed(struct cpu *cpu, const struct insn *in)
{
	int mark;

	return edit(cpu, in, &mark);
}

int op_edmk(struct cpu *cpu, const struct insn *in)
{
	/* In the 31-bit mode the bit before the address is cleared; in the 24-bit mode, none. */
	u64 replaced = cpu->amask == 0x7fffffff ? 0xffffffff : cpu->amask;
	u64 *gpr = &cpu->regs->gprs[1];
	int mark = -1;
	int rc = edit(cpu, in, &mark);

	if (!rc && mark >= 0)
		*gpr = (*gpr & ~replaced) | cpu_address(cpu, 0, in->b1, in->d1 + mark);
	return rc;
}
