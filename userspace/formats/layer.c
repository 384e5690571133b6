// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The file is two headers, a directory of tables, and then tables, units and gaps in any order. A
 * table has the offset and length of 256 units. The first byte of a stored unit says how the part
 * after its header is compressed.
 *
 * Nothing that the tables reach is ever overwritten. A unit goes into a gap, and then one write
 * that lies within a sector points to it, so the process can be killed at any moment. The free list
 * is written for Hercules but never read: the gaps are whatever the tables leave.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "formats/compress.h"
#include "formats/layer.h"

#define HEADER_KIND 4 /* in the magic: C or S */
#define HEADER_OPTIONS 515
#define HEADER_NR_TABLES 516
#define HEADER_TABLE_ENTRIES 520
#define HEADER_SIZE 524
#define HEADER_USED 528
#define HEADER_FREE_LIST 532
#define HEADER_FREE_TOTAL 536
#define HEADER_FREE_LARGEST 540
#define HEADER_NR_GAPS 544
#define HEADER_SLACK 548
#define HEADER_DISK_SIZE 552
#define HEADER_EMPTY_TRACK 556
#define HEADER_COMPRESSION 557
#define HEADER_LEVEL 558
#define DIRECTORY (2 * IMAGE_HEADER_SIZE)

#define OPTION_HIGH_FIRST 0x02
#define OPTION_UNCHECKED 0x40 /* written since Hercules last checked it */
#define OPTION_OPEN 0x80

#define TABLE_ENTRIES 256
#define ENTRY_SIZE 8
#define TABLE_SIZE (TABLE_ENTRIES * ENTRY_SIZE)
#define SECTOR_SIZE 512

/* Offsets that are none. With the first, an entry's length is an enum empty_track. */
#define EMPTY 0
#define BELOW 0xffffffff

static const uint8_t free_list_magic[] = { 'F', 'R', 'E', 'E', '_', 'B', 'L', 'K' };

struct table {
	uint8_t entries[TABLE_ENTRIES][ENTRY_SIZE];
};

struct entry {
	uint32_t offset;
	uint16_t len;
	uint16_t room;
};

/* A table or a unit, while the file is checked. */
struct claim {
	struct extent extent;
	uint32_t unit;
};

static bool is_stored(uint32_t offset)
{
	return offset != EMPTY && offset != BELOW;
}

static uint32_t table_offset(const struct layer *layer, uint32_t unit)
{
	return get_field(layer->directory + unit / TABLE_ENTRIES * 4, 4, layer->order);
}

static uint32_t directory_end(const struct layer *layer)
{
	return DIRECTORY + layer->nr_tables * 4;
}

static struct entry get_entry(const struct layer *layer, uint32_t unit)
{
	const struct table *table = layer->tables[unit / TABLE_ENTRIES];
	const uint8_t *field;

	if (!table) {
		uint32_t offset = table_offset(layer, unit);
		uint16_t len = offset == BELOW ? UINT16_MAX : layer->header[HEADER_EMPTY_TRACK];

		return (struct entry){ offset, len, len };
	}
	field = table->entries[unit % TABLE_ENTRIES];
	return (struct entry){ get_field(field, 4, layer->order),
			       get_field(field + 4, 2, layer->order),
			       get_field(field + 6, 2, layer->order) };
}

static void put_entry(const struct layer *layer, uint8_t *field, struct entry entry)
{
	put_field(field, 4, layer->order, entry.offset);
	put_field(field + 4, 2, layer->order, entry.len);
	put_field(field + 6, 2, layer->order, entry.room);
}

static int fail_unit(const struct layer *layer, uint32_t unit, const char *cause,
		     struct error *error)
{
	return unit_fail(&layer->geometry, &layer->file, unit, cause, error);
}

static int read_header(struct layer *layer, struct error *error)
{
	struct geometry *geometry = &layer->geometry;
	const uint8_t *header = layer->header;
	uint32_t needed;

	if (medium_read(&layer->file, 0, layer->header, sizeof(layer->header), error))
		return -1;
	geometry->fba = header[0] == 'F';
	if ((!geometry->fba && geometry_read(geometry, &layer->file, header, error)) ||
	    geometry_set_size(geometry, &layer->file,
			      get_field(header + HEADER_DISK_SIZE, 4, LOW_FIRST), error))
		return -1;
	layer->shadow = header[HEADER_KIND] == 'S';
	layer->order = header[HEADER_OPTIONS] & OPTION_HIGH_FIRST ? HIGH_FIRST : LOW_FIRST;
	layer->nr_tables = get_field(header + HEADER_NR_TABLES, 4, layer->order);
	needed = howmany(geometry->units, TABLE_ENTRIES);
	if (layer->nr_tables < needed || layer->nr_tables > needed + 1 ||
	    get_field(header + HEADER_TABLE_ENTRIES, 4, layer->order) != TABLE_ENTRIES)
		return medium_fail(&layer->file, error,
				   "the header is damaged: its tables do not fit the disk's size");
	return 0;
}

/* Returns how many there are, or -1. */
static int read_tables(struct layer *layer, struct error *error)
{
	uint32_t count = 0;

	layer->tables = calloc(layer->nr_tables, sizeof(struct table *));
	layer->directory = calloc(layer->nr_tables, 4);
	if (!layer->tables || !layer->directory)
		return fail(error, "out of memory");
	if (medium_read(&layer->file, DIRECTORY, layer->directory, layer->nr_tables * 4, error))
		return -1;
	for (uint32_t i = 0; i < layer->nr_tables; i++) {
		uint32_t unit = i * TABLE_ENTRIES, offset = table_offset(layer, unit);

		if (!is_stored(offset))
			continue;
		if (++count > layer->file.size / TABLE_SIZE)
			return fail_unit(layer, unit, "the file is too short for its table", error);
		layer->tables[i] = malloc(sizeof(struct table));
		if (!layer->tables[i])
			return fail(error, "out of memory");
		if (medium_read(&layer->file, offset, layer->tables[i], TABLE_SIZE, error))
			return fail_unit(layer, unit, error->text, error);
	}
	return count;
}

static int compare_claims(const void *a, const void *b)
{
	const struct claim *x = a, *y = b;

	return (x->extent.offset > y->extent.offset) - (x->extent.offset < y->extent.offset);
}

static int find_gaps(struct layer *layer, struct claim *claims, struct error *error)
{
	struct space *space = &layer->space;
	size_t count = 0;

	for (uint32_t unit = 0; unit < layer->nr_tables * TABLE_ENTRIES; unit++) {
		struct entry entry = get_entry(layer, unit);

		if (unit % TABLE_ENTRIES == 0 && layer->tables[unit / TABLE_ENTRIES])
			claims[count++] =
				(struct claim){ { table_offset(layer, unit), TABLE_SIZE }, unit };
		if (!is_stored(entry.offset))
			continue;
		if (entry.len < UNIT_HEADER_SIZE || entry.len > entry.room)
			return fail_unit(layer, unit, "its table entry is damaged", error);
		claims[count++] = (struct claim){ { entry.offset, entry.room }, unit };
	}
	qsort(claims, count, sizeof(*claims), compare_claims);

	space->end = directory_end(layer);
	for (const struct claim *claim = claims; claim < claims + count; claim++) {
		uint64_t start = claim->extent.offset, end = start + claim->extent.len;
		uint32_t gap = space->end;

		if (end > MIN(layer->file.size, UINT32_MAX))
			return fail_unit(layer, claim->unit, "it lies beyond the end of the file",
					 error);
		if (start < gap)
			return fail_unit(layer, claim->unit, "it overlaps another part of the file",
					 error);
		if (!space_reserve(space, 1))
			return fail(error, "out of memory");
		space->end = end;
		if (start > gap)
			space_release(space, gap, start - gap);
	}
	return 0;
}

int layer_open(struct layer *layer, struct medium *file, struct error *error)
{
	struct claim *claims = NULL;
	int nr_stored, result = -1;

	*layer = (struct layer){ .file = *file };
	file->path = NULL;
	nr_stored = read_header(layer, error) ? -1 : read_tables(layer, error);
	if (nr_stored >= 0) {
		claims = calloc(nr_stored + 1, (TABLE_ENTRIES + 1) * sizeof(*claims));
		result = claims ? find_gaps(layer, claims, error) : fail(error, "out of memory");
	}
	free(claims);
	if (result)
		layer_close(layer);
	return result;
}

void layer_close(struct layer *layer)
{
	for (uint32_t i = 0; layer->tables && i < layer->nr_tables; i++)
		free(layer->tables[i]);
	free(layer->tables);
	free(layer->directory);
	free(layer->space.gaps);
	medium_close(&layer->file);
	*layer = (struct layer){ 0 };
}

static void put_totals(uint8_t *header, enum byte_order order, const struct space *space,
		       uint32_t slack, uint32_t free_list)
{
	uint32_t total = slack, largest = 0;

	for (size_t i = 0; i < space->nr_gaps; i++) {
		total += space->gaps[i].len;
		largest = MAX(largest, space->gaps[i].len);
	}
	put_field(header + HEADER_SIZE, 4, order, space->end);
	put_field(header + HEADER_USED, 4, order, space->end - total);
	put_field(header + HEADER_FREE_LIST, 4, order, free_list);
	put_field(header + HEADER_FREE_TOTAL, 4, order, total);
	put_field(header + HEADER_FREE_LARGEST, 4, order, largest);
	put_field(header + HEADER_NR_GAPS, 4, order, space->nr_gaps);
	put_field(header + HEADER_SLACK, 4, order, slack);
	header[HEADER_OPTIONS] &= ~OPTION_OPEN;
}

int layer_create(struct layer *layer, const struct layer *below, const char *path,
		 struct error *error)
{
	struct space space = { .end = directory_end(below) };
	uint8_t *content = malloc(space.end);
	struct medium file;
	int result;

	if (!content)
		return fail(error, "out of memory");
	memset(content, 0xff, space.end);
	memcpy(content, below->header, DIRECTORY);
	content[HEADER_KIND] = 'S';
	put_totals(content, below->order, &space, 0, 0);
	result = medium_open(&file, path, MEDIUM_CREATE, error);
	if (!result && medium_write(&file, 0, content, space.end, error)) {
		unlink(path);
		medium_close(&file);
		result = -1;
	}
	free(content);
	return result ? -1 : layer_open(layer, &file, error);
}

static int write_header(struct layer *layer, struct error *error)
{
	return medium_write(&layer->file, IMAGE_HEADER_SIZE, layer->header + IMAGE_HEADER_SIZE,
			    IMAGE_HEADER_SIZE, error);
}

/* It goes after the end that the header gives, where Hercules too puts a list that fits no gap. */
static int write_free_list(struct layer *layer, struct error *error)
{
	const struct space *space = &layer->space;
	size_t size = (space->nr_gaps + 1) * ENTRY_SIZE;
	uint8_t *list = malloc(size), *next = list;
	int result;

	if (!list)
		return fail(error, "out of memory");
	memcpy(list, free_list_magic, ENTRY_SIZE);
	for (size_t i = 0; i < space->nr_gaps; i++) {
		next += ENTRY_SIZE;
		put_field(next, 4, layer->order, space->gaps[i].offset);
		put_field(next + 4, 4, layer->order, space->gaps[i].len);
	}
	result = medium_write(&layer->file, space->end, list, size, error);
	free(list);
	return result;
}

int layer_flush(struct layer *layer, struct error *error)
{
	const struct space *space = &layer->space;
	uint32_t slack = 0;

	if (!layer->dirty)
		return 0;
	for (uint32_t unit = 0; unit < layer->nr_tables * TABLE_ENTRIES; unit++) {
		struct entry entry = get_entry(layer, unit);

		if (is_stored(entry.offset))
			slack += entry.room - entry.len;
	}
	if (medium_truncate(&layer->file, space->end, error) ||
	    (space->nr_gaps && write_free_list(layer, error)) || medium_sync(&layer->file, error))
		return -1;
	put_totals(layer->header, layer->order, space, slack, space->nr_gaps ? space->end : 0);
	layer->dirty = false;
	return write_header(layer, error);
}

bool layer_has(const struct layer *layer, uint32_t unit)
{
	return !layer->shadow || get_entry(layer, unit).offset != BELOW;
}

/* An image that was made for Linux has no number for a track with an end-of-file record. */
static enum empty_track empty_kind(const struct layer *layer, unsigned int number)
{
	unsigned int usual = layer->header[HEADER_EMPTY_TRACK];

	if (number > EMPTY_LINUX || (number == EMPTY_WITH_END_OF_FILE && usual == EMPTY_LINUX))
		return usual > EMPTY_LINUX ? EMPTY_WITH_END_OF_FILE : usual;
	return number;
}

int layer_read(const struct layer *layer, uint32_t unit, uint8_t *image, struct error *error)
{
	const struct geometry *geometry = &layer->geometry;
	struct entry entry = get_entry(layer, unit);
	uint8_t stored[UNIT_MAX_SIZE];
	ssize_t len;

	if (!is_stored(entry.offset)) {
		len = unit_make_empty(geometry, unit, empty_kind(layer, entry.len), image);
		return len ? len : fail_unit(layer, unit, "its table entry is damaged", error);
	}
	if (medium_read(&layer->file, entry.offset, stored, entry.len, error))
		return fail_unit(layer, unit, error->text, error);
	len = expand(stored[0], image + UNIT_HEADER_SIZE, geometry->unit_size - UNIT_HEADER_SIZE,
		     stored + UNIT_HEADER_SIZE, entry.len - UNIT_HEADER_SIZE);
	if (len < 0)
		return fail_unit(layer, unit, "its compressed data is damaged", error);
	memcpy(image, stored, UNIT_HEADER_SIZE);
	image[0] = 0;
	len = unit_length(geometry, unit, image, UNIT_HEADER_SIZE + len);
	return len ? len : fail_unit(layer, unit, "its content is damaged", error);
}

/* Returns the offset, or 0. */
static uint32_t store(struct layer *layer, const void *data, size_t len, struct error *error)
{
	uint32_t offset = space_allocate(&layer->space, len);

	if (!offset) {
		error_format(error, "a compressed image cannot grow beyond 4 GiB");
	} else if (medium_write(&layer->file, offset, data, len, error)) {
		space_release(&layer->space, offset, len);
		return 0;
	}
	return offset;
}

static int replace_table(struct layer *layer, uint32_t unit, struct entry entry,
			 struct error *error)
{
	uint32_t index = unit / TABLE_ENTRIES, old = table_offset(layer, unit), offset;
	struct table *table = malloc(sizeof(*table));
	uint8_t field[4];

	if (!table)
		return fail(error, "out of memory");
	for (uint32_t i = 0; i < TABLE_ENTRIES; i++)
		put_entry(layer, table->entries[i], get_entry(layer, index * TABLE_ENTRIES + i));
	put_entry(layer, table->entries[unit % TABLE_ENTRIES], entry);
	offset = store(layer, table, TABLE_SIZE, error);
	put_field(field, 4, layer->order, offset);
	if (!offset || medium_write(&layer->file, DIRECTORY + index * 4, field, 4, error)) {
		if (offset)
			space_release(&layer->space, offset, TABLE_SIZE);
		free(table);
		return -1;
	}
	memcpy(layer->directory + index * 4, field, 4);
	free(layer->tables[index]);
	layer->tables[index] = table;
	if (is_stored(old))
		space_release(&layer->space, old, TABLE_SIZE);
	return 0;
}

static int commit(struct layer *layer, uint32_t unit, struct entry entry, struct error *error)
{
	uint32_t offset = table_offset(layer, unit) + unit % TABLE_ENTRIES * ENTRY_SIZE;
	struct table *table = layer->tables[unit / TABLE_ENTRIES];
	uint8_t field[ENTRY_SIZE];

	if (!table || offset % SECTOR_SIZE > SECTOR_SIZE - ENTRY_SIZE)
		return replace_table(layer, unit, entry, error);
	put_entry(layer, field, entry);
	if (medium_write(&layer->file, offset, field, ENTRY_SIZE, error))
		return -1;
	memcpy(table->entries[unit % TABLE_ENTRIES], field, ENTRY_SIZE);
	return 0;
}

static int store_unit(struct layer *layer, uint32_t unit, const uint8_t *image, size_t len,
		      struct entry *entry, struct error *error)
{
	uint8_t stored[UNIT_MAX_SIZE];

	for (int kind = EMPTY_WITH_END_OF_FILE; kind <= EMPTY_LINUX; kind++) {
		if (unit_make_empty(&layer->geometry, unit, empty_kind(layer, kind), stored) ==
			    len &&
		    !memcmp(stored, image, len)) {
			*entry = (struct entry){ EMPTY, kind, kind };
			return 0;
		}
	}
	len -= UNIT_HEADER_SIZE;
	stored[0] = squeeze(layer->header[HEADER_COMPRESSION],
			    get_field(layer->header + HEADER_LEVEL, 2, layer->order),
			    stored + UNIT_HEADER_SIZE, image + UNIT_HEADER_SIZE, &len);
	len += UNIT_HEADER_SIZE;
	*entry = (struct entry){ store(layer, stored, len, error), len, len };
	return entry->offset ? 0 : -1;
}

int layer_write(struct layer *layer, uint32_t unit, const uint8_t *image, size_t len,
		struct error *error)
{
	struct entry entry, unused = get_entry(layer, unit);
	int result;

	if (!space_reserve(&layer->space, 2))
		return fail(error, "out of memory");
	if (!layer->dirty) {
		layer->header[HEADER_OPTIONS] |= OPTION_OPEN | OPTION_UNCHECKED;
		if (write_header(layer, error))
			return fail_unit(layer, unit, error->text, error);
		layer->dirty = true;
	}
	if (store_unit(layer, unit, image, len, &entry, error))
		return fail_unit(layer, unit, error->text, error);
	result = commit(layer, unit, entry, error);
	if (result)
		unused = entry;
	if (is_stored(unused.offset))
		space_release(&layer->space, unused.offset, unused.room);
	return result ? fail_unit(layer, unit, error->text, error) : 0;
}
