// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Spooled devices in a saved state. Their files stay in the spool, and may change meanwhile. */
#include <ctype.h>
#include <string.h>

#include "config/clock.h"
#include "machine/archive.h"
#include "machine/units/spooler_private.h"

static void transfer_string(char *text, size_t size, struct archive *archive)
{
	size_t len = archive_number(archive, strlen(text), size - 1);

	archive_bytes(archive, text, len);
	text[len] = '\0';
}

static void transfer_settings(struct spooled *device, struct archive *archive)
{
	struct spool_settings *settings = &device->settings;

	ARCHIVE_UP_TO(archive, settings->class, 'Z');
	ARCHIVE(archive, settings->hold);
	ARCHIVE(archive, settings->continuous);
	ARCHIVE_UP_TO(archive, settings->copies, SPOOL_MAX_COPIES);
	ARCHIVE_UP_TO(archive, settings->close_after, SPOOL_MAX_CLOSE_AFTER);
	transfer_string(settings->name, sizeof(settings->name), archive);
	transfer_string(settings->to, sizeof(settings->to), archive);
	archive_require(archive, settings->copies && (isalnum(settings->class) ||
						      (device->queue == SPOOL_READER &&
						       settings->class == SPOOL_ANY_CLASS)));
}

static void resume_input(struct spooled *reader, const struct spool_file *saved, uint64_t position)
{
	if (spooled_take_input(reader, saved->id) &&
	    (reader->hold.file.created != saved->created || reader->hold.file.size != saved->size))
		spool_release(&reader->hold);
	reader->position = position;
	reader->lost = !has_file(reader);
}

/* If the file is not as it was left, the rest of the output becomes another. */
static void resume_output(struct spooled *device, const struct spool_file *saved)
{
	struct spool_file *file = &device->hold.file;
	bool same;

	if (spool_take(spooler.spool, saved->id, &device->hold))
		return;
	same = file->state == SPOOL_INCOMPLETE && file->created == saved->created &&
	       file->size == saved->size && file->queue == device->queue &&
	       !strcmp(file->owner, spooler.guest) && !strcmp(file->origin, spooler.guest);
	file->state = SPOOL_OPEN;
	file->hold = device->settings.hold;
	device->last_output = now_ms();
	if (!same || spool_update(&device->hold))
		spool_release(&device->hold);
}

void spooled_transfer(struct spooled *device, struct archive *archive)
{
	struct spool_file file = { 0 };
	uint64_t position;

	if (!device)
		return;
	pthread_mutex_lock(&spooler.lock);
	transfer_settings(device, archive);
	if (has_file(device))
		file = device->hold.file;
	ARCHIVE(archive, file.id);
	ARCHIVE(archive, file.created);
	ARCHIVE(archive, file.size);
	position = archive_number(archive, file.id ? device->position : 0, file.size);
	ARCHIVE(archive, device->ready);
	ARCHIVE(archive, device->lost);
	device->saved = device->unit;
	if (archive_loaded(archive) && file.id && device->queue == SPOOL_READER)
		resume_input(device, &file, position);
	else if (archive_loaded(archive) && file.id && device->unit)
		resume_output(device, &file);
	spooler_wake();
	pthread_mutex_unlock(&spooler.lock);
}

void spooled_go_on(struct spooled *device)
{
	if (!device)
		return;
	pthread_mutex_lock(&spooler.lock);
	device->saved = false;
	pthread_mutex_unlock(&spooler.lock);
}

/* A guest that is resumed without a monitor keeps no log. */
void spooler_transfer_log(struct archive *archive)
{
	struct spooled none = { .settings = { .class = 'T', .copies = 1 }, .stopped = true }, *log;
	struct error unused;

	pthread_mutex_lock(&spooler.lock);
	if (archive_number(archive, spooler.console != NULL, true)) {
		log = spooler_need_console(&unused) ? &none : spooler.console;
		transfer_settings(log, archive);
		ARCHIVE(archive, log->stopped);
	}
	pthread_mutex_unlock(&spooler.lock);
}
