/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* AWS tape images, and HET images, which are the same with compressed blocks. */
#ifndef FORMATS_TAPE_H
#define FORMATS_TAPE_H

#include "formats/compress.h"
#include "formats/medium.h"

#define TAPE_MAX_BLOCK (256 * 1024)
#define TAPE_MAX_CHUNK 0xffff

enum tape_result {
	TAPE_FAILED = -1, /* and the tape has not moved */
	TAPE_BLOCK,
	TAPE_MARK,
	TAPE_END, /* there is nothing more in this direction */
};

struct tape_position {
	uint64_t offset;
	uint32_t block; /* how many blocks and marks lie before it */
	uint16_t last_chunk; /* the length of the chunk before it */
};

struct tape {
	struct medium file;
	struct tape_position
		position; /* all zero at load point; any earlier value may be put back */
	enum compression compression; /* these three are for writing */
	int level;
	size_t chunk_size;
	uint8_t *stored; /* a block as the file has it */
};

/* Blocks are written with zlib if the name ends in .het, and otherwise as they are. */
int tape_open(struct tape *tape, const char *path, bool read_only, struct error *error);
void tape_close(struct tape *tape);

/* @to has room for TAPE_MAX_BLOCK, or is NULL to pass over the block. */
enum tape_result tape_read(struct tape *tape, uint8_t *to, size_t *len, struct error *error);
enum tape_result tape_back(struct tape *tape, struct error *error);

/* A @len of zero writes a tape mark. As on a real tape, whatever followed is lost. */
int tape_write(struct tape *tape, const uint8_t *from, size_t len, struct error *error);
int tape_erase(struct tape *tape, struct error *error);

#endif
