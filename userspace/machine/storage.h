/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The host memory behind a guest's absolute storage. */
#ifndef MACHINE_STORAGE_H
#define MACHINE_STORAGE_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include "config/guest.h"

#define FRAME_SIZE 4096ULL
#define PREFIX_SIZE (2 * FRAME_SIZE)

struct storage {
	uint8_t *base;
	uint64_t size;
	bool in_file;
	pthread_mutex_t lock; /* keeps a release apart from a change of the next */
	bool pinned; /* or about to be */
};

int storage_create(struct storage *storage, const struct guest_config *config, struct error *error);
void storage_destroy(struct storage *storage);

/* Sets only the base. */
int storage_map_anonymous(struct storage *storage, uint64_t size, struct error *error);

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
