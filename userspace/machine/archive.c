// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "machine/archive.h"

#define FIRST_ROOM 65536
#define GROUP_BITS 7
#define MORE_GROUPS 0x80

void archive_free(struct archive *archive)
{
	while (archive->nr_files)
		close(archive->files[--archive->nr_files]);
	free(archive->files);
	free(archive->data);
}

void archive_require(struct archive *archive, bool sound)
{
	if (archive->loading && !sound)
		archive_fail(archive, "the state is damaged at byte %zu", archive->position);
}

static void *extend(struct archive *archive, size_t len)
{
	if (!archive->data || len > archive->room - archive->len) {
		size_t room = FIRST_ROOM + archive->len + archive->len / 2 + len;
		uint8_t *data = realloc(archive->data, room);

		if (!data) {
			archive_fail(archive, "out of memory");
			return NULL;
		}
		archive->data = data;
		archive->room = room;
	}
	archive->len += len;
	return archive->data + archive->len - len;
}

void *archive_span(struct archive *archive, size_t len)
{
	archive_require(archive, len <= archive->len - archive->position);
	if (archive->failed)
		return NULL;
	if (!archive->loading)
		return extend(archive, len);
	archive->position += len;
	return archive->data + archive->position - len;
}

void archive_bytes(struct archive *archive, void *bytes, size_t len)
{
	void *span = archive_span(archive, len);

	if (span)
		memcpy(archive->loading ? bytes : span, archive->loading ? span : bytes, len);
}

static void put_number(struct archive *archive, uint64_t value)
{
	do {
		uint8_t group = value % MORE_GROUPS | (value >= MORE_GROUPS ? MORE_GROUPS : 0);

		archive_bytes(archive, &group, 1);
		value >>= GROUP_BITS;
	} while (value);
}

static uint64_t get_number(struct archive *archive)
{
	uint8_t group = MORE_GROUPS;
	uint64_t value = 0;

	for (unsigned int shift = 0; shift < 64 && group & MORE_GROUPS; shift += GROUP_BITS) {
		archive_bytes(archive, &group, 1);
		value |= (uint64_t)(group % MORE_GROUPS) << shift;
	}
	archive_require(archive, !(group & MORE_GROUPS));
	return value;
}

uint64_t archive_number(struct archive *archive, uint64_t value, uint64_t limit)
{
	uint64_t loaded;

	if (!archive->loading) {
		put_number(archive, value);
		return value;
	}
	loaded = get_number(archive);
	archive_require(archive, loaded <= limit);
	return archive->failed ? value : loaded;
}

void archive_same(struct archive *archive, uint64_t value, const char *what)
{
	uint64_t saved = archive_number(archive, value, UINT64_MAX);

	if (saved != value)
		archive_fail(archive, "%s is %" PRIu64 ", and was %" PRIu64 " at the save", what,
			     value, saved);
}

/* Its size counts a zero byte that is not stored, and is 0 for NULL. */
void archive_text(struct archive *archive, char **text)
{
	size_t size = archive_number(archive, *text ? strlen(*text) + 1 : 0, SIZE_MAX);
	char *span = archive_span(archive, size ? size - 1 : 0);

	if (span && !archive->loading && *text)
		memcpy(span, *text, size - 1);
	if (!span || !archive->loading)
		return;
	free(*text);
	*text = size ? strndup(span, size - 1) : NULL;
	if (size && !*text)
		archive_fail(archive, "out of memory");
}

void archive_words(struct archive *archive, char ***words, unsigned int *count)
{
	unsigned int wanted = archive_number(archive, *count, UINT16_MAX);

	if (archive_loaded(archive)) {
		while (*count)
			free((*words)[--*count]);
		free(*words);
		*words = calloc(wanted + 1, sizeof(**words));
		if (*words)
			*count = wanted;
		else
			archive_fail(archive, "out of memory");
	}
	for (unsigned int i = 0; i < *count; i++) {
		archive_text(archive, &(*words)[i]);
		archive_require(archive, (*words)[i]);
	}
}

static long save_foreign(struct archive *archive, const struct foreign_state *kind, void *object)
{
	long size = kind->save(object, NULL, 0), saved;
	void *span;

	if (size < 0)
		return size;
	put_number(archive, size);
	span = archive_span(archive, size);
	saved = span ? kind->save(object, span, size) : size;
	return saved < 0 || saved == size ? saved : -EBUSY;
}

static long load_foreign(struct archive *archive, const struct foreign_state *kind, void *object)
{
	size_t size = get_number(archive);
	const void *span = archive_span(archive, size);

	return span ? kind->restore(object, span, size) : 0;
}

void archive_foreign(struct archive *archive, const struct foreign_state *kind, void *object)
{
	long result = (archive->loading ? load_foreign : save_foreign)(archive, kind, object);

	if (result == -EPROTO)
		archive_fail(archive, "the state of %s is from a newer zassist", kind->name);
	else if (result == -EINVAL && archive->loading)
		archive_fail(archive, "the state of %s does not fit this machine", kind->name);
	else if (result < 0)
		archive_fail(archive, "the state of %s: %s", kind->name, strerror((int)-result));
}
