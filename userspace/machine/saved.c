// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A saved state's block: a header, and the archive as a zlib stream, which has its own checksum.
 * The archive begins with the guest's definition.
 */
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "machine/bytes.h"
#include "machine/meter.h"
#include "machine/saving.h"

static const char magic[8] = "ZASAVED\n";

#define HEADER_VERSION 8
#define HEADER_LENGTH 12 /* of the archive */
#define HEADER_SIZE 20

/* No zlib stream is smaller than its data by more. */
#define MAX_RATIO 1032

void definition_transfer(struct saved_definition *definition, struct archive *archive)
{
	archive_text(archive, &definition->xml);
	archive_text(archive, &definition->folder);
	archive_text(archive, &definition->file);
	archive_words(archive, &definition->settings, &definition->nr_settings);
	ARCHIVE(archive, definition->paused);
}

void saved_definition_free(struct saved_definition *definition)
{
	while (definition->nr_settings)
		free(definition->settings[--definition->nr_settings]);
	free(definition->settings);
	free(definition->file);
	free(definition->folder);
	free(definition->xml);
}

void *saved_pack(const struct archive *archive, size_t *len, struct error *error)
{
	uLongf packed = compressBound(archive->len);
	uint8_t *block = malloc(HEADER_SIZE + packed);

	if (!block || compress2(block + HEADER_SIZE, &packed, archive->data, archive->len,
				Z_BEST_SPEED) != Z_OK) {
		free(block);
		error_format(error, "out of memory");
		return NULL;
	}
	memcpy(block, magic, sizeof(magic));
	put_be(block + HEADER_VERSION, 4, archive->version);
	put_be(block + HEADER_LENGTH, 8, archive->len);
	*len = HEADER_SIZE + packed;
	return block;
}

static int unpack(struct archive *archive, const uint8_t *block, size_t len, struct error *error)
{
	uLongf unpacked;

	if (len < HEADER_SIZE || memcmp(block, magic, sizeof(magic)) != 0)
		return fail(error, "it is a segment, but not a saved guest");
	archive->loading = true;
	archive->version = get_be(block + HEADER_VERSION, 4);
	archive->len = unpacked = get_be(block + HEADER_LENGTH, 8);
	if (archive->version > ARCHIVE_VERSION)
		return fail(
			error,
			"it is from a newer zassist: its state has version %u, and this one knows %d",
			archive->version, ARCHIVE_VERSION);
	if (!archive->version || !archive->len || archive->len / MAX_RATIO > len)
		return fail(error, "the header of its state is damaged");
	archive->data = malloc(archive->len);
	if (!archive->data)
		return fail(error, "out of memory");
	if (uncompress(archive->data, &unpacked, block + HEADER_SIZE, len - HEADER_SIZE) != Z_OK ||
	    unpacked != archive->len)
		return fail(error, "its state has been altered: the checksum is wrong");
	return 0;
}

static int read_block(struct saved *saved, struct error *error)
{
	struct archive *archive = &saved->archive;
	size_t len;
	const void *block = segment_state(saved->segment, &len);
	struct error cause;

	if (unpack(archive, block, len, &cause))
		return fail(error, "%s: %s", saved->path, cause.text);
	definition_transfer(&saved->definition, archive);
	return archive->failed ? fail(error, "%s: %s", saved->path, archive->error.text) : 0;
}

struct saved *saved_open(const char *path, struct error *error)
{
	struct meter meter = { .activity = "checking the saved state" };
	struct saved *saved = calloc(1, sizeof(*saved));

	if (saved)
		saved->path = strdup(path);
	if (saved && saved->path)
		saved->segment =
			segment_open(path, &(struct progress){ meter_report, &meter }, error);
	else
		error_format(error, "out of memory");
	if (saved && saved->segment && !read_block(saved, error))
		return saved;
	saved_close(saved);
	return NULL;
}

void saved_close(struct saved *saved)
{
	if (!saved)
		return;
	if (saved->segment)
		segment_close(saved->segment);
	saved_definition_free(&saved->definition);
	archive_free(&saved->archive);
	free(saved->path);
	free(saved);
}

const struct saved_definition *saved_definition(const struct saved *saved)
{
	return &saved->definition;
}
