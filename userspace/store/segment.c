// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Opening and checking a saved segment, and bringing its frames into memory. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "store/format.h"

#define READ_PAGES 256
/* Each may split another in two, and a process has 65,530 by default. */
#define MAX_MAPPINGS 4096
/* The host reads ahead no more than this for one call, unless its disk is set to. */
#define PREFETCH_STEP (128 * KIB)
#define MAX_PREFETCH (512 * MIB)

static bool runs_are_sound(const struct segment *segment)
{
	const struct header *header = &segment->header;
	uint64_t nr_frames = header->size / FRAME_SIZE, next_page = 1;

	for (const struct run *run = segment->runs; run < segment->runs + header->nr_runs; run++) {
		if (!run->count || run->first > nr_frames || run->count > nr_frames - run->first)
			return false;
		if (!run->page)
			continue;
		if (run->page < next_page || run->page > header->index_page ||
		    run->count > header->index_page - run->page)
			return false;
		next_page = run->page + run->count;
	}
	return true;
}

static int read_index(struct segment *segment, struct error *error)
{
	const struct header *header = &segment->header;
	uint64_t count = header->nr_pages - header->index_page;
	int code;

	segment->runs = malloc(count * FRAME_SIZE);
	if (!segment->runs)
		return fail(error, "out of memory");
	code = read_fully(segment->fd, segment->runs, count * FRAME_SIZE,
			  header->index_page * FRAME_SIZE);
	if (code)
		return fail(error, "%s: %s", segment->path, strerror(code));
	if (checksum_pages(0, segment->runs, count) != header->index_checksum ||
	    !runs_are_sound(segment))
		return fail(error, "%s: is altered or damaged: its index fails the checksum",
			    segment->path);
	return 0;
}

struct segment *segment_open_index(const char *path, int mode, struct error *error)
{
	struct segment *segment = calloc(1, sizeof(*segment));

	if (!segment) {
		error_format(error, "out of memory");
		return NULL;
	}
	segment->references = 1;
	segment->fd = segment_file_open(path, mode, SEGMENT_SAVED, &segment->header, error);
	if (segment->fd >= 0 && !copy_string(&segment->path, path, error) &&
	    !read_index(segment, error))
		return segment;
	segment_close(segment);
	return NULL;
}

/* Returns 0 or an errno. */
static int sum_file(const struct segment *segment, uint8_t *buffer, const struct progress *progress,
		    uint64_t *checksum)
{
	uint64_t end = segment->header.nr_pages;

	for (uint64_t page = 1; page < end; page += READ_PAGES) {
		uint64_t count = MIN(READ_PAGES, end - page);
		int code = read_fully(segment->fd, buffer, count * FRAME_SIZE, page * FRAME_SIZE);

		if (code)
			return code;
		*checksum = checksum_pages(*checksum, buffer, count);
		if (!progress_report(progress, (page + count) * FRAME_SIZE, end * FRAME_SIZE))
			return ECANCELED;
	}
	return 0;
}

int segment_verify(struct segment *segment, const struct progress *progress, struct error *error)
{
	uint8_t *buffer = malloc(READ_PAGES * FRAME_SIZE);
	uint64_t checksum = 0;
	struct stat before;
	int code = !buffer || fstat(segment->fd, &before) ?
			   errno :
			   sum_file(segment, buffer, progress, &checksum);

	free(buffer);
	if (code)
		return fail(error, "%s: %s", segment->path, strerror(code));
	if (checksum != segment->header.version.checksum) {
		seal_break(segment->fd);
		return fail(error, "%s: is altered or damaged: its storage fails the checksum",
			    segment->path);
	}
	seal_set(segment->fd, &before, &segment->header);
	return 0;
}

struct segment *segment_open(const char *path, const struct progress *progress, struct error *error)
{
	struct segment *segment = segment_open_index(path, O_RDONLY, error);

	if (!segment || seal_holds(segment->fd, &segment->header) ||
	    !segment_verify(segment, progress, error))
		return segment;
	segment_close(segment);
	return NULL;
}

struct segment *segment_hold(struct segment *segment)
{
	segment->references++;
	return segment;
}

void segment_close(struct segment *segment)
{
	if (!segment || --segment->references)
		return;
	segment->closing = true;
	if (segment->prefetches)
		pthread_join(segment->prefetcher, NULL);
	if (segment->fd >= 0)
		close(segment->fd);
	free(segment->runs);
	free(segment->path);
	free(segment);
}

uint64_t segment_size(const struct segment *segment)
{
	return segment->header.size;
}

const struct segment_version *segment_version(const struct segment *segment)
{
	return &segment->header.version;
}

const void *segment_state(const struct segment *segment, size_t *len)
{
	*len = segment->header.state_len;
	return segment->runs + segment->header.nr_runs;
}

uint64_t shortest_mapped_run(const struct segment *segment)
{
	uint64_t by_order[32] = { 0 }, left = segment->header.nr_runs;
	unsigned int order = 0;

	for (uint64_t i = 0; i < segment->header.nr_runs; i++)
		by_order[31 - __builtin_clz(segment->runs[i].count)]++;
	while (left > MAX_MAPPINGS)
		left -= by_order[order++];
	return 1ULL << order;
}

/* Both return 0 or an errno. */
static int copy_run(const struct segment *segment, const struct run *run, uint8_t *base)
{
	uint8_t *start = base + run->first * FRAME_SIZE;

	if (run->page)
		return read_fully(segment->fd, start, run->count * FRAME_SIZE,
				  run->page * FRAME_SIZE);
	frames_clear(start, run->count);
	return 0;
}

static int map_run(const struct segment *segment, const struct run *run, uint8_t *base,
		   uint64_t *mapped)
{
	if (mmap(base + run->first * FRAME_SIZE, run->count * FRAME_SIZE, PROT_READ | PROT_WRITE,
		 MAP_PRIVATE | MAP_FIXED | MAP_NORESERVE | (run->page ? 0 : MAP_ANONYMOUS),
		 run->page ? segment->fd : -1, (off_t)(run->page * FRAME_SIZE)) == MAP_FAILED)
		return errno;
	frames_set(mapped, run->first, run->first + run->count, run->page);
	return 0;
}

int segment_map(struct segment *segment, uint8_t *base, uint64_t size, uint64_t *mapped,
		struct error *error)
{
	uint64_t shortest = shortest_mapped_run(segment);
	int code = 0;

	for (uint64_t i = 0; i < segment->header.nr_runs && !code; i++) {
		struct run run = segment->runs[i];

		if (run.first >= size / FRAME_SIZE)
			continue;
		run.count = MIN(run.count, size / FRAME_SIZE - run.first);
		code = run.count < shortest ? copy_run(segment, &run, base) :
					      map_run(segment, &run, base, mapped);
	}
	return code ? fail(error, "%s: cannot be mapped: %s", segment->path, strerror(code)) : 0;
}

/* In pieces, since one run may be all of storage. */
static int read_run(const struct segment *segment, struct run rest, uint8_t *base,
		    const struct progress *progress)
{
	if (!rest.page)
		return copy_run(segment, &rest, base);
	while (rest.count) {
		struct run piece = rest;
		int code;

		piece.count = MIN(rest.count, READ_PAGES);
		code = copy_run(segment, &piece, base);
		if (code)
			return code;
		rest.first += piece.count;
		rest.page += piece.count;
		rest.count -= piece.count;
		if (!progress_report(progress, rest.page * FRAME_SIZE,
				     segment->header.index_page * FRAME_SIZE))
			return ECANCELED;
	}
	return 0;
}

int segment_read(struct segment *segment, uint8_t *base, const struct progress *progress,
		 struct error *error)
{
	int code = 0;

	posix_fadvise(segment->fd, 0, 0, POSIX_FADV_SEQUENTIAL);
	for (uint64_t i = 0; i < segment->header.nr_runs && !code; i++)
		code = read_run(segment, segment->runs[i], base, progress);
	return code ? fail(error, "%s: %s", segment->path, strerror(code)) : 0;
}

static void *prefetch(void *argument)
{
	struct segment *segment = argument;
	uint64_t total = 0, at = 0;

	for (uint64_t i = 0; i < segment->header.nr_runs; i++) {
		const struct run *run = &segment->runs[i];

		if (!run->page || !(run->flags & RUN_IN_GROUP))
			continue;
		for (at = MAX(at, run->page * FRAME_SIZE);
		     at < (run->page + run->count) * FRAME_SIZE; at += PREFETCH_STEP) {
			total += PREFETCH_STEP;
			if (segment->closing || total > MAX_PREFETCH)
				return NULL;
			readahead(segment->fd, (off_t)at, PREFETCH_STEP);
		}
	}
	return NULL;
}

void segment_prefetch(struct segment *segment)
{
	sigset_t all, before;

	if (segment->prefetches)
		return;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	segment->prefetches = !pthread_create(&segment->prefetcher, NULL, prefetch, segment);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (segment->prefetches)
		pthread_setname_np(segment->prefetcher, "prefetch");
}
