// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* One spool file, from its creation to its removal. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "config/clock.h"
#include "formats/deck.h"
#include "spool/header.h"

/* It holds the last id, so that the id of a file that is gone is not soon given again. */
#define COUNTER_FILE "last"
#define ID_TEXT_SIZE 24
/* A header that is read without the lock may be half of one and half of the next. */
#define HEADER_TRIES 4

static char *id_text(uint64_t id, char text[ID_TEXT_SIZE])
{
	snprintf(text, ID_TEXT_SIZE, "%" PRIu64, id);
	return text;
}

static int64_t last_rank(void)
{
	return (int64_t)clock_ns(CLOCK_REALTIME);
}

void spool_apply(struct spool_file *file, const struct spool_settings *settings)
{
	if (settings->given & SPOOL_CLASS)
		file->class = settings->class;
	if (settings->given & SPOOL_HOLD)
		file->hold = settings->hold;
	if (settings->given & SPOOL_COPIES)
		file->copies = settings->copies;
	if (settings->given & SPOOL_NAME)
		memcpy(file->name, settings->name, sizeof(file->name));
}

void spool_address(struct spool_file *file, const char *owner)
{
	snprintf(file->owner, sizeof(file->owner), "%s", owner);
	if (file->queue == SPOOL_PUNCH)
		file->queue = SPOOL_READER;
	file->rank = last_rank();
}

static int set_lock(int fd, short type)
{
	if (!fcntl(fd, F_OFD_SETLK, &(struct flock){ .l_type = type }))
		return 0;
	return errno == EAGAIN || errno == EACCES ? -EBUSY : -errno;
}

static int write_at(int fd, const void *data, size_t len, uint64_t offset)
{
	ssize_t done = pwrite(fd, data, len, (off_t)offset);

	if (done < 0)
		return -errno;
	return (size_t)done == len ? 0 : -ENOSPC;
}

static int write_header(const struct spool_hold *hold)
{
	uint8_t bytes[SPOOL_HEADER_SIZE];

	header_encode(&hold->file, bytes);
	return write_at(hold->fd, bytes, sizeof(bytes), 0);
}

void spool_release(struct spool_hold *hold)
{
	if (hold->fd < 0)
		return;
	/* A child that has not yet become a guest would keep the lock past close(). */
	set_lock(hold->fd, F_UNLCK);
	close(hold->fd);
	hold->fd = -1;
	if (!hold->rings)
		return;
	spool_ring(hold->spool, hold->file.owner);
	if (strcmp(hold->file.origin, hold->file.owner) != 0)
		spool_ring(hold->spool, hold->file.origin);
}

int spool_create(int spool, enum spool_queue queue, const char *origin, struct spool_hold *hold)
{
	int result;

	*hold = (struct spool_hold){
		.spool = spool,
		.fd = openat(spool, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600),
		.file = { .queue = queue,
			  .state = SPOOL_OPEN,
			  .class = 'A',
			  .copies = 1,
			  .rank = last_rank(),
			  .created = time(NULL) },
	};
	result = hold->fd < 0 ? -errno : set_lock(hold->fd, F_WRLCK);
	if (result)
		spool_release(hold);
	snprintf(hold->file.origin, sizeof(hold->file.origin), "%s", origin);
	snprintf(hold->file.owner, sizeof(hold->file.owner), "%s", origin);
	return result;
}

/* It is the link that makes an id unique; the counter only says where to begin. */
static int take_id(struct spool_hold *hold)
{
	int counter = openat(hold->spool, COUNTER_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600), result;
	char path[64], name[ID_TEXT_SIZE];
	uint64_t id;

	if (counter < 0)
		return -errno;
	if (pread(counter, &id, sizeof(id), 0) != sizeof(id) || id > INT64_MAX)
		id = 0;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", hold->fd);
	do {
		result =
			linkat(AT_FDCWD, path, hold->spool, id_text(++id, name), AT_SYMLINK_FOLLOW);
		result = result ? -errno : 0;
	} while (result == -EEXIST);
	if (!result) {
		write_at(counter, &id, sizeof(id), 0);
		hold->file.id = id;
		hold->rings = true;
	}
	close(counter);
	return result;
}

int spool_publish(struct spool_hold *hold)
{
	return write_header(hold) ?: take_id(hold);
}

int spool_append(struct spool_hold *hold, const void *data, size_t len)
{
	uint64_t end = SPOOL_HEADER_SIZE + hold->file.size;
	int result = write_at(hold->fd, data, len, end);

	if (!result)
		hold->file.size += len;
	else if (ftruncate(hold->fd, (off_t)end))
		result = -errno;
	return result;
}

int spool_update(struct spool_hold *hold)
{
	return write_header(hold) ?: fdatasync(hold->fd) ? -errno : 0;
}

int spool_close(struct spool_hold *hold)
{
	/* The data is on disk before the header says so. */
	int result = hold->file.id && fdatasync(hold->fd) ? -errno : 0;

	hold->file.state = SPOOL_CLOSED;
	hold->file.rank = last_rank();
	result = result ?: spool_update(hold);
	if (!result && !hold->file.id)
		result = take_id(hold);
	if (!result && fsync(hold->spool))
		result = -errno;
	spool_release(hold);
	return result;
}

static bool read_header(struct spool_hold *hold)
{
	uint8_t bytes[SPOOL_HEADER_SIZE];

	for (int i = 0; i < HEADER_TRIES; i++) {
		if (pread(hold->fd, bytes, sizeof(bytes), 0) == sizeof(bytes) &&
		    header_decode(bytes, &hold->file))
			return true;
	}
	return false;
}

/* @has_writer was found before the header is read, so a file that closes meanwhile is closed. */
static int examine(struct spool_hold *hold, bool has_writer)
{
	struct spool_file *file = &hold->file;
	bool valid = read_header(hold);
	struct stat status;
	uint64_t size;

	if (fstat(hold->fd, &status))
		return -errno;
	if (!status.st_nlink || !S_ISREG(status.st_mode))
		return -ENOENT;
	size = status.st_size > SPOOL_HEADER_SIZE ? status.st_size - SPOOL_HEADER_SIZE : 0;
	if (!valid || file->size > size)
		*file = (struct spool_file){ .id = file->id, .state = SPOOL_DAMAGED, .size = size };
	if (file->state != SPOOL_OPEN)
		return 0;
	file->size = size - (file->queue == SPOOL_PRINTER ? 0 : size % CARD_SIZE);
	if (!has_writer) {
		file->state = SPOOL_INCOMPLETE;
		file->hold = true;
	}
	return 0;
}

static int open_file(int spool, uint64_t id, int flags, struct spool_hold *hold)
{
	char name[ID_TEXT_SIZE];

	*hold = (struct spool_hold){ .spool = spool, .file.id = id };
	hold->fd = openat(spool, id_text(id, name), flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
	return hold->fd < 0 ? -errno : 0;
}

int spool_take(int spool, uint64_t id, struct spool_hold *hold)
{
	int result = open_file(spool, id, O_RDWR, hold)	 ?:
			     set_lock(hold->fd, F_WRLCK) ?:
							   examine(hold, false);

	if (result)
		spool_release(hold);
	hold->rings = !result;
	return result;
}

int spool_look(int spool, uint64_t id, struct spool_hold *hold)
{
	struct flock lock = { .l_type = F_WRLCK };
	int result = open_file(spool, id, O_RDONLY, hold);

	if (!result && fcntl(hold->fd, F_OFD_GETLK, &lock))
		result = -errno;
	result = result ?: examine(hold, lock.l_type != F_UNLCK);
	if (result)
		spool_release(hold);
	hold->file.in_use = lock.l_type != F_UNLCK;
	return result;
}

int spool_read(const struct spool_hold *hold, uint64_t offset, void *data, size_t len)
{
	ssize_t done = pread(hold->fd, data, len, (off_t)(SPOOL_HEADER_SIZE + offset));

	if (done < 0)
		return -errno;
	return (size_t)done == len ? 0 : -EIO;
}

int spool_remove(struct spool_hold *hold)
{
	char name[ID_TEXT_SIZE];
	int result = unlinkat(hold->spool, id_text(hold->file.id, name), 0) ? -errno : 0;

	spool_release(hold);
	return result;
}
