// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Storage is private anonymous memory on a 2 MiB boundary, because that is what hosts give
 * transparent huge pages to by default; shared memory gets them only if an administrator asks.
 */
#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "config/values.h"
#include "machine/storage.h"

#define HUGE_PAGE (2 * MIB)

int storage_create(struct storage *storage, uint64_t size, struct error *error)
{
	uint8_t *area = mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	size_t lead;

	if (area == MAP_FAILED)
		return fail(error, "cannot allocate %llu KiB of guest storage: %s", size / KIB,
			    strerror(errno));
	lead = -(uintptr_t)area % HUGE_PAGE;
	if (lead)
		munmap(area, lead);
	munmap(area + lead + size, HUGE_PAGE - lead);
	storage->base = area + lead;
	storage->size = size;

	/* Both are only advice. */
	madvise(storage->base, size, MADV_HUGEPAGE);
	madvise(storage->base, size, MADV_DONTDUMP);
	return 0;
}

void storage_destroy(struct storage *storage)
{
	if (storage->base)
		munmap(storage->base, storage->size);
}

void storage_release(struct storage *storage, uint64_t address, uint64_t len)
{
	/* The host refuses to drop locked memory. */
	if (madvise(storage->base + address, len, MADV_DONTNEED))
		memset(storage->base + address, 0, len);
}
