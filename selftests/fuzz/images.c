// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "formats/deck.h"
#include "formats/tape.h"
#include "images.h"

#define HEADS 2
#define CYLINDERS 3
#define COUNT_SIZE 8
#define KEY_SIZE 4
#define DATA_SIZE 16
#define DIRECTORY_END (2 * IMAGE_HEADER_SIZE + 4)

size_t fill_track(const struct geometry *geometry, uint32_t track, uint8_t *image)
{
	size_t end = unit_make_empty(geometry, track, EMPTY_BARE, image) - COUNT_SIZE;

	for (unsigned int record = 1, last = once_in(8) ? 0 : 3; record <= last; record++) {
		memcpy(image + end, image + 1, 4);
		image[end] |= once_in(16) << 7; /* it overflows */
		put_field(image + end + 4, 4, HIGH_FIRST,
			  record << 24 | KEY_SIZE << 16 | DATA_SIZE);
		memset(image + end + COUNT_SIZE, (int)record, KEY_SIZE + DATA_SIZE);
		end += COUNT_SIZE + KEY_SIZE + DATA_SIZE;
	}
	memset(image + end, 0xff, COUNT_SIZE);
	return end + COUNT_SIZE;
}

/* The second header of a compressed image that has no table yet. */
static void describe_compression(uint8_t *header, uint32_t size)
{
	enum byte_order order = once_in(4) ? HIGH_FIRST : LOW_FIRST;

	header[515] = order == HIGH_FIRST ? 2 : 0;
	put_field(header + 516, 4, order, 1);
	put_field(header + 520, 4, order, 256);
	put_field(header + 552, 4, LOW_FIRST, size);
	header[556] = take_below(2);
	header[557] = once_in(8) ? COMPRESS_BZIP2 : take_below(2);
	put_field(header + 558, 2, order, 1);
}

void make_ckd(const char *path, bool compressed, uint16_t type)
{
	static uint8_t file[IMAGE_HEADER_SIZE + CYLINDERS * HEADS * 2048], image[UNIT_MAX_SIZE];
	struct geometry geometry = { .heads = HEADS, .unit_size = 512 << take_below(3) };
	size_t len = IMAGE_HEADER_SIZE + CYLINDERS * HEADS * geometry.unit_size;
	struct volume *volume;
	struct error error;

	memset(file, 0, sizeof(file));
	strcpy((char *)file, compressed ? "CKD_C370" : "CKD_P370");
	put_field(file + 8, 4, LOW_FIRST, HEADS);
	put_field(file + 12, 4, LOW_FIRST, geometry.unit_size);
	file[16] = (uint8_t)type;
	if (compressed)
		describe_compression(file, CYLINDERS);
	put_file(path, file, compressed ? DIRECTORY_END : len);

	volume = volume_open(path, &(struct volume_options){ 0 }, &error);
	CHECK(volume);
	for (uint32_t track = 0; track < CYLINDERS * HEADS; track++) {
		len = fill_track(&geometry, track, image);
		CHECK(!volume_write_track(volume, track, image, 0, len, &error));
	}
	CHECK(!volume_close(volume, &error));
}

void make_fba(const char *path, bool compressed)
{
	uint8_t file[DIRECTORY_END] = "FBA_C370", block[512] = { 1, 2, 3 };
	struct volume *volume;
	struct error error;

	if (!compressed) {
		put_blank_file(path, FBA_BLOCKS * sizeof(block));
		return;
	}
	describe_compression(file, FBA_BLOCKS);
	put_file(path, file, sizeof(file));
	volume = volume_open(path, &(struct volume_options){ .fba = true }, &error);
	CHECK(volume);
	CHECK(!volume_write(volume, take_below(FBA_BLOCKS) * sizeof(block), block, sizeof(block),
			    &error));
	CHECK(!volume_close(volume, &error));
}

void make_tape(const char *path)
{
	static const uint8_t block[512] = { 1, 2, 3 };
	struct error error;
	struct tape tape;

	put_blank_file(path, 0);
	CHECK(!tape_open(&tape, path, false, &error));
	tape.compression = once_in(8) ? COMPRESS_BZIP2 : take_below(2);
	tape.level = 1;
	tape.chunk_size = once_in(2) ? 16 : TAPE_MAX_CHUNK;
	for (unsigned int count = take_below(8); count--;)
		CHECK(!tape_write(&tape, block, once_in(4) ? 0 : 1 + take(1), &error));
	tape_close(&tape);
}

void make_deck(const char *path)
{
	static const char text[] = "\xef\xbb\xbf//A JOB\r\n\tcaf\xc3\xa9 \xe2\x82\xac\n\n/*\x1a";
	uint8_t cards[3 * CARD_SIZE];

	memset(cards, EBCDIC_BLANK, sizeof(cards));
	if (once_in(2))
		put_file(path, cards, sizeof(cards));
	else
		put_file(path, text, strlen(text));
}
