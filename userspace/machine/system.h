/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Named saved systems: a saved state in the pool of systems, and beside it a copy of each disk that
 * the guest could write to. Those who start from it have these copies as transient disks.
 */
#ifndef MACHINE_SYSTEM_H
#define MACHINE_SYSTEM_H

#include <limits.h>

#include "machine/saved.h"

/* For a save_order. It makes the pool if there is none. */
int system_path(const char *name, char path[PATH_MAX], struct error *error);
/* For machine_resume() with RESUME_CLONE. */
struct saved *system_open(const char *name, struct error *error);

/* Whether the system @name, which may be NULL, has a copy of the disk with this device number. */
bool system_has_disk(const char *name, int number, char path[PATH_MAX]);

/*
 * The steps of saving one at @path. The first refuses a name that is taken, and gives a descriptor
 * that keeps other such saves waiting. The second needs the guest frozen, and gives the copies of
 * CKD disks that time of last change. The last closes the
 * descriptor, and removes the disks unless the state has followed them.
 */
int system_begin(const char *path, struct error *error);
int system_copy_disks(struct machine *machine, const char *path, uint64_t time_ns,
		      const struct progress *progress, struct error *error);
void system_end(int lock, const char *path);

#endif
