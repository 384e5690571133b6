// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "config/uuid.h"
#include "store/format.h"

#define MAGIC "ZASSEGM\n"
#define SEAL_ATTRIBUTE "user.zassist.whole"
#define HEADER_TRIES 3

/*
 * Any write to a file moves its time of modification, and a copy has another inode. While both are
 * as in the seal, the frames need not be read to know that nobody has altered them.
 */
struct seal {
	uint64_t inode;
	int64_t seconds, nanoseconds;
	uint64_t header_checksum;
};

uint64_t checksum_pages(uint64_t checksum, const void *pages, uint64_t count)
{
	for (uint64_t i = 0; i < count; i++) {
		uint64_t link[] = { checksum, XXH3_64bits((const uint8_t *)pages + i * FRAME_SIZE,
							  FRAME_SIZE) };

		checksum = XXH3_64bits(link, sizeof(link));
	}
	return checksum;
}

static uint64_t header_checksum(const struct header *header)
{
	return XXH3_64bits(header, offsetof(struct header, checksum));
}

int header_init(struct header *header, enum segment_kind kind, uint64_t size, struct error *error)
{
	*header = (struct header){
		.format = FORMAT_VERSION, .kind = kind, .size = size, .nr_pages = 1
	};
	memcpy(header->magic, MAGIC, sizeof(header->magic));
	return uuid_make_random(header->version.identity, error);
}

int header_write(int fd, struct header *header)
{
	header->checksum = header_checksum(header);
	return write_fully(fd, header, sizeof(*header), 0);
}

static bool header_is_sound(const struct header *header)
{
	uint64_t index_len;

	if (!header->size || header->size % FRAME_SIZE || header->size > MAX_SEGMENT_SIZE)
		return false;
	if (header->kind == SEGMENT_SHARED)
		return header->nr_pages == 1 + header->size / FRAME_SIZE &&
		       header->address <= MAX_SEGMENT_SIZE - header->size &&
		       !((header->address | header->size) % MIB);
	if (header->kind != SEGMENT_SAVED || header->nr_runs > MAX_SEGMENT_SIZE / FRAME_SIZE ||
	    header->state_len > MAX_STATE_SIZE)
		return false;
	index_len = header->nr_runs * sizeof(struct run) + header->state_len;
	return header->index_page && header->index_page < header->nr_pages &&
	       header->nr_pages - header->index_page == index_len / FRAME_SIZE + 1;
}

static int check_header(int fd, const char *path, struct header *header, struct error *error)
{
	uint8_t page[FRAME_SIZE] = { 0 };
	ssize_t len = pread(fd, page, sizeof(page), 0);
	struct stat status;

	if (len < 0 || fstat(fd, &status))
		return fail(error, "%s: %s", path, strerror(errno));
	memcpy(header, page, sizeof(*header));
	memset(page, 0, sizeof(*header));
	if (memcmp(header->magic, MAGIC,
		   (size_t)len < strlen(MAGIC) ? (size_t)len : strlen(MAGIC)) != 0)
		return fail(error, "%s: is not a saved state or other segment of zassist", path);
	if (len < (ssize_t)sizeof(page))
		return fail(error, "%s: is truncated: it has only %zd bytes", path, len);
	if (header->format > FORMAT_VERSION)
		return fail(error, "%s: is from a newer zassist: it has format %u, not %u", path,
			    header->format, FORMAT_VERSION);
	if (header->checksum != header_checksum(header) || !frames_are_zero(page, 1) ||
	    !header_is_sound(header))
		return fail(error, "%s: is altered or damaged: its header fails the checksum",
			    path);
	if (status.st_size / FRAME_SIZE < header->nr_pages)
		return fail(error, "%s: is truncated: it has %jd of its %llu bytes", path,
			    (intmax_t)status.st_size, header->nr_pages * FRAME_SIZE);
	return 0;
}

/* A read that meets a commit may get some of each header. */
int header_read(int fd, const char *path, struct header *header, struct error *error)
{
	int result = -1;

	for (int i = 0; i < HEADER_TRIES && result; i++)
		result = check_header(fd, path, header, error);
	return result;
}

static int admit(int fd, const char *path, enum segment_kind kind, struct header *header,
		 struct error *error)
{
	struct stat status;

	/* A file system without locks only loses the guard against deletion. */
	if (file_lock(fd, LOCK_USE, false) == EAGAIN)
		return fail(error, "%s: is being deleted", path);
	if (fstat(fd, &status) || !S_ISREG(status.st_mode))
		return fail(error, "%s: is not a regular file", path);
	if (header_read(fd, path, header, error))
		return -1;
	if (header->kind == kind)
		return 0;
	return fail(error,
		    kind == SEGMENT_SAVED ? "%s: is a shared segment, not a saved state" :
					    "%s: is a saved state, not a shared segment",
		    path);
}

int segment_file_open(const char *path, int mode, enum segment_kind kind, struct header *header,
		      struct error *error)
{
	int fd = open(path, mode | O_CLOEXEC | O_NONBLOCK);

	if (fd < 0)
		return fail(error, "%s: %s", path, strerror(errno));
	if (!admit(fd, path, kind, header, error))
		return fd;
	close(fd);
	return -1;
}

static struct seal make_seal(const struct stat *status, const struct header *header)
{
	return (struct seal){ status->st_ino, status->st_mtim.tv_sec, status->st_mtim.tv_nsec,
			      header->checksum };
}

void seal_set(int fd, const struct stat *status, const struct header *header)
{
	struct seal seal = make_seal(status, header), now;
	struct stat latest;

	if (fstat(fd, &latest))
		return;
	now = make_seal(&latest, header);
	if (memcmp(&seal, &now, sizeof(seal)) != 0)
		return;
	/* The file system's clock is coarse, and a write in the same tick would not show. */
	if (seal.seconds >= time(NULL) - 1) {
		struct timespec times[] = { { .tv_nsec = UTIME_OMIT },
					    { --seal.seconds, seal.nanoseconds } };

		if (futimens(fd, times))
			return;
	}
	fsetxattr(fd, SEAL_ATTRIBUTE, &seal, sizeof(seal), 0);
}

bool seal_holds(int fd, const struct header *header)
{
	struct seal found, wanted;
	struct stat status;

	if (fstat(fd, &status) ||
	    fgetxattr(fd, SEAL_ATTRIBUTE, &found, sizeof(found)) != sizeof(found))
		return false;
	wanted = make_seal(&status, header);
	return !memcmp(&found, &wanted, sizeof(found));
}

void seal_break(int fd)
{
	fremovexattr(fd, SEAL_ATTRIBUTE);
}
