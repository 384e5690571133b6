/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The state of a machine's parts, as bytes. Each part has one function for both directions, which
 * names its fields in order, so that saving and loading cannot drift apart.
 *
 * A number is stored in as many groups of seven bits as it needs, low ones first, so the format
 * does not depend on a field's type. What is loaded is not trusted: a number that indexes anything
 * has a limit. The first failure sticks, and every call after it does nothing.
 *
 * A new field needs a new ARCHIVE_VERSION, and is left out when @version is older.
 */
#ifndef MACHINE_ARCHIVE_H
#define MACHINE_ARCHIVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "config/error.h"

#define ARCHIVE_VERSION 2
/* Transient disks and shared segments. */
#define ARCHIVE_WITH_SHARING 2

/* It starts as zeros, but for what the first group says. */
struct archive {
	unsigned int version;
	bool loading; /* from the @len bytes at @data, which it does not own */
	bool clone; /* it is a named saved system's, which many guests load */
	uint64_t
		copy_time_ns; /* in saving such a one, the time of last change for its CKD copies */
	uint8_t *data;
	size_t len;

	size_t position; /* while loading */
	size_t room; /* while saving */
	int *files; /* those that must be on the host's disk before the state is */
	unsigned int nr_files;
	bool failed;
	struct error error;
};

/* Frees one that has been saved into. */
void archive_free(struct archive *archive);

#define archive_fail(archive, ...)                                    \
	do {                                                          \
		if (!(archive)->failed)                               \
			error_format(&(archive)->error, __VA_ARGS__); \
		(archive)->failed = true;                             \
	} while (0)
/* Fails unless what has been loaded is @sound. */
void archive_require(struct archive *archive, bool sound);

/* Whether what has been loaded so far is to be acted on. */
static inline bool archive_loaded(const struct archive *archive)
{
	return archive->loading && !archive->failed;
}

/* Returns the number that is loaded; or @value, when saving and after a failure. */
uint64_t archive_number(struct archive *archive, uint64_t value, uint64_t limit);

#define ARCHIVE_UP_TO(archive, field, limit)                             \
	do {                                                             \
		uint64_t number = archive_number(archive, field, limit); \
		if ((archive)->loading)                                  \
			(field) = number;                                \
	} while (0)
#define ARCHIVE(archive, field) ARCHIVE_UP_TO(archive, field, UINT64_MAX)

/* A number that loading needs to find unchanged. @what is as "the number of CPUs". */
void archive_same(struct archive *archive, uint64_t value, const char *what);

void archive_bytes(struct archive *archive, void *bytes, size_t len);
#define ARCHIVE_ARRAY(archive, array) archive_bytes(archive, array, sizeof(array))
/* The first @len bytes of @array, and that number. */
#define ARCHIVE_BUFFER(archive, array, len)                 \
	do {                                                \
		ARCHIVE_UP_TO(archive, len, sizeof(array)); \
		archive_bytes(archive, array, len);         \
	} while (0)

/* The place of the next @len bytes, to fill or to read before the next call. NULL on failure. */
void *archive_span(struct archive *archive, size_t len);

/* A string or NULL. Loading frees the old one, and allocates the new. */
void archive_text(struct archive *archive, char **text);
/* The same for an array of strings. */
void archive_words(struct archive *archive, char ***words, unsigned int *count);

/* A pair of libvmm's functions, such as vmm_machine_save_io() and vmm_machine_restore_io(). */
struct foreign_state {
	const char *name;
	long (*save)(void *object, void *state, size_t size);
	int (*restore)(void *object, const void *state, size_t size);
};

void archive_foreign(struct archive *archive, const struct foreign_state *kind, void *object);

enum file_use {
	FILE_READ,
	FILE_WRITTEN,
	FILE_SHARED, /* others may write to it */
};

/* An image whose contents the guest relies on. No @len means the whole file. */
struct archived_file {
	const char *path;
	int fd;
	enum file_use use;
	uint64_t offset, len;
};

/* Saves what the file is like now, and fails to load if it has changed. */
void archive_file(struct archive *archive, const struct archived_file *file);
/* Waits until those that the guest has written are on the host's disk. */
int archive_sync_files(const struct archive *archive, struct error *error);

/* The contents of a file. Loading sets *@fd to a new file in memory, or to -1. */
void archive_contents(struct archive *archive, int *fd);

#endif
