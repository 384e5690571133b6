// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "config/state_folder.h"
#include "machine/archive.h"
#include "machine/devices/overlay.h"
#include "store/file.h"
#include "store/frames.h"
#include "store/pool.h"

#define MAX_SAVED (512 * MIB)

/* The file is sparse, and has each page that was written at its offset in the image. */
struct overlay {
	int image, fd;
	uint64_t size, nr_pages;
	uint64_t *written;
};

static bool find_pool(char pool[PATH_MAX])
{
	char state[PATH_MAX];
	struct error ignored;

	return !find_state_folder(NULL, state, &ignored) &&
	       !pool_path(state, POOL_TEMPORARY, NULL, pool, &ignored) && !access(pool, W_OK);
}

static int create_file(const char *folder)
{
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%.4000s/.zassist-XXXXXX", folder);
	fd = mkostemp(path, O_CLOEXEC);
	if (fd >= 0)
		unlink(path);
	return fd;
}

static void overlay_close(void *context)
{
	struct overlay *overlay = context;

	if (overlay->fd >= 0)
		close(overlay->fd);
	free(overlay->written);
	free(overlay);
}

struct overlay *overlay_create(int image, uint64_t size, struct error *error)
{
	char pool[PATH_MAX];
	const char *folder = find_pool(pool) ? pool : getenv("TMPDIR") ?: "/var/tmp";
	struct overlay *overlay = malloc(sizeof(*overlay));

	if (!overlay) {
		error_format(error, "out of memory");
		return NULL;
	}
	*overlay = (struct overlay){ .image = image,
				     .size = size,
				     .nr_pages = howmany(size, FRAME_SIZE),
				     .written = frames_new(roundup(size, FRAME_SIZE)),
				     .fd = create_file(folder) };
	if (overlay->written && overlay->fd >= 0 &&
	    !ftruncate(overlay->fd, (off_t)roundup(size, FRAME_SIZE)))
		return overlay;
	error_format(error, "cannot make an overlay in %.900s: %s", folder, strerror(errno));
	overlay_close(overlay);
	return NULL;
}

static int overlay_read(void *context, void *to, size_t len, uint64_t offset)
{
	const struct overlay *overlay = context;
	uint64_t end = offset + len;
	int code = 0;

	for (uint64_t at = offset, next; at < end && !code; at = next) {
		bool own = frames_has(overlay->written, at / FRAME_SIZE);

		next = frames_find(overlay->written, at / FRAME_SIZE, howmany(end, FRAME_SIZE),
				   !own);
		next = MIN(next * FRAME_SIZE, end);
		code = read_fully(own ? overlay->fd : overlay->image, (uint8_t *)to + (at - offset),
				  next - at, at);
	}
	return -code;
}

/* For a write that begins or ends at @edge, and may leave a part of that page as it is. */
static int copy_up(struct overlay *overlay, uint64_t edge)
{
	uint64_t page = edge / FRAME_SIZE, start = page * FRAME_SIZE;
	uint64_t len = MIN(FRAME_SIZE, overlay->size - start);
	uint8_t bytes[FRAME_SIZE];
	int code;

	if (edge == start || frames_has(overlay->written, page))
		return 0;
	code = read_fully(overlay->image, bytes, len, start) ?:
		       write_fully(overlay->fd, bytes, len, start);
	frames_set(overlay->written, page, page + 1, !code);
	return code;
}

static int overlay_write(void *context, const void *from, size_t len, uint64_t offset)
{
	struct overlay *overlay = context;
	int code = copy_up(overlay, offset)		  ?:
			   copy_up(overlay, offset + len) ?:
			   write_fully(overlay->fd, from, len, offset);

	if (!code)
		frames_set(overlay->written, offset / FRAME_SIZE, howmany(offset + len, FRAME_SIZE),
			   true);
	return -code;
}

/* It would not outlive a crash in any case. */
static int overlay_flush(void *context)
{
	return 0;
}

const struct disk_format overlay_format = {
	.read = overlay_read,
	.write = overlay_write,
	.flush = overlay_flush,
	.close = overlay_close,
};

static void transfer_row(struct overlay *overlay, struct archive *archive, uint64_t first,
			 uint64_t count)
{
	uint64_t len = count * FRAME_SIZE;
	void *span = archive_span(archive, len);
	int code;

	if (!span)
		return;
	code = archive->loading ? write_fully(overlay->fd, span, len, first * FRAME_SIZE) :
				  read_fully(overlay->fd, span, len, first * FRAME_SIZE);
	if (code)
		archive_fail(archive, "the overlay of a transient disk: %s", strerror(code));
	frames_set(overlay->written, first, first + count, true);
}

/* Whether there is one; rows of pages, each as its length, its first page and its bytes; and then a length of zero. */
void overlay_transfer(struct overlay *overlay, struct archive *archive)
{
	uint64_t end = overlay ? overlay->nr_pages : 0;

	if (archive_number(archive, !!overlay, true) && !overlay)
		archive_fail(archive, "a disk was transient at the save, and is not now");
	if (overlay && frames_count(overlay->written, end * FRAME_SIZE) > MAX_SAVED / FRAME_SIZE)
		archive_fail(archive, "the guest has written over %llu MiB to a transient disk",
			     MAX_SAVED / MIB);
	for (uint64_t first = 0, count; !archive->failed; first += count) {
		count = overlay ? frames_next_row(overlay->written, &first, end) : 0;
		ARCHIVE_UP_TO(archive, count, MAX_SAVED / FRAME_SIZE);
		if (!count)
			return;
		archive_require(archive, count <= end);
		ARCHIVE_UP_TO(archive, first, end - count);
		if (!archive->failed)
			transfer_row(overlay, archive, first, count);
	}
}
