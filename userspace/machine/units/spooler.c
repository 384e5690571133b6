// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The spooled devices at work. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "config/clock.h"
#include "machine/protocol.h"
#include "machine/thread.h"
#include "machine/units/spooler_private.h"

/* No bell rings when the host's disk has room again. */
#define RETRY_MS 2000
#define NEVER UINT64_MAX

struct spooler spooler = { .lock = PTHREAD_MUTEX_INITIALIZER, .spool = -1, .bell = -1 };

void spooler_wake(void)
{
	(void)!write(spooler.bell, "", 1);
}

/* Takes 0 or a negative errno, and returns whether all is well. */
static bool check(int result)
{
	if (result >= 0)
		return true;
	if (result != spooler.last_failure)
		fprintf(stderr, "zassist: cannot use the spool: %s\n", strerror(-result));
	spooler.last_failure = result;
	if (!spooler.retry_time)
		spooler_wake();
	spooler.retry_time = now_ms() + RETRY_MS;
	return false;
}

static bool has_room(const struct spooled *device)
{
	const struct spool_charge *charge = &spooler.charge;

	if (!spooler.charge_known)
		spooler.charge_known =
			check(spool_charge(spooler.spool, spooler.guest, &spooler.charge));
	return spooler.charge_known &&
	       charge->bytes + SPOOL_HEADER_SIZE + SPOOLED_MAX_RECORD <= spooler.quota &&
	       (has_file(device) || charge->files < SPOOL_MAX_FILES);
}

static bool is_for_reader(const struct spool_file *file, const struct spooled *reader)
{
	return file->queue == SPOOL_READER && file->state != SPOOL_DAMAGED && !file->hold &&
	       !strcmp(file->owner, spooler.guest) &&
	       (reader->settings.class == SPOOL_ANY_CLASS || reader->settings.class == file->class);
}

/* The file may have changed since it was listed. */
bool spooled_take_input(struct spooled *reader, uint64_t id)
{
	if (!spool_take(spooler.spool, id, &reader->hold) &&
	    !is_for_reader(&reader->hold.file, reader))
		spool_release(&reader->hold);
	reader->position = 0;
	return has_file(reader);
}

static bool find_input(struct spooled *reader, bool take)
{
	struct spool_file *files;
	ssize_t count = spool_list(spooler.spool, spooler.guest, &files);
	bool found = false;

	check((int)count);
	for (ssize_t i = 0; i < count && !found; i++)
		found = !files[i].in_use && is_for_reader(&files[i], reader) &&
			(!take || spooled_take_input(reader, files[i].id));
	free(files);
	return found;
}

/* A reader whose files have been taken away is empty again, though the guest has not looked. */
void spooled_review(struct spooled *device)
{
	bool was_ready = device->ready;

	if (device->queue == SPOOL_READER)
		device->ready = has_file(device) || find_input(device, false);
	else if (!was_ready)
		device->ready = !spooler.retry_time && has_room(device);
	if (!device->ready || was_ready)
		return;
	device->last_output = now_ms();
	if (device->unit)
		unit_present(device->unit, VMM_DEVICE_END);
}

static void label(struct spool_file *file, const struct spool_settings *settings)
{
	spool_apply(file, settings);
	if (*settings->to)
		spool_address(file, settings->to);
}

int spooled_close_output(struct spooled *device, const struct spool_settings *settings)
{
	label(&device->hold.file, settings);
	return spool_close(&device->hold);
}

int spooled_close_input(struct spooled *reader, bool keep)
{
	int result;

	reader->ready = false;
	if (!keep)
		return spool_remove(&reader->hold);
	reader->hold.file.hold = true;
	result = spool_update(&reader->hold);
	spool_release(&reader->hold);
	return result;
}

static uint64_t closing_time(const struct spooled *device)
{
	if (!has_file(device) || !device->settings.close_after || device->settings.continuous ||
	    !device->ready)
		return NEVER;
	return device->last_output + device->settings.close_after * MSEC_PER_SEC;
}

/* Does what is due, and gives the time to wait for the next. */
static int attend(bool rung)
{
	uint64_t now = now_ms(), next = NEVER;

	if (spooler.retry_time && now >= spooler.retry_time) {
		spooler.retry_time = 0;
		rung = true;
	}
	spooler.charge_known &= !rung;
	for_each_spooled(device) {
		if (closing_time(device) <= now)
			check(spooled_close_output(device, &device->settings));
		if (rung)
			spooled_review(device);
		next = MIN(next, closing_time(device));
	}
	next = MIN(next, spooler.retry_time ?: NEVER);
	return next == NEVER ? -1 : (int)(MAX(next, now) - now);
}

static void *listen_to_bell(void *unused)
{
	struct pollfd bell = { .fd = spooler.bell, .events = POLLIN };
	char rings[4096];

	pthread_mutex_lock(&spooler.lock);
	while (!spooler.ending) {
		int limit = attend(read(bell.fd, rings, sizeof(rings)) > 0);

		pthread_mutex_unlock(&spooler.lock);
		poll(&bell, 1, limit);
		pthread_mutex_lock(&spooler.lock);
	}
	pthread_mutex_unlock(&spooler.lock);
	return NULL;
}

static int connect_to_spool(struct error *error)
{
	int bell;

	if (spooler.bell >= 0)
		return 0;
	if (!spooler.guest)
		return fail(error, "only a guest under the monitor has a spool");
	if (spooler.spool < 0) {
		int state = open(PROTOCOL_STATE_FOLDER, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

		spooler.spool = state < 0 ? -errno : spool_open(state);
		if (state >= 0)
			close(state);
	}
	bell = spooler.spool < 0 ? spooler.spool : spool_bell_open(spooler.spool, spooler.guest);
	if (bell < 0)
		return fail(error, "cannot use the spool: %s", strerror(-bell));
	spooler.bell = bell;
	if (!start_thread(&spooler.thread, "spooler", listen_to_bell, NULL, error))
		return 0;
	spool_bell_close(spooler.spool, spooler.guest, bell);
	spooler.bell = -1;
	return -1;
}

static struct spooled *add_device(struct unit *unit, enum spool_queue queue,
				  const struct spool_settings *settings, struct error *error)
{
	struct spooled *device, **link = &spooler.devices;

	if (connect_to_spool(error))
		return NULL;
	device = malloc(sizeof(*device));
	if (!device) {
		error_format(error, "out of memory");
		return NULL;
	}
	*device = (struct spooled){
		.unit = unit,
		.queue = queue,
		.settings = { .given = SPOOL_FILE_KEYS,
			      .class = queue == SPOOL_READER ? SPOOL_ANY_CLASS : 'A',
			      .copies = 1 },
		.hold.fd = -1,
	};
	if (!unit) {
		device->settings.class = 'T';
		spool_make_name(device->settings.name, "console");
	}
	spool_settings_merge(&device->settings, settings);
	device->ready = queue != SPOOL_READER || find_input(device, false);
	while (*link)
		link = &(*link)->next;
	return *link = device;
}

struct spooled *spooled_create(struct unit *unit, const struct unit_options *options,
			       struct error *error)
{
	enum unit_class class = options->type->class;
	enum spool_queue queue = class == UNIT_READER ? SPOOL_READER :
				 class == UNIT_PUNCH  ? SPOOL_PUNCH :
							SPOOL_PRINTER;
	struct spooled *device;

	pthread_mutex_lock(&spooler.lock);
	device = add_device(unit, queue, &options->spooling, error);
	pthread_mutex_unlock(&spooler.lock);
	return device;
}

void spooled_destroy(struct spooled *device)
{
	struct spooled **link = &spooler.devices;

	if (!device)
		return;
	pthread_mutex_lock(&spooler.lock);
	if (has_file(device) && device->queue != SPOOL_READER && !device->saved)
		check(spooled_close_output(device, &device->settings));
	spool_release(&device->hold);
	while (*link != device)
		link = &(*link)->next;
	*link = device->next;
	pthread_mutex_unlock(&spooler.lock);
	free(device);
}

int spooler_open(const struct guest_config *config, struct error *error)
{
	spooler.guest = config->name;
	spooler.quota = config->spool_quota;
	if (!config->logs_console)
		return 0;
	pthread_mutex_lock(&spooler.lock);
	spooler.console = add_device(NULL, SPOOL_PRINTER, &config->console_log, error);
	pthread_mutex_unlock(&spooler.lock);
	return spooler.console ? 0 : -1;
}

void spooler_close(void)
{
	spooled_destroy(spooler.console);
	spooler.console = NULL;
	if (spooler.bell < 0)
		return;
	pthread_mutex_lock(&spooler.lock);
	spooler.ending = true;
	spooler_wake();
	pthread_mutex_unlock(&spooler.lock);
	pthread_join(spooler.thread, NULL);
	spool_bell_close(spooler.spool, spooler.guest, spooler.bell);
}

bool spooled_has_room(struct spooled *device)
{
	bool room;

	pthread_mutex_lock(&spooler.lock);
	room = device->ready = has_room(device);
	pthread_mutex_unlock(&spooler.lock);
	return room;
}

/* It stays the guest's own until it is closed, and is not seen without its first record. */
static int open_output(struct spooled *device, const void *data, size_t len)
{
	struct spool_hold *hold = &device->hold;
	int result = spool_create(spooler.spool, device->queue, spooler.guest, hold);

	spool_apply(&hold->file, &device->settings);
	result = result ?: spool_append(hold, data, len) ?: spool_publish(hold);
	if (result) {
		spool_release(hold);
		return result;
	}
	spooler.charge.files++;
	spooler.charge.bytes += SPOOL_HEADER_SIZE;
	if (device->settings.close_after)
		spooler_wake();
	return 0;
}

static bool write_output(struct spooled *device, const void *data, size_t len)
{
	if (!len)
		return true;
	device->ready = has_room(device) &&
			check(has_file(device) ? spool_append(&device->hold, data, len) :
						 open_output(device, data, len));
	if (device->ready)
		spooler.charge.bytes += len;
	device->last_output = now_ms();
	return device->ready;
}

bool spooled_write(struct spooled *device, const void *data, size_t len)
{
	bool written;

	pthread_mutex_lock(&spooler.lock);
	written = write_output(device, data, len);
	pthread_mutex_unlock(&spooler.lock);
	return written;
}

void spooler_log(const void *text, size_t len)
{
	const char *next = text, *end = next + len;

	pthread_mutex_lock(&spooler.lock);
	while (next < end && spooler.console && !spooler.console->stopped) {
		char record[SPOOLED_MAX_RECORD];
		size_t kept = 0;

		for (; next < end && kept < sizeof(record); next++) {
			if (*next && *next != '\r')
				record[kept++] = *next;
		}
		write_output(spooler.console, record, kept);
	}
	pthread_mutex_unlock(&spooler.lock);
}

/* A file goes only when the guest has read past its last card. */
static enum spooled_feed feed(struct spooled *reader, uint8_t card[CARD_SIZE])
{
	bool ended = false;

	if (reader->lost) {
		reader->lost = false;
		return FEED_FAILED;
	}
	while (has_file(reader) || (reader->ready = find_input(reader, true))) {
		if (reader->position + CARD_SIZE <= reader->hold.file.size) {
			if (!check(spool_read(&reader->hold, reader->position, card, CARD_SIZE)))
				return FEED_FAILED;
			reader->position += CARD_SIZE;
			return FEED_CARD;
		}
		if (!check(spooled_close_input(reader, reader->settings.hold)))
			return FEED_FAILED;
		ended = true;
		if (!reader->settings.continuous)
			break;
	}
	return ended ? FEED_END_OF_FILE : FEED_EMPTY;
}

enum spooled_feed spooled_read(struct spooled *reader, uint8_t card[CARD_SIZE])
{
	enum spooled_feed result;

	pthread_mutex_lock(&spooler.lock);
	result = feed(reader, card);
	pthread_mutex_unlock(&spooler.lock);
	return result;
}

void spooled_rewind(struct spooled *reader)
{
	if (!reader)
		return;
	pthread_mutex_lock(&spooler.lock);
	spool_release(&reader->hold);
	pthread_mutex_unlock(&spooler.lock);
}

int spooler_need_console(struct error *error)
{
	if (spooler.console)
		return 0;
	spooler.console = add_device(NULL, SPOOL_PRINTER, &(struct spool_settings){ 0 }, error);
	if (!spooler.console)
		return -1;
	spooler.console->stopped = true;
	return 0;
}
