// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store/draft.h"
#include "store/file.h"
#include "store/frames.h"

#define COPY_SIZE (256 * FRAME_SIZE)

int file_lock(int fd, enum lock lock, bool exclusive)
{
	struct flock range = { .l_type = exclusive ? F_WRLCK : F_RDLCK,
			       .l_start = lock,
			       .l_len = 1 };

	if (!fcntl(fd, F_OFD_SETLK, &range))
		return 0;
	return errno == EACCES ? EAGAIN : errno;
}

int read_fully(int fd, void *to, uint64_t len, uint64_t offset)
{
	for (uint64_t done = 0; done < len;) {
		ssize_t got = pread(fd, (uint8_t *)to + done, len - done, (off_t)(offset + done));

		if (got <= 0)
			return got ? errno : ENODATA;
		done += got;
	}
	return 0;
}

int write_fully(int fd, const void *from, uint64_t len, uint64_t offset)
{
	for (uint64_t done = 0; done < len;) {
		ssize_t put = pwrite(fd, (const uint8_t *)from + done, len - done,
				     (off_t)(offset + done));

		if (put < 0)
			return errno;
		done += put;
	}
	return 0;
}

static int copy_data(int from, uint64_t offset, uint64_t len, int to, uint8_t *buffer,
		     const struct progress *progress)
{
	for (uint64_t done = 0; done < len; done += COPY_SIZE) {
		off_t data = lseek(from, (off_t)(offset + done), SEEK_DATA);
		uint64_t piece;
		int code;

		if (data < 0 ? errno == ENXIO : data - offset >= len)
			break;
		done = data < 0 ? done : data - offset;
		piece = MIN(COPY_SIZE, len - done);
		code = read_fully(from, buffer, piece, offset + done);
		if (!code &&
		    (piece < COPY_SIZE || !frames_are_zero(buffer, COPY_SIZE / FRAME_SIZE)))
			code = write_fully(to, buffer, piece, offset + done);
		if (code || !progress_report(progress, done + piece, len))
			return code ?: ECANCELED;
	}
	return ftruncate(to, (off_t)(offset + len)) ? errno : 0;
}

/* A file system that can share blocks between files need copy nothing. */
static int fill_copy(int from, uint64_t offset, uint64_t len, int to, uint8_t *buffer,
		     const struct progress *progress)
{
	struct timespec times[2] = { { .tv_nsec = UTIME_OMIT } };
	struct stat status;
	int code = 0;

	if (fstat(from, &status))
		return errno;
	if (S_ISREG(status.st_mode))
		times[1] = status.st_mtim;
	if (len != (uint64_t)status.st_size || ioctl(to, FICLONE, from))
		code = copy_data(from, offset, len, to, buffer, progress);
	return code ?: futimens(to, times) || fsync(to) ? errno : 0;
}

int file_copy(int from, uint64_t offset, uint64_t len, const char *path,
	      const struct progress *progress)
{
	uint8_t *buffer = malloc(COPY_SIZE);
	struct draft draft;
	int code = draft_create(&draft, path);

	if (!code)
		code = buffer ? fill_copy(from, offset, len, draft.fd, buffer, progress) : ENOMEM;
	code = code ?: draft_publish(&draft, true);
	draft_close(&draft);
	free(buffer);
	return code;
}
