// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Files in an archive.
 *
 * To read a whole disk would take too long, so it is known by its size and its time of change.
 * Where that time says nothing, as of a block device or a minidisk, a checksum of its start stands
 * in: that is where labels and superblocks are. A file that is no longer than that needs no time.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "config/clock.h"
#include "config/values.h"
#include "machine/archive.h"

#define START_SIZE (2 * MIB)
#define MAX_CONTENTS (256 * MIB)
#define TICK_POLL_US 500
#define MAX_TICK_NS (20ULL * NSEC_PER_MSEC)

struct stamp {
	uint64_t size;
	uint64_t time_ns; /* or 0 */
	uint32_t checksum; /* or 0 */
};

static int sum_start(const struct archived_file *file, struct stamp *stamp)
{
	uint64_t len = MIN(stamp->size, START_SIZE);
	uint8_t buffer[64 * KIB];

	for (uint64_t done = 0; done < len;) {
		ssize_t got = pread(file->fd, buffer, MIN(len - done, sizeof(buffer)),
				    (off_t)(file->offset + done));

		if (got <= 0)
			return got ? errno : EIO;
		stamp->checksum = crc32(stamp->checksum, buffer, got);
		done += got;
	}
	return 0;
}

/* Returns 0 or an errno. */
static int take_stamp(const struct archived_file *file, struct stamp *stamp)
{
	struct stat status;

	if (fstat(file->fd, &status))
		return errno;
	*stamp = (struct stamp){ .size = file->len ?: (uint64_t)lseek(file->fd, 0, SEEK_END) };
	if (file->use == FILE_SHARED)
		return 0;
	if (!S_ISREG(status.st_mode) || !status.st_mtime || file->len || stamp->size <= START_SIZE)
		return sum_start(file, stamp);
	stamp->time_ns = timespec_to_ns(status.st_mtim);
	return 0;
}

/* A write in the same tick of the host's clock as the last one would leave no trace. */
static void await_next_tick(const struct stamp *stamp)
{
	while (stamp->time_ns - clock_ns(CLOCK_REALTIME_COARSE) < MAX_TICK_NS)
		usleep(TICK_POLL_US);
}

static void note_for_sync(struct archive *archive, const struct archived_file *file)
{
	int *files = reallocarray(archive->files, archive->nr_files + 1, sizeof(*files));
	int fd = files ? fcntl(file->fd, F_DUPFD_CLOEXEC, 0) : -1;

	if (files)
		archive->files = files;
	if (fd < 0)
		archive_fail(archive, "%s: %s", file->path, strerror(errno));
	else
		archive->files[archive->nr_files++] = fd;
}

void archive_file(struct archive *archive, const struct archived_file *file)
{
	struct stamp now = { 0 }, saved;
	int code = take_stamp(file, &now);

	if (code)
		archive_fail(archive, "%s: %s", file->path, strerror(code));
	saved = now;
	ARCHIVE(archive, saved.size);
	ARCHIVE(archive, saved.time_ns);
	ARCHIVE(archive, saved.checksum);
	if (!archive->loading && file->use != FILE_READ) {
		await_next_tick(&now);
		note_for_sync(archive, file);
	}
	if (archive->clone && file->use == FILE_WRITTEN)
		archive_fail(
			archive,
			"%s is written in place, so the guests of a saved system cannot share it",
			file->path);
	if (saved.size != now.size)
		archive_fail(archive, "%s has changed since the save: it has another size",
			     file->path);
	else if (saved.time_ns != now.time_ns)
		archive_fail(archive, "%s has changed since the save: it has another time",
			     file->path);
	else if (saved.checksum != now.checksum)
		archive_fail(archive, "%s has changed since the save: it has other contents",
			     file->path);
}

int archive_sync_files(const struct archive *archive, struct error *error)
{
	for (unsigned int i = 0; i < archive->nr_files; i++) {
		if (fsync(archive->files[i]))
			return fail(error, "cannot write one of the guest's disks: %s",
				    strerror(errno));
	}
	return 0;
}

static bool move_contents(struct archive *archive, int fd, size_t len)
{
	uint8_t *span = archive_span(archive, len);

	for (size_t done = 0; span && done < len;) {
		ssize_t moved = archive->loading ?
					pwrite(fd, span + done, len - done, (off_t)done) :
					pread(fd, span + done, len - done, (off_t)done);

		if (moved <= 0)
			return false;
		done += moved;
	}
	return true;
}

void archive_contents(struct archive *archive, int *fd)
{
	struct stat status = { 0 };
	size_t len;

	if (archive->loading)
		*fd = memfd_create("contents", MFD_CLOEXEC);
	if (*fd < 0 || fstat(*fd, &status))
		archive_fail(archive, "cannot keep a file in memory: %s", strerror(errno));
	if ((uint64_t)status.st_size > MAX_CONTENTS)
		archive_fail(archive, "a deck, or an open file with no name, is over 256 MiB");
	len = archive_number(archive, status.st_size, MAX_CONTENTS);
	if (!move_contents(archive, *fd, len))
		archive_fail(archive, "cannot copy a deck, or an open file with no name");
}
