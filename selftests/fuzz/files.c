// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The target "files": images of disks, tapes and cards, and programs to load. */
#include <elf.h>
#include <fcntl.h>
#include <unistd.h>

#include "formats/deck.h"
#include "formats/tape.h"
#include "images.h"
#include "machine/bytes.h"
#include "machine/devices/disk.h"
#include "machine/ipl.h"
#include "machine/loader.h"
#include "machine/protocol.h"

#define MAX_ACTIONS 16
#define BLOCK_SIZE 512ULL
/* A header may claim far more, and to flush or merge takes time in proportion. */
#define MAX_UNITS 65536

/* What was written comes back. */
static void use_track(struct volume *volume, bool writes)
{
	const struct geometry *geometry = volume_geometry(volume);
	uint8_t *image = calloc(geometry->unit_size, 1), *again = malloc(geometry->unit_size);
	uint32_t track = take_number() % geometry->units;
	size_t len = fill_track(geometry, track, image);
	struct error error;

	if (writes && !volume_write_track(volume, track, image, 0, len, &error))
		CHECK(volume_read_track(volume, track, again, &error) == (int)len &&
		      !memcmp(image, again, len));
	else
		CHECK(volume_read_track(volume, track, again, &error) <= (int)geometry->unit_size);
	free(image);
	free(again);
}

static void use_blocks(struct volume *volume, bool writes)
{
	uint64_t blocks = volume_geometry(volume)->blocks, block = take(2) % blocks;
	size_t len = min(blocks - block, 2) * BLOCK_SIZE;
	uint8_t data[2 * BLOCK_SIZE] = { take(1) }, *again = malloc(len);
	struct error error;

	if (writes && !volume_write(volume, block * BLOCK_SIZE, data, len, &error))
		CHECK(!volume_read(volume, block * BLOCK_SIZE, again, len, &error) &&
		      !memcmp(data, again, len));
	else
		volume_read(volume, block * BLOCK_SIZE, again, len, &error);
	free(again);
}

static void use_volume(const struct volume_options *options)
{
	struct error error;
	struct volume *volume = volume_open("disk_1", options, &error);

	if (!volume)
		return;
	for (unsigned int count = take_below(MAX_ACTIONS);
	     count-- && volume_geometry(volume)->units <= MAX_UNITS;) {
		unsigned int action = take_below(12);

		if (action == 0)
			volume_add_shadow(volume, &error);
		else if (action == 1)
			volume_remove_shadow(volume, take_below(SHADOW_FORCE + 1), &error);
		else if (action == 2)
			volume_flush(volume, &error);
		else
			(options->fba ? use_blocks : use_track)(volume, action < 6);
	}
	volume_close(volume, &error);
}

static void read_volume(bool fba)
{
	struct volume_options options = { .fba = fba, .shadow = once_in(2) ? "shadow_0" : NULL };

	options.read_only = once_in(4);
	if (fba)
		make_fba("disk_1", !once_in(4));
	else
		make_ckd("disk_1", !once_in(4), 0x3390);
	if (!fba && once_in(8)) {
		make_ckd("disk_2", false, 0x3390);
		damage_file("disk_2");
	}
	if (once_in(2))
		use_volume(&options);
	damage_file(once_in(2) && !access("shadow_1", F_OK) ? "shadow_1" : "disk_1");
	use_volume(&options);
}

static void read_ckd(void)
{
	read_volume(false);
}

static void read_fba(void)
{
	read_volume(true);
}

static void read_tape(void)
{
	static uint8_t *block;
	struct error error;
	struct tape tape;
	size_t len;

	block = block ?: calloc(TAPE_MAX_BLOCK, 1);
	make_tape("tape");
	damage_file("tape");
	if (tape_open(&tape, "tape", once_in(8), &error))
		return;
	for (unsigned int count = 2 * MAX_ACTIONS; count--;) {
		unsigned int action = take_below(32);

		if (action == 0)
			tape_write(&tape, block, take(1), &error);
		else if (action < 10)
			tape_back(&tape, &error);
		else if (action < 14)
			tape_read(&tape, NULL, &len, &error);
		else if (tape_read(&tape, block, &len, &error) == TAPE_BLOCK)
			CHECK(len <= TAPE_MAX_BLOCK);
	}
	tape_close(&tape);
}

static void read_deck(void)
{
	static const char *const pages[] = { "default", "819/037", "UTF-8/IBM1140" };
	uint8_t *card = malloc(CARD_SIZE);
	char *line = malloc(CARD_SIZE * MAX_CHARACTER_SIZE), *text;
	struct codepage page;
	struct deck deck = { .name = "deck", .page = &page };
	unsigned int how = take(1);
	struct error error;
	size_t len;

	CHECK(!codepage_init(&page, pages[how / 16 % ARRAY_SIZE(pages)], &error));
	deck.kind = how % 4 % 3;
	deck.cut_lines = how & 4;
	deck.pad = how & 8;
	text = take_rest(&len);
	put_file("deck", text, len);
	deck.file = fopen("deck", "r");
	for (size_t cards = 0; deck_read(&deck, card, &error); cards++) {
		CHECK(cards <= len);
		codepage_print(&page, line, card, CARD_SIZE);
	}
	fclose(deck.file);
	free(text);
	free(line);
	free(card);
}

static const uint8_t linux_magic[8] = "S390EP\0\1";

static size_t make_elf(uint8_t *file)
{
	Elf64_Ehdr header = { .e_ident = { ELFMAG0, 'E', 'L', 'F', ELFCLASS64, ELFDATA2MSB, 1 },
			      .e_type = htobe16(ET_EXEC),
			      .e_machine = htobe16(EM_S390),
			      .e_version = htobe32(1),
			      .e_entry = htobe64(0x10000),
			      .e_phoff = htobe64(sizeof(header)),
			      .e_phentsize = htobe16(sizeof(Elf64_Phdr)),
			      .e_phnum = htobe16(2) };
	Elf64_Phdr segment = { .p_type = htobe32(PT_LOAD),
			       .p_offset = htobe64(0x100),
			       .p_vaddr = htobe64(0x10000),
			       .p_paddr = htobe64(0x10000),
			       .p_filesz = htobe64(0x500),
			       .p_memsz = htobe64(0x1000) };

	memcpy(file, &header, sizeof(header));
	memcpy(file + sizeof(header), &segment, sizeof(segment));
	memcpy(file + sizeof(header) + sizeof(segment), &segment, sizeof(segment));
	memcpy(file + 0x108, linux_magic, sizeof(linux_magic));
	return damage(file, 0x600);
}

static size_t make_linux_image(uint8_t *file)
{
	memcpy(file + 0x10008, linux_magic, sizeof(linux_magic));
	put_be(file + 0x10428, 8, 0x10500);
	put_be(file + 0x10430, 8, 0x100);
	return 0x10000 + damage(file + 0x10000, 0x600);
}

static void create_storage(struct guest_config *config, struct storage *storage)
{
	struct error error;

	guest_config_init(config);
	config->storage_size = FRAME_SIZE * (once_in(2) ? 2 + take_below(32) : 1024);
	CHECK(!storage_create(storage, config, &error));
}

static void read_kernel(void)
{
	static uint8_t file[0x10600];
	struct storage storage = { 0 };
	struct loader loader = { 0 };
	struct guest_config config;
	struct error error;
	struct psw psw;

	memset(file, 0, sizeof(file));
	put_file("kernel", file, once_in(2) ? make_elf(file) : make_linux_image(file));
	put_blank_file("initrd", take(2));
	create_storage(&config, &storage);
	config.kernel = "kernel";
	config.initrd = once_in(2) ? "initrd" : NULL;
	config.command_line = once_in(2) ? take_line() : NULL;
	if (!loader_open(&loader, &config, &error))
		loader_load(&loader, &storage, &psw, &error);
	loader_close(&loader);
	storage_destroy(&storage);
	free(config.command_line);
}

/* The boot record, the programs, one program's components, and one component's blocks. */
static void read_boot_map(void)
{
	uint8_t map[6][BLOCK_SIZE] = { "zIPL", "zIPL", "zIPL" };
	uint8_t *const pointers[] = { map[0] + 16, map[1] + 16, map[2] + 32, map[3] };
	struct storage storage = { 0 };
	struct device device = { 0 };
	struct guest_config config;
	struct error error;
	struct disk *disk;

	for (size_t i = 0; i < ARRAY_SIZE(pointers); i++) {
		put_be(pointers[i], 8, i + 1);
		put_be(pointers[i] + 8, 2, BLOCK_SIZE);
	}
	map[2][32 + 23] = 2;
	map[2][64 + 23] = 1;
	put_file("disk", map, damage(map, sizeof(map)));
	disk = disk_open(&(struct disk_options){ .path = "disk" }, &device, &error);
	if (!disk)
		return;
	create_storage(&config, &storage);
	zipl_load(disk, once_in(8) ? take(1) : 0, &storage, &error);
	storage_destroy(&storage);
	disk_close(disk);
}

/* The record that a guest's process leaves of its end. */
static void read_message(void)
{
	struct message *message = malloc(sizeof(*message));

	message_init(message, "state");
	message_add(message, "version", "%d", PROTOCOL_VERSION);
	message_add(message, "device", "0100");
	message_add(message, "device", "0101");
	put_file("exit", message->data, damage(message->data, message->len));
	if (!message_load(AT_FDCWD, "exit", message)) {
		message_number(message, "version");
		for (const char *value = NULL; (value = message_next(message, "device", value));)
			CHECK(value + strlen(value) < message->data + message->len);
	}
	free(message);
}

static const char *const decks[] = {
	"\x01//A JOB\r\n\tA line\n\n/*\x1a",
	"\x24\xef\xbb\xbfth\xc3\xa9 \xe2\x82\xac \xf0\x9f\x98\x80 \xff\f\n",
	"\x04\xff\xfe\xac\x20\x3d\xd8\x01\xde\x3d\xd8\x0d",
	"\x18\x61\x61\xc1\x40\xd1\xd6\xc2\x40\x40\x40\x40",
	NULL,
};

static const struct fuzz_reader readers[] = {
	{ "ckd", read_ckd, NULL },	   { "fba", read_fba, NULL },
	{ "tape", read_tape, NULL },	   { "deck", read_deck, decks },
	{ "kernel", read_kernel, NULL },   { "boot-map", read_boot_map, NULL },
	{ "message", read_message, NULL }, { 0 },
};

const struct fuzz_target files_target = { "files", readers, NULL };
