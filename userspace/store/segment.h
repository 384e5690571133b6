/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A segment: frames of storage and a block of state, in one file that may be copied and moved.
 * docs/storage.md has the format. In a bitmap, frame N is bit N % 64 of word N / 64.
 */
#ifndef STORE_SEGMENT_H
#define STORE_SEGMENT_H

#include "config/values.h"
#include "store/frames.h"
#include "store/progress.h"

/* Names the contents that one commit left. All zeros is that of none. */
struct segment_version {
	uint8_t identity[UUID_SIZE]; /* never reused */
	uint64_t generation; /* counts the commits under that identity */
	uint64_t checksum;
};

struct segment;

/*
 * Refuses a file that is truncated, altered or of a later format. It reads the frames only if the
 * file has been copied or written to since it was last known to be whole. While it is open or
 * mapped it is in use, and keeps its contents whatever is committed at @path. @progress may be NULL.
 */
struct segment *segment_open(const char *path, const struct progress *progress,
			     struct error *error);
/* Another reference, for another segment_close(). */
struct segment *segment_hold(struct segment *segment);
void segment_close(struct segment *segment);

uint64_t segment_size(const struct segment *segment);
const struct segment_version *segment_version(const struct segment *segment);
/* Lasts as long as the segment is open. */
const void *segment_state(const struct segment *segment, size_t *len);
/* Reads every byte, whatever is known of the file. */
int segment_verify(struct segment *segment, const struct progress *progress, struct error *error);

/*
 * Both lay the frames over the private memory at @base, and leave alone those that the segment
 * does not have. The first maps those of the first @size bytes copy-on-write, and keeps @mapped the
 * set of frames that are mappings of a file. The second copies all, in one pass over the file.
 */
int segment_map(struct segment *segment, uint8_t *base, uint64_t size, uint64_t *mapped,
		struct error *error);
int segment_read(struct segment *segment, uint8_t *base, const struct progress *progress,
		 struct error *error);
/* Starts one sequential read of the access group into the host's cache, and does not wait. */
void segment_prefetch(struct segment *segment);

/* A new version in the making. Until its commit, whatever happens leaves the old one whole. */
struct update;

/*
 * Builds on @base if that is what @path holds, and the file is not due for a rewrite. Otherwise,
 * or with NULL, the update is whole: it starts from zeros, and will replace the file.
 */
struct update *update_begin(const char *path, uint64_t size, const struct segment_version *base,
			    struct error *error);
bool update_is_whole(const struct update *update);

enum update_flags {
	UPDATE_GROUP = 1, /* the frames belong to the access group */
	UPDATE_ZEROS = 2, /* zeros count, although the update has nothing else for those frames */
	UPDATE_UNCACHED = 4, /* the host is short of memory: keep little of the file in its cache */
};

/*
 * Adds the frames in the bitmap @frames, from the storage at @base, which may be changing. A frame
 * may come again. @progress counts bytes of those frames. After a failure, only abort.
 */
int update_write(struct update *update, const uint8_t *base, const uint64_t *frames,
		 unsigned int flags, const struct progress *progress, struct error *error);
/* Waits for the disk to have what is written so far, which shortens the commit. */
int update_flush(struct update *update, struct error *error);
/* The bytes that have gone to the file. */
uint64_t update_written(const struct update *update);

/* Makes it durable, and sets *@version. Whatever the result, update_end() comes next. */
int update_commit(struct update *update, const void *state, size_t len,
		  struct segment_version *version, struct error *error);

/* For a temporary segment, which has no name in @folder and lasts while it is open or mapped. */
struct update *update_begin_temporary(const char *folder, uint64_t size, struct error *error);
struct segment *update_commit_temporary(struct update *update, struct error *error);

/* Aborts it unless it is committed, and frees it. Takes NULL. */
void update_end(struct update *update);

#endif
