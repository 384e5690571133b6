// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A guest from its start to its end. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "monitor/internal.h"

/* How long a process has to close its disks before it is killed. */
#define DESTROY_MS 10000

/* A guest that keeps ending this soon after an automatic restart is left off. */
#define SHORT_LIFE_MS 10000
#define MAX_SHORT_LIVES 5

static enum guest_state reported_state(const struct guest *guest, const struct message *notice)
{
	const char *state = message_text(notice, "state"), *reason = message_text(notice, "reason");

	if (!strcmp(state, "running") && !guest_running(guest))
		return guest->state == GUEST_STARTING ? GUEST_BOOTED : GUEST_RESUMED;
	/* An end counts once the process is gone. */
	if (strcmp(state, "paused") != 0)
		return guest->state;
	if (!strcmp(reason, PAUSED_NEW))
		return GUEST_STARTING;
	return strcmp(reason, PAUSED_DISPLACED) ? GUEST_PAUSED : GUEST_DISPLACED;
}

void guest_take_state(struct guest *guest)
{
	const struct message *notice = &guest->process->state;
	enum guest_state old = guest->state;
	const char *set = NULL;
	struct error unused;
	int backend = parse_choice(message_text(notice, "backend"), backend_names, &unused);

	guest->state = reported_state(guest, notice);
	guest->native = !strcmp(message_text(notice, "mode"), mode_names[true]);
	guest->backend = backend < 0 ? VMM_BACKEND_AUTO : backend;
	for (int i = 0; i < VMM_MAX_CPUS && (set = message_next(notice, "processors", set)); i++)
		parse_processors(set, &guest->processors[i], &unused);

	if (guest->state != old && old == GUEST_STARTING)
		guest_announce(guest, EVENT_STARTED, NULL);
	if (guest->state != old && guest->state > GUEST_STARTING && guest->state != GUEST_BOOTED &&
	    (guest_running(guest) || old >= GUEST_BOOTED || old == GUEST_STARTING))
		guest_announce(guest, EVENT_STATE, NULL);
	dispatch(guest->monitor);
}

bool guest_await_end(struct guest *guest, int id, uint64_t limit_ms)
{
	uint64_t deadline = now_ms() + limit_ms;

	while (guest->id == id && monitor_wait(guest->monitor, &guest->monitor->changed, deadline))
		;
	return guest->id != id;
}

static int ask_pause(struct guest *guest, struct error *error)
{
	struct message request;

	message_init(&request, "pause");
	message_add(&request, "reason", PAUSED_BY_USER);
	return process_ask(guest, &request, -1, CHANGE_MS, error);
}

static int ask_simply(struct guest *guest, const char *word, uint64_t limit_ms, struct error *error)
{
	struct message request;

	message_init(&request, word);
	return process_ask(guest, &request, -1, limit_ms, error);
}

static int prepare(struct guest *guest, struct error *error)
{
	struct process *process = guest->process;
	uint64_t deadline = now_ms() + SLOW_CHANGE_MS;
	bool native = guest->live->native;
	struct message request;
	int result;

	while (!process->greeted && !process->gone) {
		if (!monitor_wait(guest->monitor, &guest->monitor->changed, deadline))
			return refuse(error, REFUSED_TIMEOUT,
				      "the guest's process does not answer");
	}
	message_init(&request, native ? "mode" : "place");
	if (native)
		message_add(&request, "mode", "%s", mode_names[true]);
	result = native ? 0 : check_shared_processors(guest, error);
	if (!result)
		result = place_guest(guest, guest->live, native, &request, error);
	return result ? result : process_ask(guest, &request, -1, SLOW_CHANGE_MS, error);
}

/* Notes the end in the process's place, and kills it. */
static void force_end(struct process *process, const char *reason, const char *text)
{
	struct message record;

	message_init(&record, "state");
	message_add(&record, "version", "%d", PROTOCOL_VERSION);
	message_add(&record, "state", "ended");
	message_add(&record, "reason", "%s", reason);
	message_add(&record, "message", "%s", text);
	message_save(process->folder_fd, PROTOCOL_EXIT_FILE, &record);
	process_kill(process);
}

int guest_finish_start(struct guest *guest, struct error *error)
{
	struct process *process = guest->process;
	int result = prepare(guest, error);
	enum guest_state ending;
	struct error why;
	bool announced;

	if (!result)
		managed_spend(guest);
	if (!result)
		result = process->start_paused ? ask_pause(guest, error) :
						 ask_simply(guest, "resume", CHANGE_MS, error);
	if (!result || guest->state != GUEST_STARTING)
		return 0;
	ending = read_ending(process->folder_fd, &why, &announced);
	if (!announced) {
		char uuid[UUID_TEXT_SIZE];

		if (process->connection < 0)
			result =
				fail(error, "its process ended as it started; see %s/guests/%s/log",
				     guest->monitor->folder, format_uuid(guest->uuid, uuid));
		force_end(process, "failed", error->text);
		return result;
	}
	if (ending == GUEST_DESTROYED)
		return fail(error, "the guest was destroyed as it started");
	/* A short program may be over before its process can answer. */
	return ending == GUEST_FAILED ? fail(error, "%s", why.text) : 0;
}

int guest_launch(struct guest *guest, struct domain *domain, const struct launch *launch,
		 struct error *error)
{
	int result = domain ? resolve_links(guest->monitor, &domain, error) : -1, id;

	if (!result)
		result = process_spawn(guest, domain, launch, error);
	if (result) {
		domain_free(domain);
		return guest_end_change(guest, result);
	}
	id = guest->id;
	result = guest_end_change(guest, guest_finish_start(guest, error));
	if (result)
		guest_await_end(guest, id, DESTROY_MS);
	return result;
}

/* Waits for the turn of a guest that has no process. */
static int guest_begin_start(struct guest *guest, struct error *error)
{
	int result = guest_begin_change(guest, error);

	if (result)
		return result;
	if (guest->live)
		return guest_end_change(
			guest,
			refuse(error, REFUSED_STATE, "domain '%s' is already active", guest->name));
	if (guest->monitor->closing)
		return guest_end_change(
			guest, refuse(error, REFUSED_STATE, "the monitor is shutting down"));
	guest->short_lives = 0;
	return 0;
}

int guest_start(struct guest *guest, bool paused, struct error *error)
{
	unsigned int scope = 0;
	int result = guest_resolve_scope(guest, &scope, error);

	if (!result)
		result = guest_begin_start(guest, error);
	if (result)
		return result;
	if (guest_has_managed_save(guest))
		return managed_resume(guest, paused, error);
	managed_tidy(guest);
	return guest_launch(guest, domain_copy(guest->defined, error),
			    &(struct launch){ .paused = paused }, error);
}

int monitor_launch(struct monitor *monitor, struct domain *domain, const struct launch *launch,
		   struct guest **guest, struct error *error)
{
	int result;

	if (check_extents(monitor, domain, error) ||
	    monitor_enrol(monitor, &domain, guest, error)) {
		domain_free(domain);
		return -1;
	}
	result = guest_begin_start(*guest, error);
	if (result)
		domain_free(domain);
	else
		result = guest_launch(*guest, domain, launch, error);
	if (result)
		guest_release(*guest);
	return result;
}

int monitor_create(struct monitor *monitor, const char *xml, bool paused, struct guest **guest,
		   struct error *error)
{
	struct domain *domain = domain_parse(xml, strlen(xml), NULL, error);

	if (!domain)
		return REFUSED_XML;
	return monitor_launch(monitor, domain, &(struct launch){ .paused = paused }, guest, error);
}

void monitor_autostart(struct monitor *monitor)
{
	managed_resume_all(monitor);
	for (struct guest *guest = monitor->guests, *next; guest; guest = next) {
		struct error error;

		guest_hold(guest);
		if (guest->autostart && !guest->live && guest_start(guest, false, &error))
			monitor_log("%s cannot be started: %s", guest->name, error.text);
		next = guest->next;
		guest_release(guest);
	}
}

static bool should_restart(struct guest *guest, const struct process *process)
{
	if (process->destroying ||
	    (!(guest->state == GUEST_SHUT_DOWN && guest->live->restart_on_poweroff) &&
	     !(guest->state == GUEST_CRASHED && guest->live->restart_on_crash)))
		return false;
	if (now_ms() - process->start_time > SHORT_LIFE_MS)
		guest->short_lives = 0;
	if (guest->short_lives++ < MAX_SHORT_LIVES)
		return true;
	monitor_log("%s keeps ending as soon as it starts, and is left off", guest->name);
	return false;
}

void guest_take_end(struct guest *guest)
{
	struct process *process = guest->process;
	struct domain *domain = guest->live;
	bool started = guest->state != GUEST_STARTING, announced, restart;
	struct error error;
	enum guest_state ending = read_ending(process->folder_fd, &error, &announced);

	if (!started && announced && (ending == GUEST_SHUT_DOWN || ending == GUEST_CRASHED)) {
		started = true;
		guest_announce(guest, EVENT_STARTED, NULL);
	}
	if (ending == GUEST_CRASHED && announced)
		guest_announce(guest, EVENT_PANICKED, NULL);
	if (ending == GUEST_CRASHED || ending == GUEST_FAILED)
		monitor_log("%s %s: %s", guest->name,
			    ending == GUEST_CRASHED ? "crashed" : "failed", error.text);
	guest->state = ending;
	/* After a kill, the state that it was resumed from is the last whole one. */
	if (announced && started && ending != GUEST_FAILED)
		managed_tidy(guest);
	restart = started && should_restart(guest, process);

	close(process->folder_fd);
	free(process);
	guest->process = NULL;
	guest->live = NULL;
	guest->id = -1;
	guest->native = false;
	guest->pause_time = 0;
	guest->creep_in = guest->creep_out = (struct creep_times){ 0 };
	memset(guest->processors, 0, sizeof(guest->processors));
	if (started)
		guest_announce(guest, EVENT_STATE, NULL);
	if (!guest->defined && !restart)
		folder_remove(guest->monitor, guest->uuid);
	if (!restart) {
		domain_free(domain);
		guest_end_change(guest, 0);
	} else if (guest_launch(guest, domain, &(struct launch){ 0 }, &error)) {
		monitor_log("%s cannot be restarted: %s", guest->name, error.text);
	}
}

int guest_pause(struct guest *guest, struct error *error)
{
	unsigned int scope = SCOPE_LIVE;
	int result = guest_begin_scoped_change(guest, &scope, error);

	return result ? result : guest_end_change(guest, ask_pause(guest, error));
}

int guest_resume(struct guest *guest, struct error *error)
{
	unsigned int scope = SCOPE_LIVE;
	int result = guest_begin_scoped_change(guest, &scope, error);

	if (result)
		return result;
	if (guest_running(guest))
		result = refuse(error, REFUSED_STATE, "domain is already running");
	else if (!guest->native)
		result = check_shared_processors(guest, error);
	if (!result)
		result = ask_simply(guest, "resume", CHANGE_MS, error);
	return guest_end_change(guest, result);
}

static int signal_guest(struct guest *guest, const char *word, struct error *error)
{
	if (!guest_running(guest))
		return refuse(error, REFUSED_STATE, "domain is not running");
	return ask_simply(guest, word, CHANGE_MS, error);
}

int guest_shut_down(struct guest *guest, struct error *error)
{
	return signal_guest(guest, "shutdown", error);
}

int guest_reboot(struct guest *guest, struct error *error)
{
	return signal_guest(guest, "reboot", error);
}

int guest_reset(struct guest *guest, struct error *error)
{
	unsigned int scope = SCOPE_LIVE;
	int result = guest_begin_scoped_change(guest, &scope, error);

	return result ? result :
			guest_end_change(guest, ask_simply(guest, "reset", SLOW_CHANGE_MS, error));
}

/* It does not wait for the guest's turn: this is the way out of a change that hangs. */
int guest_destroy(struct guest *guest, struct error *error)
{
	struct message request;
	int id = guest->id;

	if (!guest->process)
		return refuse(error, REFUSED_STATE, "domain is not running");
	guest->process->destroying = true;
	message_init(&request, "destroy");
	process_tell(guest, &request);
	if (guest_await_end(guest, id, DESTROY_MS))
		return 0;
	force_end(guest->process, "destroyed", "");
	if (guest_await_end(guest, id, CHANGE_MS))
		return 0;
	return refuse(error, REFUSED_TIMEOUT, "the guest's process was killed, but is still there");
}

int guest_open_console(struct guest *guest, bool force, int *fd, struct error *error)
{
	struct message request;
	int ends[2], result;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends))
		return fail(error, "cannot create a socket: %s", strerror(errno));
	message_init(&request, "console");
	if (force)
		message_add(&request, "force", "1");
	result = process_ask(guest, &request, ends[1], CHANGE_MS, error);
	close(ends[1]);
	if (result)
		close(ends[0]);
	else
		*fd = ends[0];
	return result;
}
