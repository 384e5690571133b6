// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The sorting instructions. Their codewords and nodes are twice as long in the 64-bit mode. Each
 * step leaves the registers ready for the next, so an exception can end them between any two.
 */
#include "bytes.h"

#define CFC_INDEX_LIMIT 0x7ffe
#define CFC_DESCENDING 1

static void form_codeword(struct cpu *cpu, u64 first, u64 third, unsigned int len, bool descending)
{
	enum part part = address_part(cpu);
	u64 key = descending ? min(first, third) : ~max(first, third);
	u64 address = get_part(cpu, part, 1);

	set_part(cpu, part, 2, cpu->regs->gprs[2] << 8 * len | (key & ((1ULL << 8 * len) - 1)));
	cpu->regs->cc = (first < third) == descending ? 2 : 1;
	if (cpu->regs->cc == 2) {
		set_part(cpu, part, 1, cpu->regs->gprs[3]);
		set_part(cpu, part, 3, address);
	}
}

/* Registers 1 and 3 address two records, and the right halfword of register 2 indexes both. */
HANDLER(cfc)
{
	enum part part = address_part(cpu);
	unsigned int len = part == WHOLE ? 6 : 2;
	u64 control = second_address(cpu, in);
	const u64 *gprs = cpu->regs->gprs;

	if ((gprs[1] | gprs[2] | gprs[3]) & 1)
		return PGM_SPECIFICATION;
	for (unsigned int done = 0; done < UNIT_OF_OPERATION; done += len) {
		u16 index = gprs[2];
		u64 first, third;
		int rc;

		if (index > (control & CFC_INDEX_LIMIT)) {
			set_part(cpu, part, 2, gprs[3] | 1ULL << (part_bits(part) - 1));
			return set_cc(cpu, 0);
		}
		rc = access_load(cpu, (gprs[1] + index) & cpu->amask, 1, len, &first) ?:
			     access_load(cpu, (gprs[3] + index) & cpu->amask, 1, len, &third);
		if (rc)
			return rc;
		set_bits(cpu, 2, 0xffff, index + len);
		if (first != third) {
			form_codeword(cpu, first, third, len, control & CFC_DESCENDING);
			return 0;
		}
	}
	cpu_repeat(cpu);
	return 0;
}

/*
 * Register 4 addresses a tree and register 5 indexes a node. The node in registers 0 and 1 climbs
 * towards the root, and changes places with each node whose codeword is higher.
 */
HANDLER(upt)
{
	enum part part = address_part(cpu);
	unsigned int len = part_bytes(part), size = 2 * len;
	const u64 *gprs = cpu->regs->gprs;

	if ((gprs[4] | gprs[5]) % size)
		return PGM_SPECIFICATION;
	for (;;) {
		u64 index = get_part(cpu, part, 5) / 2 & -(u64)size;
		u64 addr = (gprs[4] + index) & cpu->amask;
		u64 climbing = get_part(cpu, part, 0), codeword;
		u128 node = 0, image = swap_bytes(get_pair(cpu, part, 0), size);
		int rc;

		if (!index || as_signed(part, climbing) < 0) {
			set_part(cpu, part, 5, index);
			return set_cc(cpu, index ? 3 : 1);
		}
		rc = access_read(cpu, addr, 4, &node, size);
		node = swap_bytes(node, size);
		codeword = node >> part_bits(part);
		if (!rc && climbing < codeword)
			rc = access_write(cpu, addr, 4, &image, size);
		if (rc)
			return rc;
		set_part(cpu, part, 5, index);
		if (climbing == codeword) {
			set_pair(cpu, part, 2, node);
			return set_cc(cpu, 0);
		}
		if (climbing < codeword)
			set_pair(cpu, part, 0, node);
	}
}
