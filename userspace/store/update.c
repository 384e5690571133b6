// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Writing a saved segment. Pages are only ever added to the end of the file, so those who have an
 * older version mapped are not disturbed, and the one write of the header is the commit. When too
 * much of the file is dead, or too scattered to map, a new file takes its place.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "store/draft.h"
#include "store/format.h"

#define TEMPORARY_NAME "(temporary segment)" /* for messages */
#define BUFFER_PAGES 256
#define WRITE_BACK_PAGES 2048
/* So much waste never calls for a rewrite. */
#define TOLERATED_PAGES 8192
/* Nor does having to copy this part of the frames at each resume. */
#define TOLERATED_COPY_DIVISOR 8

struct update {
	char *path;
	struct segment *base; /* NULL if it is whole, and so a draft */
	struct draft draft;
	bool has_draft;
	int fd;
	struct header header; /* it counts the buffer's pages too */
	bool header_written;

	struct run *runs;
	uint64_t room; /* for runs */
	uint64_t *filled; /* the frames for which a run has other than zeros */

	uint8_t *buffer;
	uint64_t nr_buffered;
	uint64_t written_back; /* the page up to which the disk has been set to work */
	uint64_t written;
};

static int refuse(const struct update *update, int code, struct error *error)
{
	if (code == ECANCELED)
		return fail(error, "the writing of %s was cancelled", update->path);
	if (code == ESPIPE)
		return fail(error, "%s: is not a regular file", update->path);
	return fail(error, "cannot write %s: %s", update->path, strerror(code));
}

static bool is_due_for_rewrite(const struct segment *segment, uint64_t *filled)
{
	uint64_t shortest = shortest_mapped_run(segment), copied = 0, live;

	for (uint64_t i = 0; i < segment->header.nr_runs; i++) {
		const struct run *run = &segment->runs[i];

		frames_set(filled, run->first, run->first + run->count, run->page);
		copied += run->count < shortest ? run->count : 0;
	}
	live = frames_count(filled, segment->header.size);
	return segment->header.nr_pages > 2 * live + TOLERATED_PAGES ||
	       copied > live / TOLERATED_COPY_DIVISOR + TOLERATED_PAGES;
}

/* The lock comes after the header was read, and so that is read again. */
static bool can_build_on(struct update *update, struct segment *segment, uint64_t size,
			 const struct segment_version *base)
{
	struct header latest;
	struct error ignored;

	return segment->header.size == size &&
	       !memcmp(&segment->header.version, base, sizeof(*base)) &&
	       !file_lock(segment->fd, LOCK_UPDATE, true) &&
	       !header_read(segment->fd, update->path, &latest, &ignored) &&
	       latest.checksum == segment->header.checksum &&
	       !is_due_for_rewrite(segment, update->filled) &&
	       (seal_holds(segment->fd, &latest) || !segment_verify(segment, NULL, &ignored));
}

static bool build_on(struct update *update, uint64_t size, const struct segment_version *base)
{
	struct segment *segment = segment_open_index(update->path, O_RDWR, &(struct error){ 0 });

	if (!segment || !can_build_on(update, segment, size, base) ||
	    ftruncate(segment->fd, (off_t)(segment->header.nr_pages * FRAME_SIZE))) {
		frames_set(update->filled, 0, size / FRAME_SIZE, false);
		segment_close(segment);
		return false;
	}
	update->base = segment;
	update->fd = segment->fd;
	update->header = segment->header;
	update->runs = segment->runs;
	update->room = segment->header.nr_runs;
	segment->runs = NULL;
	return true;
}

static int start(struct update *update, const char *path, uint64_t size,
		 const struct segment_version *base, struct error *error)
{
	int code;

	update->filled = frames_new(size);
	update->buffer = malloc(BUFFER_PAGES * FRAME_SIZE);
	update->path = strdup(path);
	if (!update->filled || !update->buffer || !update->path)
		return fail(error, "out of memory");
	if (base && build_on(update, size, base))
		return 0;
	update->has_draft = true;
	code = draft_create(&update->draft, path);
	update->fd = update->draft.fd;
	return code ? refuse(update, code, error) :
		      header_init(&update->header, SEGMENT_SAVED, size, error);
}

struct update *update_begin(const char *path, uint64_t size, const struct segment_version *base,
			    struct error *error)
{
	struct update *update = calloc(1, sizeof(*update));

	if (!update) {
		error_format(error, "out of memory");
		return NULL;
	}
	if (start(update, path, size, base, error)) {
		update_end(update);
		return NULL;
	}
	update->written_back = update->header.nr_pages;
	return update;
}

struct update *update_begin_temporary(const char *folder, uint64_t size, struct error *error)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/" TEMPORARY_NAME, folder);
	return update_begin(path, size, NULL, error);
}

bool update_is_whole(const struct update *update)
{
	return !update->base;
}

uint64_t update_written(const struct update *update)
{
	return update->written;
}

/* The static functions from here on return 0 or an errno. These pages are counted already. */
static int append(struct update *update, const void *pages, uint64_t count)
{
	struct header *header = &update->header;

	header->version.checksum = checksum_pages(header->version.checksum, pages, count);
	update->written += count * FRAME_SIZE;
	return write_fully(update->fd, pages, count * FRAME_SIZE,
			   (header->nr_pages - count) * FRAME_SIZE);
}

static int empty_buffer(struct update *update, unsigned int flags)
{
	int code = append(update, update->buffer, update->nr_buffered);

	update->nr_buffered = 0;
	if (code || update->header.nr_pages - update->written_back < WRITE_BACK_PAGES)
		return code;
	sync_file_range(update->fd, (off_t)(update->written_back * FRAME_SIZE), 0,
			SYNC_FILE_RANGE_WRITE);
	update->written_back = update->header.nr_pages;
	if (!(flags & UPDATE_UNCACHED))
		return 0;
	return fdatasync(update->fd) ? errno : posix_fadvise(update->fd, 0, 0, POSIX_FADV_DONTNEED);
}

static int add_run(struct update *update, struct run run)
{
	uint64_t count = update->header.nr_runs;
	struct run *last = count ? &update->runs[count - 1] : NULL;

	frames_set(update->filled, run.first, run.first + run.count, run.page);
	if (last && last->first + last->count == run.first && last->flags == run.flags &&
	    (last->page ? last->page + last->count : 0) == run.page) {
		last->count += run.count;
		return 0;
	}
	if (count == update->room) {
		struct run *runs = reallocarray(update->runs, 2 * count + 64, sizeof(run));

		if (!runs)
			return ENOMEM;
		update->runs = runs;
		update->room = 2 * count + 64;
	}
	update->runs[update->header.nr_runs++] = run;
	return 0;
}

/* What is summed and written is a copy, since the guest may be storing into the frames. */
static int add_cluster(struct update *update, const uint8_t *base, uint64_t first, uint64_t end,
		       unsigned int flags)
{
	struct run run = { .first = first, .count = end - first };
	const uint8_t *from = base + first * FRAME_SIZE;

	if (frames_are_zero(from, run.count)) {
		bool hides = frames_find(update->filled, first, end, true) < end;

		return hides || flags & UPDATE_ZEROS ? add_run(update, run) : 0;
	}
	memcpy(update->buffer + update->nr_buffered * FRAME_SIZE, from, run.count * FRAME_SIZE);
	run.page = update->header.nr_pages;
	run.flags = flags & UPDATE_GROUP ? RUN_IN_GROUP : 0;
	update->nr_buffered += run.count;
	update->header.nr_pages += run.count;
	return add_run(update, run);
}

int update_write(struct update *update, const uint8_t *base, const uint64_t *frames,
		 unsigned int flags, const struct progress *progress, struct error *error)
{
	uint64_t nr_frames = update->header.size / FRAME_SIZE, done = 0, reported = 0;
	uint64_t total = frames_count(frames, update->header.size) * FRAME_SIZE;
	int code = 0;

	for (uint64_t first = frames_find(frames, 0, nr_frames, true);
	     first < nr_frames && !code;) {
		uint64_t limit = MIN((first / CLUSTER_FRAMES + 1) * CLUSTER_FRAMES, nr_frames);
		uint64_t end = frames_find(frames, first, limit, false);

		code = add_cluster(update, base, first, end, flags);
		done += (end - first) * FRAME_SIZE;
		first = frames_find(frames, end, nr_frames, true);
		if (!code &&
		    (update->nr_buffered > BUFFER_PAGES - CLUSTER_FRAMES || first == nr_frames))
			code = empty_buffer(update, flags);
		if (!code && (done - reported >= MIB || first == nr_frames)) {
			reported = done;
			code = progress_report(progress, done, total) ? 0 : ECANCELED;
		}
	}
	return code ? refuse(update, code, error) : 0;
}

int update_flush(struct update *update, struct error *error)
{
	return fdatasync(update->fd) ? refuse(update, errno, error) : 0;
}

/* Drops the runs that later ones hide altogether. It uses up the set of filled frames. */
static void drop_hidden_runs(struct update *update)
{
	uint64_t *hidden = update->filled, kept = update->header.nr_runs;

	frames_set(hidden, 0, update->header.size / FRAME_SIZE, false);
	for (uint64_t i = kept; i--;) {
		struct run run = update->runs[i];
		uint64_t end = run.first + run.count;

		if (frames_find(hidden, run.first, end, false) < end)
			update->runs[--kept] = run;
		frames_set(hidden, run.first, end, true);
	}
	update->header.nr_runs -= kept;
	if (kept)
		memmove(update->runs, update->runs + kept,
			update->header.nr_runs * sizeof(struct run));
}

static int append_index(struct update *update, const void *state, size_t len)
{
	struct header *header = &update->header;
	size_t runs_len = header->nr_runs * sizeof(struct run);
	uint64_t count = (runs_len + len) / FRAME_SIZE + 1;
	uint8_t *index = calloc(count, FRAME_SIZE);
	int code;

	if (!index)
		return ENOMEM;
	if (runs_len)
		memcpy(index, update->runs, runs_len);
	if (len)
		memcpy(index + runs_len, state, len);
	header->state_len = len;
	header->index_checksum = checksum_pages(0, index, count);
	header->index_page = header->nr_pages;
	header->nr_pages += count;
	code = append(update, index, count);
	free(index);
	return code;
}

static int commit(struct update *update, const void *state, size_t len)
{
	int code;

	drop_hidden_runs(update);
	code = len > MAX_STATE_SIZE ? EFBIG : append_index(update, state, len);
	if (code)
		return code;
	if (update->base && fdatasync(update->fd))
		return errno;
	update->header.version.generation++;
	update->header_written = true;
	update->written += FRAME_SIZE;
	code = header_write(update->fd, &update->header);
	return code ?: fdatasync(update->fd) ? errno : 0;
}

static void seal(const struct update *update, const struct header *header)
{
	struct stat status;

	if (!fstat(update->fd, &status))
		seal_set(update->fd, &status, header);
}

int update_commit(struct update *update, const void *state, size_t len,
		  struct segment_version *version, struct error *error)
{
	int code = commit(update, state, len);

	if (!code && !update->base)
		code = draft_publish(&update->draft, true);
	if (code)
		return refuse(update, code, error);
	seal(update, &update->header);
	*version = update->header.version;
	return 0;
}

struct segment *update_commit_temporary(struct update *update, struct error *error)
{
	int code = commit(update, NULL, 0);
	char path[32];

	if (code) {
		refuse(update, code, error);
		return NULL;
	}
	posix_fadvise(update->fd, 0, 0, POSIX_FADV_DONTNEED);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", update->fd);
	return segment_open_index(path, O_RDONLY, error);
}

void update_end(struct update *update)
{
	if (!update)
		return;
	if (update->base && !update->header_written &&
	    !ftruncate(update->fd, (off_t)(update->base->header.nr_pages * FRAME_SIZE)))
		seal(update, &update->base->header);
	if (update->has_draft)
		draft_close(&update->draft);
	segment_close(update->base);
	free(update->runs);
	free(update->filled);
	free(update->buffer);
	free(update->path);
	free(update);
}
