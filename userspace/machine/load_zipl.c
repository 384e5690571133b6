// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The boot map that zipl writes in its SCSI layout. Block 0 points at a table of programs; a program
 * is a table of components; and a component is a chain of tables that list its runs of blocks.
 */
#include <string.h>

#include "machine/bytes.h"
#include "machine/ipl.h"

#define MAGIC "zIPL"
#define MAX_BLOCK_SIZE 4096

/* A pointer to a run of blocks. It is all zeros at the end of a list. */
#define POINTER_BLOCK 0
#define POINTER_BLOCK_SIZE 8
#define POINTER_MORE_BLOCKS 10
#define POINTER_SIZE 16

#define RECORD_PROGRAMS 16 /* the pointer in block 0 */

/* It begins with a pointer. The first in a table is a header instead. */
#define COMPONENT_TYPE 23
#define COMPONENT_ADDRESS 24 /* or the PSW */
#define COMPONENT_SIZE 32

enum component_type {
	COMPONENT_EXECUTE = 1,
	COMPONENT_LOAD,
	COMPONENT_SIGNATURE
};

struct map {
	struct disk *disk;
	struct storage *storage;
	size_t block_size;
	struct error *error;
};

static int damaged(const struct map *map, const char *what)
{
	return fail(map->error, "%s: the boot map is damaged: %s", disk_path(map->disk), what);
}

static int read_blocks(const struct map *map, uint64_t block, void *to, uint64_t len)
{
	uint64_t size = disk_blocks(map->disk) * DISK_BLOCK_SIZE;
	int result;

	if (block > size / map->block_size || len > size - block * map->block_size)
		return damaged(map, "it points past the end of the disk");
	result = disk_read(map->disk, to, len, block * map->block_size);
	return result ? fail(map->error, "%s: %s", disk_path(map->disk), strerror(-result)) : 0;
}

static bool is_null(const uint8_t *pointer)
{
	return !get_be(pointer + POINTER_BLOCK, 8);
}

static int read_table(const struct map *map, const uint8_t *pointer, uint8_t *table)
{
	return read_blocks(map, get_be(pointer + POINTER_BLOCK, 8), table, map->block_size);
}

static int read_marked_table(const struct map *map, const uint8_t *pointer, uint8_t *table)
{
	if (read_table(map, pointer, table))
		return -1;
	return memcmp(table, MAGIC, strlen(MAGIC)) ? damaged(map, "a table lacks its mark") : 0;
}

/* Every table but the last loads something, so the end of storage ends a chain that loops. */
static int load_component(const struct map *map, const uint8_t *component)
{
	uint64_t address = get_be(component + COMPONENT_ADDRESS, 8);
	uint8_t table[MAX_BLOCK_SIZE];
	const uint8_t *link = table + map->block_size - POINTER_SIZE;

	for (const uint8_t *next = component; !is_null(next); next = link) {
		if (read_table(map, next, table))
			return -1;
		for (const uint8_t *run = table; run < link; run += POINTER_SIZE) {
			uint64_t len = (get_be(run + POINTER_MORE_BLOCKS, 2) + 1) * map->block_size;

			if (is_null(run))
				return 0;
			if (!storage_holds(map->storage, address, len))
				return fail(
					map->error,
					"%s: the boot program does not fit in %llu KiB of storage",
					disk_path(map->disk), map->storage->size / KIB);
			if (read_blocks(map, get_be(run + POINTER_BLOCK, 8),
					map->storage->base + address, len))
				return -1;
			address += len;
		}
	}
	return 0;
}

static int load_program(const struct map *map, const uint8_t *pointer)
{
	uint8_t table[MAX_BLOCK_SIZE];

	if (read_marked_table(map, pointer, table))
		return -1;
	for (size_t at = COMPONENT_SIZE; at < map->block_size; at += COMPONENT_SIZE) {
		const uint8_t *component = table + at;
		enum component_type type = component[COMPONENT_TYPE];

		if (type == COMPONENT_EXECUTE) {
			memcpy(map->storage->base, component + COMPONENT_ADDRESS, 8);
			return 0;
		}
		if (type != COMPONENT_LOAD && type != COMPONENT_SIGNATURE)
			break;
		if (type == COMPONENT_LOAD && load_component(map, component))
			return -1;
	}
	return damaged(map, "a program has no entry point");
}

int zipl_load(struct disk *disk, unsigned int entry, struct storage *storage, struct error *error)
{
	struct map map = { disk, storage, DISK_BLOCK_SIZE, error };
	uint8_t record[DISK_BLOCK_SIZE] = { 0 }, programs[MAX_BLOCK_SIZE];
	size_t at = (entry + 1ULL) * POINTER_SIZE;

	if (disk_blocks(disk) && read_blocks(&map, 0, record, sizeof(record)))
		return -1;
	if (memcmp(record, MAGIC, strlen(MAGIC)) != 0)
		return fail(error, "%s: cannot be booted: it has no boot record from zipl",
			    disk_path(disk));
	map.block_size = get_be(record + RECORD_PROGRAMS + POINTER_BLOCK_SIZE, 2);
	if (!map.block_size || map.block_size % DISK_BLOCK_SIZE || map.block_size > MAX_BLOCK_SIZE)
		return damaged(&map, "its block size is not valid");
	if (read_marked_table(&map, record + RECORD_PROGRAMS, programs))
		return -1;
	if (at >= map.block_size || is_null(programs + at))
		return fail(error, "%s: the boot menu has no entry %u", disk_path(disk), entry);
	return load_program(&map, programs + at);
}
