/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the tables of S/370, 370-XA and ESA/390 have in common. */
#ifndef ZA_CORE_DAT_OLDER_H
#define ZA_CORE_DAT_OLDER_H

#include "access.h"
#include "dat.h"

/*
 * Fetches the entry of @size bytes that @walk has come to. One that is outside its table, or has
 * the bit @invalid, is that table's translation exception.
 */
static inline int za_fetch_valid_entry(struct za_cpu *cpu, const struct za_walk *walk,
				       unsigned int size, u32 invalid, u32 *entry)
{
	int refusal = walk->level == ZA_PAGE_TABLE ? PGM_PAGE_TRANSLATION : PGM_SEGMENT_TRANSLATION;
	__be32 raw = 0;
	int rc = walk->outside_table ? refusal : za_read_real(cpu, walk->entry, &raw, size);

	*entry = be32_to_cpu(raw) >> (32 - 8 * size);
	return !rc && (*entry & invalid) ? refusal : rc;
}

#endif
