/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The spool: a folder with one file for each spool file. docs/spool.md gives the format.
 *
 * The monitor and the guests' processes all work on the folder directly, so guests print and read
 * while there is no monitor. Any of them may be killed or stopped at any moment, and so there is no
 * lock on the whole, no index and no recovery:
 *
 * - Whoever writes, reads or changes a file holds its lock, and nobody waits for one.
 * - A file gets its name when it has a header and is locked.
 * - A change rewrites only the first sector of the header.
 * - A file that says it is open, but is not locked, has lost its writer. It counts as held.
 * - A file is charged to the guest that it came from, so only that guest can fill its own quota.
 *
 * Functions return 0 or a negative errno. @spool is the descriptor from spool_open().
 */
#ifndef SPOOL_SPOOL_H
#define SPOOL_SPOOL_H

#include <sys/types.h>

#include "config/spooling.h"

#define SPOOL_FOLDER "spool"
#define SPOOL_HEADER_SIZE 1024
#define SPOOL_MAX_FILES 1000 /* that one guest is charged for */

enum spool_state {
	SPOOL_CLOSED,
	SPOOL_OPEN, /* it is being written */
	SPOOL_INCOMPLETE, /* its writer ended without closing it */
	SPOOL_DAMAGED, /* or of a later version; only the id and the size are known */
};

struct spool_file {
	uint64_t id;
	enum spool_queue queue;
	enum spool_state state;
	bool in_use; /* when it was listed */
	bool submitted; /* from the host; @origin is then its first owner */
	bool hold;
	char class;
	unsigned int copies;
	int64_t rank; /* the lowest is first in its queue */
	int64_t created; /* in seconds since 1970 */
	uint64_t size; /* of its data */
	char name[SPOOL_NAME_SIZE];
	char owner[SPOOL_OWNER_SIZE];
	char origin[SPOOL_OWNER_SIZE];
};

/* A file that is locked. @fd is -1 after spool_release(), spool_close() and spool_remove(). */
struct spool_hold {
	int spool;
	int fd;
	bool rings; /* others may be waiting for its release */
	struct spool_file file;
};

/* The descriptor of the spool in a state folder, which is made if need be. */
int spool_open(int state_fd);

/*
 * Gives the count of files that are owned by @guest or charged to it, or of all if that is NULL.
 * They are in order of rank, in an array for the caller to free.
 */
ssize_t spool_list(int spool, const char *guest, struct spool_file **files);

struct spool_charge {
	uint64_t bytes; /* with the headers */
	unsigned int files;
};

int spool_charge(int spool, const char *guest, struct spool_charge *charge);

/* Gives the file the class, hold, copies and name that @settings has been given. */
void spool_apply(struct spool_file *file, const struct spool_settings *settings);
/* Puts it last in the queue where @owner gets such a file. */
void spool_address(struct spool_file *file, const char *owner);

/* Begins an open file, which nobody sees until spool_publish() or spool_close(). */
int spool_create(int spool, enum spool_queue queue, const char *origin, struct spool_hold *hold);
int spool_publish(struct spool_hold *hold);
/* Adds all of @data or none. */
int spool_append(struct spool_hold *hold, const void *data, size_t len);
/* Returns when the file is on disk. It is released even if this fails. */
int spool_close(struct spool_hold *hold);

/* -EBUSY if it is in use. */
int spool_take(int spool, uint64_t id, struct spool_hold *hold);
/* The same without the lock, for reading only. */
int spool_look(int spool, uint64_t id, struct spool_hold *hold);
/* Fills all of @data, which lies within the file's size. */
int spool_read(const struct spool_hold *hold, uint64_t offset, void *data, size_t len);
/* Stores hold->file durably. */
int spool_update(struct spool_hold *hold);
int spool_remove(struct spool_hold *hold);
void spool_release(struct spool_hold *hold);

/*
 * A guest's bell is a FIFO. It rings when one of its files is closed or released, or one that it is
 * charged for is removed. This gives a descriptor to poll and drain.
 */
int spool_bell_open(int spool, const char *guest);
void spool_bell_close(int spool, const char *guest, int fd);
void spool_ring(int spool, const char *guest);
/* For when somebody may have died between a change and its ring. */
void spool_ring_all(int spool);

#endif
