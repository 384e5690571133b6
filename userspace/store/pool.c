// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "config/state_folder.h"
#include "store/format.h"
#include "store/pool.h"

const char *const pool_names[NR_POOLS + 1] = { "saved", "shared", "systems", "temporary", NULL };

/* A draft's name begins with a dot. */
static bool is_entry_name(const char *name)
{
	return *name && *name != '.' && !strchr(name, '/') && strlen(name) <= NAME_MAX;
}

int pool_path(const char *state, enum pool pool, const char *name, char path[PATH_MAX],
	      struct error *error)
{
	if (name && !is_entry_name(name))
		return fail(error, "'%.100s' cannot be the name of a segment", name);
	if (snprintf(path, PATH_MAX, "%s/%s%s%s", state, pool_names[pool], name ? "/" : "",
		     name ?: "") >= PATH_MAX)
		return fail(error, "the state folder's path is too long");
	return 0;
}

static bool is_in_use(int fd)
{
	struct flock range = { .l_type = F_WRLCK };

	return !fcntl(fd, F_OFD_GETLK, &range) && range.l_type != F_UNLCK;
}

bool pool_find(const char *state, enum pool pool, const char *name, struct pool_entry *entry)
{
	char path[PATH_MAX];
	struct header header;
	struct error ignored;
	struct stat status;
	int fd;

	if (pool_path(state, pool, name, path, &ignored) || stat(path, &status) ||
	    !S_ISREG(status.st_mode))
		return false;
	*entry = (struct pool_entry){ .capacity = status.st_size,
				      .length = status.st_size,
				      .changed = status.st_mtime,
				      .allocation = status.st_blocks * DEV_BSIZE };
	strcpy(entry->name, name);
	fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return true;
	entry->in_use = is_in_use(fd);
	/* What a disk holds is its guest's to choose. */
	if (!strchr(name, DISK_SEPARATOR) && !header_read(fd, path, &header, &ignored)) {
		memcpy(entry->identity, header.version.identity, UUID_SIZE);
		entry->shared = header.kind == SEGMENT_SHARED;
		entry->address = header.address;
		entry->capacity = header.size;
	}
	close(fd);
	return true;
}

int pool_list(const char *state, enum pool pool, struct pool_entry **entries, struct error *error)
{
	char path[PATH_MAX];
	struct dirent **names;
	int nr_names, count = 0;

	*entries = NULL;
	if (pool_path(state, pool, NULL, path, error))
		return -1;
	nr_names = scandir(path, &names, NULL, alphasort);
	if (nr_names < 0)
		return errno == ENOENT ? 0 : fail(error, "%.900s: %s", path, strerror(errno));
	*entries = calloc(nr_names + 1, sizeof(**entries));
	for (int i = 0; i < nr_names; i++) {
		count += *entries && pool_find(state, pool, names[i]->d_name, *entries + count);
		free(names[i]);
	}
	free(names);
	return *entries ? count : fail(error, "out of memory");
}

static bool is_part_of(const char *part, const char *whole)
{
	size_t len = strlen(whole);

	return !strncmp(part, whole, len) && (!part[len] || part[len] == DISK_SEPARATOR);
}

/* The lock keeps a new user out until the name has gone. */
static int remove_unused(const char *state, enum pool pool, const char *name, struct error *error)
{
	char path[PATH_MAX];
	int fd, code;

	if (pool_path(state, pool, name, path, error))
		return -1;
	fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	code = fd < 0 ? errno : file_lock(fd, LOCK_USE, true);
	if (!code && unlink(path))
		code = errno;
	if (fd >= 0)
		close(fd);
	if (code == EAGAIN)
		return fail(error, "%s is in use", name);
	return code ? fail(error, "%.900s: %s", path, strerror(code)) : 0;
}

static int check_deletion(const struct pool_entry *entries, int count, const char *name,
			  struct error *error)
{
	for (const struct pool_entry *entry = entries; entry < entries + count; entry++) {
		if (is_part_of(entry->name, name) && entry->in_use)
			return fail(error, "%s is in use", name);
		if (is_part_of(name, entry->name) && strcmp(name, entry->name) != 0)
			return fail(error, "%s is a disk of %s, and goes with it", name,
				    entry->name);
	}
	return 0;
}

/* Those that are part of @whole; with NULL, all. */
static void remove_all_unused(const char *state, enum pool pool, const char *whole)
{
	struct pool_entry *entries;
	struct error ignored;
	int count = pool_list(state, pool, &entries, &ignored);

	for (int i = 0; i < count; i++) {
		if (!whole ||
		    (is_part_of(entries[i].name, whole) && entries[i].name[strlen(whole)]))
			remove_unused(state, pool, entries[i].name, &ignored);
	}
	free(entries);
}

void pool_delete_disks(const char *state, const char *system)
{
	remove_all_unused(state, POOL_SYSTEMS, system);
}

int pool_delete(const char *state, enum pool pool, const char *name, struct error *error)
{
	struct pool_entry *entries;
	int count = pool_list(state, pool, &entries, error);
	int result = count < 0 ? -1 : check_deletion(entries, count, name, error);

	free(entries);
	if (result || remove_unused(state, pool, name, error))
		return -1;
	remove_all_unused(state, pool, name);
	return 0;
}

int pools_create(const char *state, struct error *error)
{
	char path[PATH_MAX];

	for (enum pool pool = 0; pool < NR_POOLS; pool++) {
		if (pool_path(state, pool, NULL, path, error) || make_folders(path, error))
			return -1;
	}
	return 0;
}

void pools_tidy(const char *state)
{
	remove_all_unused(state, POOL_TEMPORARY, NULL);
}
