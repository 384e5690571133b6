// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "machine/units/sink.h"
#include "machine/units/spooler.h"

static bool opened(void *owner, struct client *client)
{
	struct sink *sink = owner;

	if (sink->client)
		return false;
	sink->client = client;
	unit_present(&sink->unit, VMM_DEVICE_END);
	return true;
}

static void drained(void *owner, struct client *client)
{
	unit_wake(&((struct sink *)owner)->unit);
}

static void closed(void *owner, struct client *client, bool whole)
{
	((struct sink *)owner)->client = NULL;
	drained(owner, client);
}

static const struct port_ops port_ops = { .opened = opened, .closed = closed, .drained = drained };

void sink_close(struct unit *unit)
{
	struct sink *sink = container_of(unit, struct sink, unit);

	spooled_destroy(sink->spooled);
	sink->spooled = NULL;
	port_close(sink->port);
	if (sink->file)
		fclose(sink->file);
	sink->port = NULL;
	sink->file = NULL;
}

static FILE *open_output(const char *path, struct error *error)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NONBLOCK, 0666);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "a");

	if (!file)
		error_format(error, "%s: cannot open it: %s", path, strerror(errno));
	if (!file && fd >= 0)
		close(fd);
	return file;
}

int sink_load(struct unit *unit, struct unit_options *options, struct error *error)
{
	struct sink *sink = container_of(unit, struct sink, unit);
	const char *name = options->files[0];
	struct spooled *spooled = NULL;
	struct port *port = NULL;
	FILE *file = NULL;

	if (options->flags & UNIT_SPOOLED) {
		spooled = spooled_create(unit, options, error);
		if (!spooled)
			return -1;
	} else if (options->flags & UNIT_SOCKET) {
		if (sink->port && !strcmp(name, unit->options.files[0]))
			return 0;
		port = port_open(name, &port_ops, sink, error);
	} else if (name) {
		file = open_output(name, error);
	}
	if (name && !port && !file)
		return -1;
	sink_close(unit);
	sink->spooled = spooled;
	sink->port = port;
	sink->file = file;
	sink->stale = !(options->flags & UNIT_APPEND);
	return 0;
}

/* A guest that is resumed adds to what it has written before. */
void sink_transfer(struct unit *unit, struct archive *archive)
{
	struct sink *sink = container_of(unit, struct sink, unit);

	ARCHIVE(archive, sink->stale);
	spooled_transfer(sink->spooled, archive);
}

void sink_set_running(struct unit *unit, bool running)
{
	if (running)
		spooled_go_on(container_of(unit, struct sink, unit)->spooled);
}

void sink_describe(struct unit *unit, FILE *out)
{
	spooled_describe(container_of(unit, struct sink, unit)->spooled, out);
}

unsigned int sink_ready(struct sink *sink)
{
	unsigned int status = 0;

	port_lock(sink->port);
	if (sink->spooled ? !spooled_has_room(sink->spooled) : !sink->file && !sink->client)
		status = device_check(&sink->unit.device, SENSE_INTERVENTION_REQUIRED) &
			 ~DEVICE_DONE;
	else if (sink->client && port_congested(sink->client))
		status = DEVICE_BLOCKED;
	port_unlock(sink->port);
	return status;
}

unsigned int sink_write(struct sink *sink, const void *data, size_t len)
{
	bool taken = true;
	struct error error;

	if (sink->spooled) {
		taken = spooled_write(sink->spooled, data, len);
	} else if (!sink->file) {
		port_lock(sink->port);
		taken = sink->client;
		if (taken)
			port_send(sink->client, data, len);
		port_unlock(sink->port);
	} else if ((sink->stale && ftruncate(fileno(sink->file), 0) && errno != EINVAL) ||
		   fwrite(data, 1, len, sink->file) != len || fflush(sink->file)) {
		error_format(&error, "%s: cannot write it: %s", sink->unit.options.files[0],
			     strerror(errno));
		unit_report(&sink->unit, &error);
		taken = false;
	}
	sink->stale = false;
	return taken ? DEVICE_DONE : device_check(&sink->unit.device, SENSE_INTERVENTION_REQUIRED);
}

char *sink_add_text(const struct sink *sink, char *to, const uint8_t *ebcdic, size_t len)
{
	char *end = to + codepage_print(&sink->unit.page, to, ebcdic, len);

	while (end > to && end[-1] == ' ')
		end--;
	return end;
}

char *sink_add_line_end(const struct sink *sink, char *to)
{
	return stpcpy(to, sink->unit.options.flags & UNIT_CRLF ? "\r\n" : "\n");
}
