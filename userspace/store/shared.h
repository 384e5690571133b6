/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Shared segments: storage with a name and an absolute address, which is changed in place. */
#ifndef STORE_SHARED_H
#define STORE_SHARED_H

#include "config/values.h"

/* Linux maps none above this. */
#define MAX_SHARED_END (512ULL << 30)

struct shared_segment {
	int fd;
	bool writable;
	uint8_t identity[UUID_SIZE];
	uint64_t address, size;
};

/* Whole MiB of zeros. The disk space is taken now, since a store has no way to fail. */
int shared_create(const char *state, const char *name, uint64_t address, uint64_t size,
		  bool temporary, struct error *error);

/* From either pool. It is in use until it is closed and unmapped. */
int shared_open(struct shared_segment *segment, const char *state, const char *name, bool writable,
		struct error *error);
void shared_close(struct shared_segment *segment);

/* Over the memory at @to. No store reaches a segment that is not writable. 0 or an errno. */
int shared_map(const struct shared_segment *segment, void *to);
int shared_read(const struct shared_segment *segment, void *to);

#endif
