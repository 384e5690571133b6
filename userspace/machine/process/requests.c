// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* One handler for each request of the control protocol. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "config/domain.h"
#include "machine/devices.h"
#include "machine/gate.h"
#include "machine/internal.h"
#include "machine/process/server.h"

/* What the other fields of an answer leave for its text. */
#define MAX_TEXT (MESSAGE_SIZE - 512)

static int pause_guest(struct job *job, struct error *error)
{
	struct server *server = job->server;
	struct machine *machine = server->machine;

	snprintf(server->pause_reason, sizeof(server->pause_reason), "%s",
		 message_text(&job->request, "reason"));
	pthread_mutex_lock(&machine->lock);
	machine_hold(machine, HOLD_PAUSE);
	machine_freeze(machine);
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
	return 0;
}

static int resume_guest(struct job *job, struct error *error)
{
	struct machine *machine = job->server->machine;

	pthread_mutex_lock(&machine->lock);
	machine_release(machine, HOLD_PAUSE);
	pthread_mutex_unlock(&machine->lock);
	return 0;
}

static int shut_down(struct job *job, struct error *error)
{
	struct machine *machine = job->server->machine;
	int result;

	pthread_mutex_lock(&machine->lock);
	result = machine_ask_shutdown(machine, message_is(&job->request, "reboot"), error);
	pthread_mutex_unlock(&machine->lock);
	return result;
}

static int reset(struct job *job, struct error *error)
{
	struct machine *machine = job->server->machine;

	pthread_mutex_lock(&machine->lock);
	machine_reload(machine);
	pthread_mutex_unlock(&machine->lock);
	return 0;
}

static int destroy(struct job *job, struct error *error)
{
	machine_stop(job->server->machine);
	return 0;
}

/* Returns 1 if the request has a placement, 0 if it has none, or -1. */
static int read_placement(const struct job *job, struct placement *placement, struct error *error)
{
	unsigned int count = 0, cpus = job->server->config.cpus;
	const char *text = NULL;

	while ((text = message_next(&job->request, "processors", text))) {
		if (count < cpus && parse_processors(text, &placement->cpus[count], error))
			return -1;
		count++;
	}
	if (count && count != cpus)
		return fail(error, "%u sets of processors for %u CPUs", count, cpus);
	return parse_processors(message_text(&job->request, "helpers"), &placement->helpers, error) ?:
		       count > 0;
}

static int read_choice(const struct job *job, const char *key, const char *const *names,
		       int *choice, struct error *error)
{
	const char *text = message_next(&job->request, key, NULL);
	struct error cause;

	if (!text)
		return 0;
	*choice = parse_choice(text, names, &cause);
	return *choice < 0 ? fail(error, "%s '%.100s': %s", key, text, cause.text) : 0;
}

static int change_mode(struct job *job, struct error *error)
{
	int mode = -1, backend = VMM_BACKEND_AUTO, placed;
	struct placement placement = { 0 };
	struct switch_times times;
	struct mode_change change;

	placed = read_placement(job, &placement, error);
	if (placed < 0 || read_choice(job, "mode", mode_names, &mode, error) ||
	    read_choice(job, "backend", backend_names, &backend, error))
		return -1;
	change = (struct mode_change){ mode >= 0, mode, backend, placed ? &placement : NULL };
	if (machine_change_mode(job->server->machine, &change, &times, error))
		return -1;
	message_add(&job->answer, "total_ns", "%" PRIu64, times.total_ns);
	message_add(&job->answer, "freeze_ns", "%" PRIu64, times.freeze_ns);
	return 0;
}

static int attach(struct job *job, struct error *error)
{
	struct guest_config scratch;
	int result;

	guest_config_init(&scratch);
	result = domain_add_device(message_text(&job->request, "xml"), &scratch, error);
	if (!result && !scratch.devices)
		result = fail(error, "that device cannot be attached");
	if (!result && machine_attach(job->server->machine, scratch.devices, error) < 0)
		result = -1;
	guest_config_free(&scratch);
	return result;
}

static int detach(struct job *job, struct error *error)
{
	return machine_detach(job->server->machine, message_text(&job->request, "device"), error);
}

static int console(struct job *job, struct error *error)
{
	struct relay *relay = &job->server->relay;
	socklen_t len = sizeof(int);
	int type;

	if (getsockopt(job->passed_fd, SOL_SOCKET, SO_TYPE, &type, &len) || type != SOCK_STREAM)
		return fail(error, "a console needs a stream socket");
	if (relay_in_use(relay) && !message_number(&job->request, "force"))
		return fail(error, "the console is in use");
	relay_attach(relay, job->passed_fd);
	job->passed_fd = -1;
	return 0;
}

static int gate(struct job *job, struct error *error)
{
	return gate_open(job->server->machine, job->passed_fd, error);
}

static int warn(struct job *job, struct error *error)
{
	relay_note(&job->server->relay, message_text(&job->request, "text"));
	return 0;
}

static int command(struct job *job, struct error *error)
{
	const struct authority guest = { message_number(&job->request, "classes"),
					 message_number(&job->request, "own") };
	char *text = NULL;
	size_t len = 0;
	FILE *out = open_memstream(&text, &len);
	int result;

	if (!out)
		return fail(error, "out of memory");
	result =
		cp_command_as(job->server->cp, message_is(&job->request, "command") ? NULL : &guest,
			      message_text(&job->request, "line"), out, error);
	if (fclose(out) && !result)
		result = fail(error, "out of memory");
	if (!result)
		message_add(&job->answer, "text", "%.*s%s", MAX_TEXT, text,
			    len > MAX_TEXT ? "\n(the rest is left out)\n" : "");
	free(text);
	return result;
}

static void add_device_stats(void *answer, const struct device_config *config,
			     struct device *device)
{
	struct net_counters net;
	struct disk_counters count;

	if (virtio_net_count(device, &net))
		message_add(answer, "net", "%04x %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64,
			    config->number, net.packets_in, net.bytes_in, net.packets_out,
			    net.bytes_out);
	if (!device_count_disk(device, &count))
		return;
	message_add(answer, "disk",
		    "%04x %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64,
		    config->number, count.reads, count.read_bytes, count.writes,
		    count.written_bytes, count.flushes, count.errors);
}

static int stats(struct job *job, struct error *error)
{
	struct machine *machine = job->server->machine;
	bool running;

	pthread_mutex_lock(&machine->lock);
	running = machine_freeze(machine);
	for (const struct cpu *cpu = machine->cpus;
	     running && cpu < machine->cpus + machine->nr_threads; cpu++)
		message_add(&job->answer, "cpu", "%d %" PRIu64 " %s", cpu->thread_id,
			    cpu_time_ns(cpu), vmm_vcpu_stopped(cpu->vcpu) ? "stopped" : "running");
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
	machine_each_device(machine, add_device_stats, &job->answer);
	return running ? 0 : fail(error, "the guest has ended");
}

static int unknown(struct job *job, struct error *error)
{
	return fail(error, "unknown request '%.100s'", job->request.data);
}

enum request_pace job_classify(struct job *job)
{
	static const struct {
		const char *word;
		int (*handler)(struct job *job, struct error *error);
		enum request_pace pace;
	} requests[] = {
		/* clang-format off */
		{ "pause", pause_guest, PACE_QUICK },
		{ "resume", resume_guest, PACE_QUICK },
		{ "shutdown", shut_down, PACE_QUICK },
		{ "reboot", shut_down, PACE_QUICK },
		{ "console", console, PACE_QUICK },
		{ "warn", warn, PACE_QUICK },
		{ "stats", stats, PACE_QUICK },
		{ "destroy", destroy, PACE_LAST },
		{ "reset", reset, PACE_SLOW },
		{ "place", change_mode, PACE_SLOW },
		{ "mode", change_mode, PACE_SLOW },
		{ "attach", attach, PACE_SLOW },
		{ "detach", detach, PACE_SLOW },
		{ "command", command, PACE_SLOW },
		{ "guest-command", command, PACE_SLOW },
		{ "gate", gate, PACE_SLOW },
		{ "save", request_save, PACE_SLOW },
		{ "cancel", request_cancel, PACE_QUICK },
		/* clang-format on */
	};

	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		if (message_is(&job->request, requests[i].word)) {
			job->handler = requests[i].handler;
			return requests[i].pace;
		}
	}
	job->handler = unknown;
	return PACE_QUICK;
}

static void begin_answer(struct job *job, const char *word)
{
	message_init(&job->answer, word);
	message_add(&job->answer, "id", "%.100s", message_text(&job->request, "id"));
}

void job_run(struct job *job)
{
	struct error error;

	begin_answer(job, "ok");
	if (!job->handler(job, &error)) {
		if (!job->answer.overflowed)
			return;
		error_format(&error, "the answer is too long");
	}
	begin_answer(job, "error");
	message_add(&job->answer, "message", "%s", error.text);
}
