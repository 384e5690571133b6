// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <stddef.h>
#include <string.h>
#include <zlib.h>

#include "spool/header.h"

#define VERSION 1
#define SECTOR_SIZE 512

static const char magic[8] = "ZASPOOL\n";

/* Numbers are little-endian, as the host is. Strings end with a zero byte. */
struct header {
	char magic[8];
	uint32_t version;
	uint32_t checksum; /* the CRC-32 of all that follows */
	uint64_t size; /* 0 while it is open */
	int64_t rank;
	int64_t created;
	uint8_t queue, state, class, copies, hold, submitted;
	uint8_t reserved[18];
	char name[SPOOL_NAME_SIZE];
	char owner[SPOOL_OWNER_SIZE];
	uint8_t reserved_2[128];

	/* This sector never changes. */
	char origin[SPOOL_OWNER_SIZE];
	uint8_t reserved_3[256];
};

_Static_assert(sizeof(struct header) == SPOOL_HEADER_SIZE, "the format is fixed");
_Static_assert(offsetof(struct header, origin) == SECTOR_SIZE, "a change is one sector");

static uint32_t checksum(const struct header *header)
{
	size_t start = offsetof(struct header, size);

	return crc32(0, (const uint8_t *)header + start, sizeof(*header) - start);
}

void header_encode(const struct spool_file *file, uint8_t bytes[SPOOL_HEADER_SIZE])
{
	struct header header = {
		.version = VERSION,
		.size = file->state == SPOOL_OPEN ? 0 : file->size,
		.rank = file->rank,
		.created = file->created,
		.queue = file->queue,
		.state = file->state,
		.class = file->class,
		.copies = file->copies,
		.hold = file->hold,
		.submitted = file->submitted,
	};

	memcpy(header.magic, magic, sizeof(magic));
	memccpy(header.name, file->name, '\0', sizeof(header.name));
	memccpy(header.owner, file->owner, '\0', sizeof(header.owner));
	memccpy(header.origin, file->origin, '\0', sizeof(header.origin));
	header.checksum = checksum(&header);
	memcpy(bytes, &header, sizeof(header));
}

static bool is_valid(const struct header *header)
{
	return !memcmp(header->magic, magic, sizeof(magic)) && header->version == VERSION &&
	       header->checksum == checksum(header) && header->queue <= SPOOL_PRINTER &&
	       header->state < SPOOL_DAMAGED && isalnum(header->class) && header->copies &&
	       !header->name[SPOOL_NAME_SIZE - 1] && !header->owner[SPOOL_OWNER_SIZE - 1] &&
	       !header->origin[SPOOL_OWNER_SIZE - 1];
}

bool header_decode(const uint8_t bytes[SPOOL_HEADER_SIZE], struct spool_file *file)
{
	struct header header;

	memcpy(&header, bytes, sizeof(header));
	if (!is_valid(&header))
		return false;
	file->size = header.size;
	file->rank = header.rank;
	file->created = header.created;
	file->queue = header.queue;
	file->state = header.state;
	file->class = (char)header.class;
	file->copies = header.copies;
	file->hold = header.hold;
	file->submitted = header.submitted;
	memcpy(file->name, header.name, sizeof(file->name));
	memcpy(file->owner, header.owner, sizeof(file->owner));
	memcpy(file->origin, header.origin, sizeof(file->origin));
	return true;
}
