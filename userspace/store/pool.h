/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Pools: the folders of a state folder that hold segments by name. */
#ifndef STORE_POOL_H
#define STORE_POOL_H

#include <limits.h>

#include "config/values.h"

enum pool {
	POOL_SAVED, /* managed saves */
	POOL_SHARED,
	POOL_SYSTEMS, /* named saved systems, each with its disks as NAME+DEVICE */
	POOL_TEMPORARY, /* shared segments that a monitor's start removes unless they are in use */
	NR_POOLS
};

#define DISK_SEPARATOR '+'

/* They are the folders' names too. */
extern const char *const pool_names[NR_POOLS + 1];

/* Of the entry @name, or with NULL of the pool. Fails for a name that no entry can have. */
int pool_path(const char *state, enum pool pool, const char *name, char path[PATH_MAX],
	      struct error *error);

struct pool_entry {
	char name[NAME_MAX + 1];
	uint8_t identity[UUID_SIZE]; /* zeros for a disk, and for a segment that is damaged */
	bool shared;
	uint64_t address; /* if it is shared */
	uint64_t capacity; /* what a guest sees */
	uint64_t length, allocation; /* of the file */
	int64_t changed; /* in seconds since 1970 */
	bool in_use;
};

/* False if there is no such entry. */
bool pool_find(const char *state, enum pool pool, const char *name, struct pool_entry *entry);
/* Sets *@entries, sorted by name and for free(), and returns their number. */
int pool_list(const char *state, enum pool pool, struct pool_entry **entries, struct error *error);

/* With its disks. Fails if it, or any of them, is in use. */
int pool_delete(const char *state, enum pool pool, const char *name, struct error *error);

/* Removes the disks that a system has left, but for any that are in use. */
void pool_delete_disks(const char *state, const char *system);

/* Makes the state folder and the pools, unless they are there. */
int pools_create(const char *state, struct error *error);
/* Removes the temporary segments that are not in use. */
void pools_tidy(const char *state);

#endif
