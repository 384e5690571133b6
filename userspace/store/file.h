/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Large files. Each returns 0 or an errno. */
#ifndef STORE_FILE_H
#define STORE_FILE_H

#include "store/progress.h"

/* Locks on single bytes of a segment's file, which last as long as it is open or mapped. */
enum lock {
	LOCK_USE, /* shared by its users, and exclusive for deleting it */
	LOCK_UPDATE,
};

/* EAGAIN if another holds it. */
int file_lock(int fd, enum lock lock, bool exclusive);

int read_fully(int fd, void *to, uint64_t len, uint64_t offset);
int write_fully(int fd, const void *from, uint64_t len, uint64_t offset);

/*
 * Makes @path a sparse copy of these bytes of @from, at the same offset, durably and all at once.
 * It gets the time of last change that a regular file has; of any other, zero.
 */
int file_copy(int from, uint64_t offset, uint64_t len, const char *path,
	      const struct progress *progress);

#endif
