// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The target "saved": what the product stores, altered by somebody who can make checksums right. */
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include "devices.h"
#include "machine/saving.h"
#include "spool/text.h"
#include "stand.h"
#include "store/format.h"

#define NR_FRAMES 64
#define SIZE (NR_FRAMES * FRAME_SIZE)
#define MAX_PAGES (4 * NR_FRAMES + 16)
#define SPOOL_SUMMED 16 /* where the header's checksum ends, and what it covers begins */
#define SPOOL_NUMBERS_SIZE 46

static void *pack_definition(size_t *len)
{
	char *settings[] = { "memory=256K", "rng" };
	struct saved_definition definition = { "<domain/>", "folder", NULL, settings, 2, false };
	struct archive archive = { .version = ARCHIVE_VERSION };
	struct error error;
	void *block;

	definition_transfer(&definition, &archive);
	archive.len = damage(archive.data, archive.len);
	block = saved_pack(&archive, len, &error);
	archive_free(&archive);
	if (once_in(4))
		*len = damage(block, *len);
	return block;
}

static void add_version(uint8_t *storage, struct segment_version *version)
{
	uint64_t frames = take(8) & take(8);
	struct error error;
	struct update *update = update_begin("segment", SIZE, version, &error);
	size_t len;
	void *block = pack_definition(&len);

	storage[take_below(SIZE)] = 1;
	if (update && !update_write(update, storage, &frames, take_below(4), NULL, &error))
		update_commit(update, block, len, version, &error);
	update_end(update);
	free(block);
}

static void damage_segment(void)
{
	static uint8_t file[MAX_PAGES][FRAME_SIZE];
	int fd = open("segment", O_RDWR);
	uint64_t nr_pages = read(fd, file, sizeof(file)) / FRAME_SIZE;
	struct header header;

	memcpy(&header, file, sizeof(header));
	CHECK(header.nr_pages == nr_pages);
	damage(file[header.index_page], header.nr_runs * sizeof(struct run));
	if (once_in(3))
		damage(&header, sizeof(header));
	if (header.index_page < header.nr_pages && header.nr_pages <= nr_pages) {
		header.index_checksum = checksum_pages(0, file[header.index_page],
						       header.nr_pages - header.index_page);
		header.version.checksum = checksum_pages(0, file[1], header.nr_pages - 1);
	}
	CHECK(pwrite(fd, file, nr_pages * FRAME_SIZE, 0) > 0 && !header_write(fd, &header));
	close(fd);
}

/* Copying and mapping give the same bytes. */
static void use_segment(struct segment *segment, uint8_t *storage)
{
	uint8_t *copy = calloc(SIZE, 1);
	uint64_t mapped = 0;
	struct error error;

	memset(storage, 0, SIZE);
	CHECK(!segment_map(segment, storage, SIZE, &mapped, &error));
	if (segment_size(segment) <= SIZE)
		CHECK(!segment_read(segment, copy, NULL, &error) && !memcmp(storage, copy, SIZE));
	segment_prefetch(segment);
	free(copy);
}

static void read_segment(void)
{
	uint8_t *storage =
		mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct segment_version version = { 0 };
	struct segment *segment;
	struct error error;

	for (unsigned int count = 1 + take_below(3); count--;)
		add_version(storage, &version);
	damage_segment();
	saved_close(saved_open("segment", &error));
	segment = segment_open("segment", NULL, &error);
	if (segment) {
		use_segment(segment, storage);
		version = *segment_version(segment);
		segment_close(segment);
	}
	add_version(storage, &version);
	munmap(storage, SIZE);
}

static void add_spool_file(int spool)
{
	uint8_t cards[3 * CARD_SIZE];
	struct spool_hold hold;

	take_bytes(cards, sizeof(cards));
	CHECK(!spool_create(spool, take_below(SPOOL_PRINTER + 1), "a", &hold));
	CHECK(!spool_append(&hold, cards, sizeof(cards)) && !spool_publish(&hold));
	if (once_in(4))
		spool_release(&hold);
	else
		CHECK(!spool_close(&hold));
}

static void damage_spool_file(uint64_t id)
{
	uint8_t file[SPOOL_HEADER_SIZE + 3 * CARD_SIZE];
	uint32_t checksum;
	char path[64];
	int fd;

	snprintf(path, sizeof(path), SPOOL_FOLDER "/%" PRIu64, id);
	fd = open(path, O_RDONLY);
	CHECK(read(fd, file, sizeof(file)) == sizeof(file) && !close(fd));
	damage(file, SPOOL_NUMBERS_SIZE);
	damage(file, SPOOL_HEADER_SIZE);
	checksum = crc32(0, file + SPOOL_SUMMED, SPOOL_HEADER_SIZE - SPOOL_SUMMED);
	memcpy(file + SPOOL_SUMMED - sizeof(checksum), &checksum, sizeof(checksum));
	put_file(path, file, once_in(8) ? take_below(sizeof(file)) : sizeof(file));
}

static void use_spool_file(int spool, uint64_t id)
{
	struct spool_hold hold;
	struct codepage page;
	struct error error;
	FILE *out;

	if (spool_take(spool, id, &hold))
		return;
	CHECK(!codepage_init(&page, "default", &error));
	out = fopen("fetched", "w");
	if (hold.file.state != SPOOL_DAMAGED) {
		spool_export(&hold, once_in(2) ? &page : NULL, out);
		spool_address(&hold.file, "b");
		spool_update(&hold);
	}
	fclose(out);
	CHECK(!spool_remove(&hold));
}

static void read_spool(void)
{
	int spool = spool_open(AT_FDCWD);
	struct spool_charge charge;
	struct spool_file *files;
	ssize_t count;

	for (count = 1 + take_below(3); count--;)
		add_spool_file(spool);
	count = spool_list(spool, NULL, &files);
	for (ssize_t i = 0; i < count; i++)
		damage_spool_file(files[i].id);
	free(files);
	CHECK(spool_list(spool, NULL, &files) == count && !spool_charge(spool, "a", &charge));
	for (ssize_t i = 0; i < count; i++)
		use_spool_file(spool, files[i].id);
	free(files);
	close(spool);
}

static void prepare(void)
{
	stands_are_saved = true;
}

static const struct fuzz_reader readers[] = {
	{ "segment", read_segment, NULL },     { "spool", read_spool, NULL },
	{ "ckd", read_ckd_programs, NULL },    { "fba", read_fba_programs, NULL },
	{ "tape", read_tape_programs, NULL },  { "cards", read_card_programs, NULL },
	{ "terminal", read_terminal, NULL },   { "virtio", read_virtio, NULL },
	{ "calls", read_service_calls, NULL }, { 0 },
};

const struct fuzz_target saved_target = { "saved", readers, prepare };
