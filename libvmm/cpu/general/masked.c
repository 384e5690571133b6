// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The bytes of a word that a mask selects, against consecutive bytes of storage. */
#include "operand.h"

static unsigned int selected_len(const struct insn *in)
{
	return (in->m3 & 1) + (in->m3 >> 1 & 1) + (in->m3 >> 2 & 1) + (in->m3 >> 3);
}

static u32 gather(const struct cpu *cpu, const struct insn *in, enum part part)
{
	u32 word = get_part(cpu, part, in->r1);
	u32 bytes = 0;

	for (int i = 3; i >= 0; i--)
		if (in->m3 >> i & 1)
			bytes = bytes << 8 | (u8)(word >> 8 * i);
	return bytes;
}

/* With a mask of zero, access exceptions are recognised for one byte. */
static int fetch(struct cpu *cpu, const struct insn *in, u64 *bytes)
{
	u64 unused;

	*bytes = 0;
	return in->m3 ? load_mem(cpu, in, selected_len(in), bytes) : load_mem(cpu, in, 1, &unused);
}

static int insert(struct cpu *cpu, const struct insn *in, enum part part)
{
	u32 word = get_part(cpu, part, in->r1);
	u64 bytes;
	int rc = fetch(cpu, in, &bytes);

	if (rc)
		return rc;
	cpu->regs->cc = !bytes ? 0 : bytes >> (8 * selected_len(in) - 1) ? 1 : 2;
	for (unsigned int i = 0; i < 4; i++) {
		if (in->m3 >> i & 1) {
			word = (word & ~(0xffU << 8 * i)) | (bytes & 0xff) << 8 * i;
			bytes >>= 8;
		}
	}
	set_part(cpu, part, in->r1, word);
	return 0;
}

VARIANT(icm, insert, LOW)
VARIANT(icmy, insert, LOW)
VARIANT(icmh, insert, HIGH)

static int compare(struct cpu *cpu, const struct insn *in, enum part part)
{
	u64 bytes;

	return fetch(cpu, in, &bytes) ?:
		       set_cc(cpu, compare_logical(LOW, gather(cpu, in, part), bytes));
}

VARIANT(clm, compare, LOW)
VARIANT(clmy, compare, LOW)
VARIANT(clmh, compare, HIGH)

static int store(struct cpu *cpu, const struct insn *in, enum part part)
{
	if (!in->m3)
		return 0;
	return access_store(cpu, second_address(cpu, in), in->b2, selected_len(in),
			    gather(cpu, in, part));
}

VARIANT(stcm, store, LOW)
VARIANT(stcmy, store, LOW)
VARIANT(stcmh, store, HIGH)
