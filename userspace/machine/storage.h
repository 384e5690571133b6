/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The host memory behind a guest's absolute storage. */
#ifndef MACHINE_STORAGE_H
#define MACHINE_STORAGE_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include "config/guest.h"
#include "store/segment.h"

#define PREFIX_SIZE (2 * FRAME_SIZE)

struct storage {
	uint8_t *base;
	uint64_t size;
	uint64_t span; /* of all absolute addresses: shared segments lie between @size and this */

	pthread_mutex_t lock; /* keeps a release apart from a change of the rest */
	bool in_file; /* its own, or the swap file */
	bool pinned; /* or about to be */
	struct segment *origin; /* which it was resumed from, or NULL */
	unsigned int nr_remaps;

	/* Sets of frames. */
	uint64_t *mapped; /* those that are private mappings of a segment */
	uint64_t *diverged; /* those that may differ from the origin without being in memory */
	uint64_t *exclusive; /* those beyond @size that are the guest's own */
	uint64_t *locked; /* by the operator */
};

/* @storage is zeros, but that its span may be set. */
int storage_create(struct storage *storage, const struct guest_config *config, struct error *error);
/* The same, with the contents of @segment, to which it keeps a reference of its own. */
int storage_create_from(struct storage *storage, const struct guest_config *config,
			struct segment *segment, struct error *error);
void storage_destroy(struct storage *storage);

/* Under its lock: makes these bytes untouched memory again. Returns 0 or an errno. */
int storage_remap(struct storage *storage, uint64_t address, uint64_t len);
/* Under its lock: gives it back the contents that it began with. */
int storage_revert(struct storage *storage, struct error *error);

/*
 * Adds the set @dirty to @update, whose size is the span; with NULL, every frame that is in use.
 * The guest may be running, but not be swapped in or out meanwhile.
 */
int storage_save(struct storage *storage, struct update *update, const uint64_t *dirty,
		 const struct progress *progress, struct error *error);

/* Pins or unpins it. The guest may be running; calls come one at a time. */
int storage_set_resident(struct storage *storage, struct vmm_machine *vmm, bool resident,
			 struct error *error);

/* Gives the memory of whole frames back to the host, if it can. They are then zeros. */
bool storage_discard(struct storage *storage, uint64_t address, uint64_t len);
/* Zeroes whole frames, and gives their memory back to the host. */
void storage_release(struct storage *storage, uint64_t address, uint64_t len);

static inline bool storage_holds(const struct storage *storage, uint64_t address, uint64_t len)
{
	return address <= storage->size && len <= storage->size - address;
}

#endif
