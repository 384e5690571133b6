// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The "state" notice. */
#include "config/domain.h"
#include "machine/devices.h"
#include "machine/internal.h"
#include "machine/process/server.h"

static void begin(struct message *notice, const char *state)
{
	message_init(notice, "state");
	message_add(notice, "version", "%d", PROTOCOL_VERSION);
	message_add(notice, "state", "%s", state);
}

static void describe_end(const struct machine *machine, struct message *notice)
{
	static const char *const reasons[] = { [MACHINE_POWERED_OFF] = "shutdown",
					       [MACHINE_STOPPED] = "destroyed",
					       [MACHINE_SAVED] = "saved" };

	begin(notice, "ended");
	if (machine->state != MACHINE_FAILED) {
		message_add(notice, "reason", "%s", reasons[machine->state]);
		return;
	}
	message_add(notice, "reason", machine->control.crashed ? "crashed" : "failed");
	message_add(notice, "message", "%s", machine->failure.text);
}

static void add_device(void *notice, const struct device_config *config, struct device *device)
{
	message_add(notice, "device", "%04x", config->number);
}

void describe_state(struct server *server, struct message *notice)
{
	struct machine *machine = server->machine;
	const struct control *control = &machine->control;
	char text[PROCESSORS_TEXT_SIZE];

	pthread_mutex_lock(&machine->lock);
	if (machine->state != MACHINE_RUNNING) {
		describe_end(machine, notice);
	} else if (control->holds) {
		begin(notice, "paused");
		message_add(notice, "reason", "%s",
			    control->holds & HOLD_PAUSE ? server->pause_reason : "debugger");
	} else {
		begin(notice, "running");
	}
	message_add(notice, "mode", "%s", mode_names[control->mode.current]);
	message_add(notice, "backend", "%s", backend_names[vmm_machine_backend(machine->vmm)]);
	for (unsigned int i = 0; i < machine->config->cpus; i++)
		message_add(notice, "processors", "%s",
			    format_processors(&control->mode.placement.cpus[i], text));
	pthread_mutex_unlock(&machine->lock);
	machine_each_device(machine, add_device, notice);
}

void describe_stillborn(const struct error *cause, struct message *notice)
{
	begin(notice, "ended");
	message_add(notice, "reason", "failed");
	message_add(notice, "message", "%s", cause->text);
}
