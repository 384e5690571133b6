// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A block is one or more chunks. Each has a header: its length and that of the chunk before, low
 * byte first, and two bytes of flags. A block is compressed before it is cut into chunks.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "formats/tape.h"

#define CHUNK_HEADER_SIZE 6

#define FLAG_FIRST 0x8000
#define FLAG_MARK 0x4000
#define FLAG_LAST 0x2000
#define FLAG_METHOD 0x0300
#define FLAG_METHOD_SHIFT 8
#define FLAG_OTHER_ZLIB 0x0080 /* as Bus-Tech's appliances say it */

struct chunk {
	uint16_t len;
	uint16_t previous_len;
	uint16_t flags;
};

static int damaged(const struct tape *tape, uint64_t offset, const char *cause, struct error *error)
{
	return medium_fail(&tape->file, error, "block %u, at byte %" PRIu64 ": %s",
			   tape->position.block + 1, offset, cause);
}

static int read_chunk(const struct tape *tape, uint64_t offset, struct chunk *chunk,
		      struct error *error)
{
	uint8_t header[CHUNK_HEADER_SIZE];

	if (offset + sizeof(header) > tape->file.size)
		return damaged(tape, offset, "the file is cut short", error);
	if (medium_read(&tape->file, offset, header, sizeof(header), error))
		return -1;
	*chunk = (struct chunk){ get_field(header, 2, LOW_FIRST),
				 get_field(header + 2, 2, LOW_FIRST),
				 get_field(header + 4, 2, HIGH_FIRST) };
	if (offset + sizeof(header) + chunk->len > tape->file.size)
		return damaged(tape, offset, "the file is cut short", error);
	return 0;
}

/* Some programs flag a tape mark only by its length of zero. */
static bool is_mark(const struct chunk *chunk)
{
	return !chunk->len;
}

/* So that a write at load point cannot wipe out a file that was named by mistake. */
static int check_start(const struct tape *tape, struct error *error)
{
	uint8_t header[CHUNK_HEADER_SIZE] = { 0 };
	unsigned int flags;

	if (!tape->file.size)
		return 0;
	if (medium_read(&tape->file, 0, header, MIN(sizeof(header), tape->file.size), error))
		return -1;
	flags = get_field(header + 4, 2, HIGH_FIRST);
	if (get_field(header + 2, 2, LOW_FIRST) || !(flags & (FLAG_FIRST | FLAG_MARK)))
		return medium_fail(&tape->file, error, "is not an AWS or HET tape image");
	return 0;
}

int tape_open(struct tape *tape, const char *path, bool read_only, struct error *error)
{
	const char *suffix = strrchr(path, '.');

	*tape = (struct tape){ .chunk_size = TAPE_MAX_CHUNK };
	if (suffix && !strcasecmp(suffix, ".het"))
		tape->compression = COMPRESS_ZLIB;
	if (medium_open(&tape->file, path, read_only ? MEDIUM_READ : MEDIUM_WRITE_IF_ALLOWED,
			error))
		return -1;
	tape->stored = malloc(TAPE_MAX_BLOCK);
	if (tape->stored ? !check_start(tape, error) : !fail(error, "out of memory"))
		return 0;
	tape_close(tape);
	return -1;
}

void tape_close(struct tape *tape)
{
	medium_close(&tape->file);
	free(tape->stored);
	*tape = (struct tape){ 0 };
}

enum tape_result tape_read(struct tape *tape, uint8_t *to, size_t *len, struct error *error)
{
	uint64_t start = tape->position.offset, offset = start;
	struct chunk chunk;
	size_t total = 0;

	if (start >= tape->file.size)
		return TAPE_END;
	do {
		if (read_chunk(tape, offset, &chunk, error))
			return TAPE_FAILED;
		if (is_mark(&chunk) ?
			    total != 0 :
			    chunk.flags & FLAG_MARK || !(chunk.flags & FLAG_FIRST) == !total)
			return damaged(tape, offset, "its header is damaged", error);
		if (total + chunk.len > TAPE_MAX_BLOCK)
			return damaged(tape, start, "it is longer than 256 KiB", error);
		offset += CHUNK_HEADER_SIZE;
		if (to && medium_read(&tape->file, offset, tape->stored + total, chunk.len, error))
			return TAPE_FAILED;
		offset += chunk.len;
		total += chunk.len;
	} while (total && !(chunk.flags & FLAG_LAST));

	if (to && total) {
		enum compression method = (chunk.flags & FLAG_METHOD) >> FLAG_METHOD_SHIFT;
		ssize_t expanded = expand(chunk.flags & FLAG_OTHER_ZLIB ? COMPRESS_ZLIB : method,
					  to, TAPE_MAX_BLOCK, tape->stored, total);

		if (expanded < 0)
			return damaged(tape, start, "its compressed data is damaged", error);
		*len = expanded;
	}
	tape->position = (struct tape_position){ offset, tape->position.block + 1, chunk.len };
	return total ? TAPE_BLOCK : TAPE_MARK;
}

enum tape_result tape_back(struct tape *tape, struct error *error)
{
	struct tape_position position = tape->position;
	struct chunk chunk;

	if (!position.offset)
		return TAPE_END;
	do {
		uint64_t step = CHUNK_HEADER_SIZE + position.last_chunk;

		if (step > position.offset ||
		    read_chunk(tape, position.offset - step, &chunk, error) ||
		    chunk.len != position.last_chunk)
			return damaged(tape, position.offset,
				       "the length of the block before it is wrong", error);
		position.offset -= step;
		position.last_chunk = chunk.previous_len;
	} while (!is_mark(&chunk) && !(chunk.flags & FLAG_FIRST));
	position.block--;
	tape->position = position;
	return is_mark(&chunk) ? TAPE_MARK : TAPE_BLOCK;
}

int tape_erase(struct tape *tape, struct error *error)
{
	return medium_truncate(&tape->file, tape->position.offset, error);
}

int tape_write(struct tape *tape, const uint8_t *from, size_t len, struct error *error)
{
	struct tape_position position = tape->position;
	unsigned int flags = FLAG_MARK;
	struct error ignored;
	size_t done = 0;

	if (tape_erase(tape, error))
		return -1;
	if (len)
		flags = FLAG_FIRST |
			squeeze(tape->compression, tape->level, tape->stored, from, &len)
				<< FLAG_METHOD_SHIFT;
	do {
		size_t step = MIN(len - done, tape->chunk_size);
		uint8_t chunk[CHUNK_HEADER_SIZE + TAPE_MAX_CHUNK];

		if (len && done + step == len)
			flags |= FLAG_LAST;
		put_field(chunk, 2, LOW_FIRST, step);
		put_field(chunk + 2, 2, LOW_FIRST, position.last_chunk);
		put_field(chunk + 4, 2, HIGH_FIRST, flags);
		memcpy(chunk + CHUNK_HEADER_SIZE, tape->stored + done, step);
		if (medium_write(&tape->file, position.offset, chunk, CHUNK_HEADER_SIZE + step,
				 error)) {
			tape_erase(tape, &ignored);
			return -1;
		}
		position.offset += CHUNK_HEADER_SIZE + step;
		position.last_chunk = step;
		flags &= ~FLAG_FIRST;
		done += step;
	} while (done < len);
	position.block++;
	tape->position = position;
	return 0;
}
