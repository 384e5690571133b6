/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * How a batch of programs goes to a runner on another emulator, and how their results come back.
 * All numbers are big-endian. A batch is followed by its requests; each request or reply is
 * followed by the blocks in which its area differs from the pristine one.
 */
#ifndef SELFTESTS_INSN_EXCHANGE_H
#define SELFTESTS_INSN_EXCHANGE_H

#include "layout.h"

#define BLOCK_SIZE 128
#define BLOCK_WORDS (BLOCK_SIZE / 8)
#define PREFIX_SIZE 0x160 /* as far as the old PSWs */

/* Where the bare runner has its code, its stack, its batch and its replies. */
#define BARE_CODE 0x2000
#define BARE_STACK 0x10000
#define BARE_BATCH 0x100000
#define BARE_REPLIES 0x4000000
#define BARE_SIZE 0x8000000

#ifndef __ASSEMBLER__
struct batch {
	uint64_t count;
	uint64_t pristine[AREA_SIZE / 8];
};

struct request {
	struct snapshot start;
	uint64_t cr0, cr1, cr7, cr8;
};

struct reply {
	struct snapshot end; /* from Linux, the code is a signal and the detail its si_code */
	uint8_t prefix[PREFIX_SIZE]; /* from the bare runner, in place of the PSW and the codes */
};

/* A list of blocks ends with an offset of END_OF_BLOCKS, and nothing after it. */
struct block {
	uint64_t offset;
	uint64_t words[BLOCK_WORDS];
};

#define END_OF_BLOCKS (~0ULL)

static inline uint64_t big_endian(uint64_t value)
{
	return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? value : __builtin_bswap64(value);
}

/* Both return the address after the list. */
static inline const void *apply_blocks(uint64_t *area, const struct block *block)
{
	for (; block->offset != END_OF_BLOCKS; block++)
		for (unsigned int i = 0; i < BLOCK_WORDS; i++)
			area[big_endian(block->offset) / 8 + i] = block->words[i];
	return &block->offset + 1;
}

/* Leaves @area pristine. */
static inline void *collect_blocks(uint64_t *area, const uint64_t *pristine, struct block *block)
{
	for (unsigned int first = 0; first < AREA_SIZE / 8; first += BLOCK_WORDS) {
		uint64_t changes = 0;

#pragma GCC unroll 16
		for (unsigned int i = 0; i < BLOCK_WORDS; i++)
			changes |= area[first + i] ^ pristine[first + i];
		if (!changes)
			continue;
		block->offset = big_endian(8 * first);
		for (unsigned int i = 0; i < BLOCK_WORDS; i++) {
			block->words[i] = area[first + i];
			area[first + i] = pristine[first + i];
		}
		block++;
	}
	block->offset = END_OF_BLOCKS;
	return &block->offset + 1;
}
#endif

#endif
