// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <fcntl.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "machine/survey.h"

#define CHUNK_FRAMES 4096
#define PAGEMAP_IN_USE (3ULL << 62) /* present, or in the host's own swap space */
#define PAGEMAP_FILE (1ULL << 61)

static void survey_chunk(const struct storage *storage, int pagemap, enum survey what,
			 uint64_t first, uint64_t *frames)
{
	uint64_t count = MIN(CHUNK_FRAMES, storage->size / FRAME_SIZE - first);
	uint64_t entries[CHUNK_FRAMES], unwanted = what == SURVEY_PRIVATE ? PAGEMAP_FILE : 0;
	ssize_t len = (ssize_t)(count * sizeof(*entries));

	if (pread(pagemap, entries, len,
		  (off_t)(((uintptr_t)storage->base / FRAME_SIZE + first) * sizeof(*entries))) !=
	    len) {
		frames_set(frames, first, first + count, true);
		return;
	}
	for (uint64_t i = 0; i < count; i++) {
		if (entries[i] & PAGEMAP_IN_USE && !(entries[i] & unwanted))
			frames[(first + i) / 64] |= 1ULL << (i % 64);
	}
}

uint64_t *storage_survey(const struct storage *storage, enum survey what)
{
	uint64_t *frames = frames_new(storage->span);
	int pagemap = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);

	for (uint64_t first = 0; frames && first < storage->size / FRAME_SIZE;
	     first += CHUNK_FRAMES)
		survey_chunk(storage, pagemap, what, first, frames);
	if (pagemap >= 0)
		close(pagemap);
	return frames;
}

void storage_round_to_clusters(const struct storage *storage, uint64_t *frames)
{
	uint64_t end = storage->size / FRAME_SIZE;

	for (uint64_t first = 0, count; (count = frames_next_row(frames, &first, end));) {
		uint64_t next = MIN(roundup(first + count, CLUSTER_FRAMES), end);

		frames_set(frames, first - first % CLUSTER_FRAMES, next, true);
		first = next;
	}
}
