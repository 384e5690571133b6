// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Card readers, whose decks are files, or come from the spool or the clients of a socket. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "formats/deck.h"
#include "formats/medium.h"
#include "machine/units/driver.h"
#include "machine/units/port.h"
#include "machine/units/spooler.h"

/* The other bits choose a stacker, or say not to feed. */
#define IS_READ(code) (((code)&0x17) == 0x02)
#define IS_FEED(code) (((code)&0x37) == 0x23)

#define SENSE_RETRY_AFTER_INTERVENTION 0x10 /* in the second byte */

#define AT_END (UNIT_END_OF_FILE | UNIT_INTERVENTION)

#define MAX_RECEIVED (256 * MIB) /* of all the decks that a socket has brought */

struct reader {
	struct unit unit;
	struct deck deck; /* the one that is being read, if it has a file */
	struct spooled *spooled;
	struct port *port;

	/* These are under the port's lock. */
	FILE *hopper[UNIT_MAX_FILES];
	unsigned int nr_waiting;
	uint64_t received;
};

static uint64_t size_of(FILE *file)
{
	off_t size = lseek(fileno(file), 0, SEEK_END);

	rewind(file);
	return size;
}

static void drop_deck(struct reader *reader)
{
	if (reader->deck.file)
		fclose(reader->deck.file);
	reader->deck.file = NULL;
}

/* @nr_left counts it and those behind it. */
static void begin_deck(struct reader *reader, FILE *file, unsigned int nr_left)
{
	const struct unit_options *options = &reader->unit.options;
	unsigned int flags = options->flags;

	reader->deck = (struct deck){
		.file = file,
		.name = options->files[options->nr_files > nr_left ? options->nr_files - nr_left :
								     0],
		.page = &reader->unit.page,
		.kind = flags & UNIT_TEXT   ? DECK_TEXT :
			flags & UNIT_EBCDIC ? DECK_EBCDIC :
					      DECK_ANY,
		.cut_lines = flags & UNIT_CUT_LINES,
		.pad = flags & UNIT_PAD,
	};
}

static bool take_deck(struct reader *reader)
{
	port_lock(reader->port);
	if (reader->nr_waiting) {
		begin_deck(reader, reader->hopper[0], reader->nr_waiting);
		if (reader->port)
			reader->received -= size_of(reader->deck.file);
		memmove(reader->hopper, reader->hopper + 1, --reader->nr_waiting * sizeof(FILE *));
	}
	port_unlock(reader->port);
	return reader->deck.file;
}

static bool has_waiting(struct reader *reader)
{
	bool waiting;

	port_lock(reader->port);
	waiting = reader->nr_waiting;
	port_unlock(reader->port);
	return waiting;
}

static unsigned int need_intervention(struct device *device)
{
	device->sense[1] = SENSE_RETRY_AFTER_INTERVENTION;
	return device_check(device, SENSE_INTERVENTION_REQUIRED);
}

static unsigned int run_out(struct reader *reader)
{
	if (has_waiting(reader))
		unit_present(&reader->unit, VMM_DEVICE_END);
	if (reader->unit.options.flags & UNIT_END_OF_FILE)
		return DEVICE_DONE | VMM_UNIT_EXCEPTION;
	return need_intervention(&reader->unit.device);
}

static unsigned int read_spooled(struct reader *reader)
{
	struct device *device = &reader->unit.device;
	uint8_t card[CARD_SIZE];

	switch (spooled_read(reader->spooled, card)) {
	case FEED_CARD:
		device_send(device, card, sizeof(card));
		return DEVICE_DONE;
	case FEED_END_OF_FILE:
		return DEVICE_DONE | VMM_UNIT_EXCEPTION;
	case FEED_EMPTY:
		return need_intervention(device);
	default:
		return device_check(device, SENSE_EQUIPMENT_CHECK);
	}
}

static unsigned int read_card(struct reader *reader)
{
	struct unit *unit = &reader->unit;
	uint8_t card[CARD_SIZE];
	struct error error;

	while (reader->deck.file || take_deck(reader)) {
		int result = deck_read(&reader->deck, card, &error);

		if (result > 0) {
			if (deck_check_characters(&reader->deck, &error))
				unit_report(unit, &error);
			device_send(&unit->device, card, sizeof(card));
			return DEVICE_DONE;
		}
		if (result < 0) {
			unit_report(unit, &error);
			return device_check(&unit->device, SENSE_DATA_CHECK);
		}
		drop_deck(reader);
		if (!(unit->options.flags & UNIT_JOIN_FILES))
			break;
	}
	return run_out(reader);
}

static unsigned int run_command(struct unit *unit, const struct vmm_command *command)
{
	struct reader *reader = container_of(unit, struct reader, unit);

	if (IS_READ(command->code))
		return reader->spooled ? read_spooled(reader) : read_card(reader);
	if (IS_FEED(command->code))
		return DEVICE_DONE;
	return device_basic_command(&unit->device, command);
}

static bool opened(void *owner, struct client *client)
{
	int fd = memfd_create("deck", MFD_CLOEXEC);

	client->context = fd < 0 ? NULL : fdopen(fd, "w+");
	if (fd >= 0 && !client->context)
		close(fd);
	return client->context;
}

static void refuse_deck(struct reader *reader)
{
	fprintf(stderr,
		"zassist: device %04X: a deck was refused: the reader holds %d, or 256 MiB\n",
		reader->unit.device.number, UNIT_MAX_FILES);
}

static void received(void *owner, struct client *client, const char *data, size_t len)
{
	struct reader *reader = owner;

	if (reader->received + len > MAX_RECEIVED || fwrite(data, 1, len, client->context) != len ||
	    fflush(client->context)) {
		refuse_deck(reader);
		port_dismiss(client);
	} else {
		reader->received += len;
	}
}

/* Half a deck is never read. */
static void closed(void *owner, struct client *client, bool whole)
{
	struct reader *reader = owner;
	uint64_t size = size_of(client->context);

	if (whole && size && reader->nr_waiting < UNIT_MAX_FILES) {
		if (!reader->nr_waiting)
			unit_present(&reader->unit, VMM_DEVICE_END);
		reader->hopper[reader->nr_waiting++] = client->context;
		return;
	}
	if (whole && size)
		refuse_deck(reader);
	reader->received -= size < reader->received ? size : reader->received;
	fclose(client->context);
}

static const struct port_ops port_ops = {
	.held = true,
	.opened = opened,
	.closed = closed,
	.received = received,
};

static void empty_hopper(struct reader *reader)
{
	drop_deck(reader);
	while (reader->nr_waiting)
		fclose(reader->hopper[--reader->nr_waiting]);
	reader->received = 0;
}

static void close_reader(struct unit *unit)
{
	struct reader *reader = container_of(unit, struct reader, unit);

	spooled_destroy(reader->spooled);
	reader->spooled = NULL;
	port_close(reader->port);
	reader->port = NULL;
	empty_hopper(reader);
}

static FILE *open_deck(const char *path, struct error *error)
{
	struct medium medium;
	FILE *file;

	/* Hercules' configurations name it for an empty hopper. */
	if (!strcmp(path, "/dev/null"))
		file = fopen(path, "re");
	else if (medium_open(&medium, path, MEDIUM_LOOK, error))
		return NULL;
	else
		file = medium_to_stream(&medium);
	if (!file)
		error_format(error, "out of memory");
	return file;
}

static int load_socket(struct reader *reader, const struct unit_options *options,
		       struct error *error)
{
	struct unit *unit = &reader->unit;
	struct port *port;

	if (reader->port) {
		if (strcmp(options->files[0], unit->options.files[0]))
			return fail(error, "a socket cannot move; detach and attach the reader");
		drop_deck(reader);
		return 0;
	}
	port = port_open(options->files[0], &port_ops, reader, error);
	if (!port)
		return -1;
	close_reader(unit);
	reader->port = port;
	port_admit(port);
	return 0;
}

static int load_spool(struct reader *reader, const struct unit_options *options,
		      struct error *error)
{
	struct spooled *spooled = spooled_create(&reader->unit, options, error);

	if (!spooled)
		return -1;
	close_reader(&reader->unit);
	reader->spooled = spooled;
	return 0;
}

static int load(struct unit *unit, struct unit_options *options, struct error *error)
{
	struct reader *reader = container_of(unit, struct reader, unit);
	FILE *files[UNIT_MAX_FILES];

	unit_identify(unit, 0x2821, 1, options->type->model, 1);
	unit->device.sense_size = options->type->model == 0x3505 ? 4 : 1;
	if (!(options->flags & AT_END))
		options->flags |= unit->options.flags & AT_END;
	if (options->flags & UNIT_SPOOLED)
		return load_spool(reader, options, error);
	if (options->flags & UNIT_SOCKET)
		return load_socket(reader, options, error);
	if (unit->resuming) {
		close_reader(unit);
		return 0;
	}
	for (unsigned int i = 0; i < options->nr_files; i++) {
		files[i] = open_deck(options->files[i], error);
		if (!files[i]) {
			while (i)
				fclose(files[--i]);
			return -1;
		}
	}
	close_reader(unit);
	memcpy(reader->hopper, files, options->nr_files * sizeof(FILE *));
	reader->nr_waiting = options->nr_files;
	return 0;
}

static void describe(struct unit *unit, FILE *out)
{
	struct reader *reader = container_of(unit, struct reader, unit);

	if (reader->spooled)
		spooled_describe(reader->spooled, out);
	else if (reader->deck.file)
		fprintf(out, "(%lu cards read)", reader->deck.cards);
	else if (!has_waiting(reader))
		fputs("(empty)", out);
}

/* Returns @file, or the one that is loaded, or NULL. */
static FILE *transfer_cards(FILE *file, struct archive *archive)
{
	int fd = file ? fileno(file) : -1;

	archive_contents(archive, &fd);
	if (!archive->loading || fd < 0)
		return file;
	file = fdopen(fd, "r");
	if (!file) {
		close(fd);
		archive_fail(archive, "out of memory");
	}
	return file;
}

static void transfer_deck(struct reader *reader, struct archive *archive)
{
	struct deck *deck = &reader->deck;
	FILE *file = transfer_cards(deck->file, archive);
	off_t position;

	if (!file)
		return;
	if (archive->loading)
		begin_deck(reader, file, reader->nr_waiting + 1);
	position = (off_t)archive_number(archive, ftello(file), INT64_MAX);
	if (archive->loading)
		fseeko(file, position, SEEK_SET);
	ARCHIVE_UP_TO(archive, deck->kind, DECK_EBCDIC);
	ARCHIVE(archive, deck->marked);
	ARCHIVE(archive, deck->cards);
}

/* The cards themselves are saved, so it does not matter what becomes of their files. */
static void transfer(struct unit *unit, struct archive *archive)
{
	struct reader *reader = container_of(unit, struct reader, unit);
	unsigned int count;

	port_lock(reader->port);
	if (archive->loading)
		empty_hopper(reader);
	/* How it runs out may be left from arguments that later ones have replaced. */
	unit->options.flags =
		(unit->options.flags & ~AT_END) |
		(archive_number(archive, unit->options.flags & AT_END, AT_END) & AT_END);
	count = archive_number(archive, reader->nr_waiting, UNIT_MAX_FILES);
	for (unsigned int i = 0; i < count && !archive->failed; i++) {
		FILE *file = transfer_cards(archive->loading ? NULL : reader->hopper[i], archive);

		if (archive->loading && file) {
			reader->hopper[reader->nr_waiting++] = file;
			reader->received += reader->port ? size_of(file) : 0;
		}
	}
	if (archive_number(archive, reader->deck.file != NULL, true))
		transfer_deck(reader, archive);
	port_unlock(reader->port);
	spooled_transfer(reader->spooled, archive);
}

static void reset(struct unit *unit)
{
	spooled_rewind(container_of(unit, struct reader, unit)->spooled);
}

const struct driver reader_driver = {
	.size = sizeof(struct reader),
	.command = run_command,
	.load = load,
	.close = close_reader,
	.reset = reset,
	.describe = describe,
	.transfer = transfer,
};
