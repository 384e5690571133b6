/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A segment's file, which docs/storage.md describes. Numbers are little-endian. */
#ifndef STORE_FORMAT_H
#define STORE_FORMAT_H

#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>

#include "store/file.h"
#include "store/segment.h"

#define FORMAT_VERSION 1
#define MAX_SEGMENT_SIZE (1ULL << 40)
#define MAX_STATE_SIZE (1ULL << 30)

enum segment_kind {
	SEGMENT_SAVED = 1, /* a log of frames, each commit ending with an index */
	SEGMENT_SHARED = 2, /* the frames in order, changed in place */
};

/* It lies within one sector, which a disk writes whole or not at all. The rest of page 0 is zero. */
struct header {
	char magic[8];
	uint32_t format;
	uint32_t kind;
	struct segment_version version; /* its checksum is that of the pages from 1 to @nr_pages */
	uint64_t size;
	uint64_t address; /* of a shared segment */
	uint64_t nr_pages; /* of the file; any beyond are an unfinished update's */
	uint64_t index_page; /* the runs, and then the state, fill the file from here */
	uint64_t nr_runs;
	uint64_t state_len;
	uint64_t index_checksum;
	uint64_t checksum; /* of all the above */
};

#define RUN_IN_GROUP 1

/* Frames in a row. Of two runs that have a frame, the later counts. */
struct run {
	uint64_t first;
	uint64_t page; /* in the file, and beyond that of any earlier run; 0 for zeros */
	uint32_t count;
	uint32_t flags;
};

struct segment {
	atomic_uint references;
	int fd;
	char *path;
	struct header header;
	struct run *runs; /* the index's pages */

	pthread_t prefetcher;
	bool prefetches;
	atomic_bool closing;
};

/* Carries @checksum on over @count pages. */
uint64_t checksum_pages(uint64_t checksum, const void *pages, uint64_t count);

/* Gives it a new identity. */
int header_init(struct header *header, enum segment_kind kind, uint64_t size, struct error *error);
int header_write(int fd, struct header *header);
int header_read(int fd, const char *path, struct header *header, struct error *error);

/* Opens @path as one of its users, and reads the header. Returns the descriptor. */
int segment_file_open(const char *path, int mode, enum segment_kind kind, struct header *header,
		      struct error *error);
/* A saved segment whose header and index are checked, but not its frames. */
struct segment *segment_open_index(const char *path, int mode, struct error *error);

/* Notes that the file, as it was at @status, was whole. That may fail, which only costs time. */
void seal_set(int fd, const struct stat *status, const struct header *header);
bool seal_holds(int fd, const struct header *header);
void seal_break(int fd);

/* Runs of fewer frames than this are copied, so that the mappings stay few. */
uint64_t shortest_mapped_run(const struct segment *segment);

#endif
