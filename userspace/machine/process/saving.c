// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The requests to save, and the start from a saved state. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "config/file.h"
#include "config/xml.h"
#include "machine/internal.h"
#include "machine/process/server.h"
#include "machine/system.h"

#define PROGRESS_MS 200

static struct machine *resume(struct server *server, const struct console_port *port,
			      struct saved *saved, unsigned int flags, struct error *error)
{
	struct machine *machine =
		saved ? machine_resume(&server->config, port, saved, flags, error) : NULL;

	saved_close(saved);
	return machine;
}

struct machine *create_or_resume(struct server *server, const struct console_port *port,
				 struct error *error)
{
	const char *system = server->config.system;
	struct message order;
	int result = message_load(server->folder_fd, PROTOCOL_RESUME_FILE, &order);

	if (result == -ENOENT && system)
		return resume(server, port, system_open(system, error), RESUME_CLONE, error);
	if (result == -ENOENT)
		return machine_create(&server->config, port, error);
	if (result) {
		error_format(error, "the file '%s': %s", PROTOCOL_RESUME_FILE, strerror(-result));
		return NULL;
	}
	return resume(server, port, saved_open(message_text(&order, "path"), error), 0, error);
}

bool note_progress(void *context, uint64_t done, uint64_t total)
{
	struct server *server = context;

	if (now_ms() - server->progress_ms >= PROGRESS_MS) {
		server->progress_ms = now_ms();
		server->total = total;
		server->done = done;
		server->has_progress = true;
		machine_notify(server->machine);
	}
	return !server->cancelled;
}

bool describe_progress(struct server *server, struct message *notice)
{
	if (!atomic_exchange(&server->has_progress, false))
		return false;
	message_init(notice, "progress");
	message_add(notice, "done", "%" PRIu64, server->done);
	message_add(notice, "total", "%" PRIu64, server->total);
	return true;
}

int request_save(struct job *job, struct error *error)
{
	struct server *server = job->server;
	const struct message *request = &job->request;
	const char *file = message_next(request, "definition", NULL) ?: PROTOCOL_DEFINITION_FILE;
	struct saved_definition definition = { .paused = message_number(request, "paused") };
	const struct save_order order = { .path = message_text(request, "path"),
					  .final_path = message_next(request, "final_path", NULL),
					  .system = message_number(request, "system"),
					  .end = message_number(request, "end"),
					  .definition = &definition,
					  .definition_is_live = true,
					  .progress = { note_progress, server } };
	ssize_t len = file_read(server->folder_fd, file, XML_MAX_SIZE, &definition.xml);
	struct save_result figures;
	int result;

	if (len < 0)
		return fail(error, "%s: %s", file, strerror((int)-len));
	result = machine_save(server->machine, &order, &figures, error);
	saved_definition_free(&definition);
	if (result)
		return -1;
	message_add(&job->answer, "written", "%" PRIu64, figures.written);
	message_add(&job->answer, "total_ns", "%" PRIu64, figures.total_ns);
	message_add(&job->answer, "freeze_ns", "%" PRIu64, figures.freeze_ns);
	return 0;
}

int request_cancel(struct job *job, struct error *error)
{
	job->server->cancelled = true;
	return 0;
}
