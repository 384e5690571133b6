// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The spool as a whole: its list of files, and the guests' bells. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "spool/spool.h"

#define BELL_PREFIX "bell-"
#define BELL_NAME_SIZE (sizeof(BELL_PREFIX) + 16)

int spool_open(int state_fd)
{
	int fd;

	if (!mkdirat(state_fd, SPOOL_FOLDER, 0700))
		fsync(state_fd);
	fd = openat(state_fd, SPOOL_FOLDER, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return fd < 0 ? -errno : fd;
}

/* Stops at the first result that is not 0. */
static int for_each_entry(int spool, int (*each)(int spool, const char *name, void *context),
			  void *context)
{
	int fd = openat(spool, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC), result = 0;
	DIR *folder = fd < 0 ? NULL : fdopendir(fd);

	if (!folder) {
		result = -errno;
		if (fd >= 0)
			close(fd);
		return result;
	}
	for (const struct dirent *entry; !result && (entry = readdir(folder));)
		result = each(spool, entry->d_name, context);
	closedir(folder);
	return result;
}

struct list {
	const char *guest;
	struct spool_file *files;
	size_t count, room;
};

static int add_file(int spool, const char *name, void *context)
{
	struct list *list = context;
	struct spool_hold hold;
	uint64_t id;
	int result;

	if (*name == '0' || !scan_number(&name, 10, &id) || *name)
		return 0;
	result = spool_look(spool, id, &hold);
	if (result)
		return result == -ENOENT || result == -ELOOP ? 0 : result;
	spool_release(&hold);
	if (list->guest && strcmp(hold.file.owner, list->guest) != 0 &&
	    strcmp(hold.file.origin, list->guest) != 0)
		return 0;
	if (list->count == list->room) {
		struct spool_file *files;

		list->room = 2 * list->room + 16;
		files = reallocarray(list->files, list->room, sizeof(*files));
		if (!files)
			return -ENOMEM;
		list->files = files;
	}
	list->files[list->count++] = hold.file;
	return 0;
}

static int by_rank(const void *left, const void *right)
{
	const struct spool_file *a = left, *b = right;

	if (a->rank != b->rank)
		return a->rank < b->rank ? -1 : 1;
	return (a->id > b->id) - (a->id < b->id);
}

ssize_t spool_list(int spool, const char *guest, struct spool_file **files)
{
	struct list list = { .guest = guest };
	int result = for_each_entry(spool, add_file, &list);

	if (result) {
		free(list.files);
		list.files = NULL;
	} else if (list.files) {
		qsort(list.files, list.count, sizeof(*list.files), by_rank);
	}
	*files = list.files;
	return result ?: (ssize_t)list.count;
}

int spool_charge(int spool, const char *guest, struct spool_charge *charge)
{
	struct spool_file *files;
	ssize_t count = spool_list(spool, guest, &files);

	*charge = (struct spool_charge){ 0 };
	for (ssize_t i = 0; i < count; i++) {
		if (strcmp(files[i].origin, guest) != 0)
			continue;
		charge->bytes += SPOOL_HEADER_SIZE + files[i].size;
		charge->files++;
	}
	free(files);
	return count < 0 ? (int)count : 0;
}

/* No name that a user chose is ever part of a path. */
static char *bell_name(const char *guest, char name[BELL_NAME_SIZE])
{
	const uint8_t *bytes = (const uint8_t *)guest;

	snprintf(name, BELL_NAME_SIZE, BELL_PREFIX "%08x%08x",
		 (uint32_t)crc32(0, bytes, strlen(guest)),
		 (uint32_t)adler32(1, bytes, strlen(guest)));
	return name;
}

/* Open for both, a FIFO gives neither an end of file nor SIGPIPE. */
static int open_bell(int spool, const char *name)
{
	int fd = openat(spool, name, O_RDWR | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC);

	return fd < 0 ? -errno : fd;
}

int spool_bell_open(int spool, const char *guest)
{
	char name[BELL_NAME_SIZE];

	unlinkat(spool, bell_name(guest, name), 0);
	return mkfifoat(spool, name, 0600) ? -errno : open_bell(spool, name);
}

void spool_bell_close(int spool, const char *guest, int fd)
{
	char name[BELL_NAME_SIZE];

	unlinkat(spool, bell_name(guest, name), 0);
	close(fd);
}

/* A bell that is full is ringing already. */
static int ring(int spool, const char *name, void *unused)
{
	int fd = strncmp(name, BELL_PREFIX, strlen(BELL_PREFIX)) ? -1 : open_bell(spool, name);

	if (fd >= 0) {
		(void)!write(fd, "", 1);
		close(fd);
	}
	return 0;
}

void spool_ring(int spool, const char *guest)
{
	char name[BELL_NAME_SIZE];

	ring(spool, bell_name(guest, name), NULL);
}

void spool_ring_all(int spool)
{
	for_each_entry(spool, ring, NULL);
}
