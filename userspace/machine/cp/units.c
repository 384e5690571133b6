// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Hercules' commands for devices. */
#include <inttypes.h>
#include <string.h>

#include "formats/volume.h"
#include "machine/cp/command.h"
#include "machine/devices.h"
#include "machine/units/unit.h"

enum shadow_action {
	SHADOW_SHOW,
	SHADOW_ADD,
	SHADOW_REMOVE,
};

/* What a command does to each device that it names. Returns 1 to pass one over. */
typedef int (*device_action)(struct call *call, struct device *device);

struct visit {
	struct call *call;
	device_action act;
	int number; /* or ANY_DEVICE_NUMBER */
	bool found;
	int result;
};

static void visit_device(void *context, const struct device_config *config, struct device *device)
{
	struct visit *visit = context;
	struct error cause;
	int result;

	if (visit->result ||
	    (visit->number != ANY_DEVICE_NUMBER && visit->number != device->number))
		return;
	visit->found = true;
	result = visit->act(visit->call, device);
	if (result < 0 || (result && visit->number != ANY_DEVICE_NUMBER)) {
		cause = *visit->call->error;
		visit->result =
			fail(visit->call->error, "device %04X: %s", device->number, cause.text);
	}
}

/* The first operand is a number; or, if @may_be_all, a star or nothing. */
static int for_devices(struct call *call, bool may_be_all, device_action act)
{
	struct visit visit = { call, act, ANY_DEVICE_NUMBER, false, 0 };

	if (call->argc && !(may_be_all && !strcmp(call->argv[0], "*")) &&
	    parse_device_number(call->argv[0], &visit.number, call->error))
		return -1;
	machine_each_device(call->machine, visit_device, &visit);
	if (!visit.found && visit.number != ANY_DEVICE_NUMBER)
		return fail(call->error, "there is no device %04X", visit.number);
	return visit.result;
}

static int show(struct call *call, struct device *device)
{
	fprintf(call->out, "%04X %-6s ", device->number, device->type);
	unit_describe(device, call->out);
	fputc('\n', call->out);
	return 0;
}

static int devlist(struct call *call)
{
	return for_devices(call, true, show);
}

static int reload(struct call *call, struct device *device)
{
	if (unit_reload(device, call->argv + 1, call->argc - 1, call->error))
		return -1;
	return show(call, device);
}

static int devinit(struct call *call)
{
	return for_devices(call, false, reload);
}

static int raise_attention(struct call *call, struct device *device)
{
	device_present(device, VMM_ATTENTION);
	return 0;
}

static int attention(struct call *call)
{
	return for_devices(call, false, raise_attention);
}

static int change_volume(struct call *call, uint16_t number, struct volume *volume)
{
	static const char *const removals[] = { [SHADOW_DISCARD] = "nomerge",
						[SHADOW_MERGE] = "merge",
						[SHADOW_FORCE] = "force",
						NULL };
	int how = call->argc > 1 ? call_choice(call, call->argv[1], removals) : SHADOW_MERGE;
	enum shadow_action action = call->command->variant;
	const struct medium *file;

	if (how < 0)
		return -1;
	if (!volume || !volume_has_shadow_name(volume)) {
		error_format(call->error, "it is not a compressed disk with sf=");
		return 1;
	}
	if (action == SHADOW_REMOVE && !volume_layer(volume, 1)) {
		error_format(call->error, "there is no shadow file");
		return 1;
	}
	if ((action == SHADOW_ADD && volume_add_shadow(volume, call->error)) ||
	    (action == SHADOW_REMOVE && volume_remove_shadow(volume, how, call->error)))
		return -1;
	for (unsigned int i = 0; (file = volume_layer(volume, i)); i++)
		fprintf(call->out, "%04X %u %12" PRIu64 " %s\n", number, i, file->size, file->path);
	return 0;
}

static int change_shadows(struct call *call, struct device *device)
{
	int result;

	pthread_mutex_lock(&device->lock);
	result = change_volume(call, device->number, unit_volume(device));
	pthread_mutex_unlock(&device->lock);
	return result;
}

static int shadow(struct call *call)
{
	return for_devices(call, true, change_shadows);
}

struct reply {
	const char *line;
	bool taken;
};

static void offer_reply(void *context, const struct device_config *config, struct device *device)
{
	struct reply *reply = context;

	reply->taken = reply->taken || unit_type_line(device, reply->line);
}

bool reply_to_typewriter(struct machine *machine, const char *line)
{
	struct reply reply = { line, false };

	machine_each_device(machine, offer_reply, &reply);
	return reply.taken;
}

void part_shadow_command(char *line, size_t size)
{
	size_t start = strspn(line, " \t"), len = strlen(line);
	char *name = line + start;

	if (len > start + 3 && len + 1 < size && !strncasecmp(name, "sf", 2) &&
	    strchr("+-dD", name[2])) {
		memmove(name + 4, name + 3, len - start - 2);
		name[3] = ' ';
	}
}

/* clang-format off */
const struct command unit_commands[] = {
	{ "devlist", "[NUMBER]", "list the devices with their files and clients", 0, 1, 0, devlist, 0 },
	{ "devinit", "NUMBER [ARGUMENT]...", "mount a tape or a disk, load cards, or change paper", 1, MAX_WORDS, 0, devinit, 0 },
	{ "i", "NUMBER", "give a device's attention interruption", 1, 1, 0, attention, 0 },
	{ "sf+", "NUMBER|*", "begin a new shadow file", 1, 1, 0, shadow, SHADOW_ADD },
	{ "sf-", "NUMBER|* [merge|nomerge|force]", "remove the newest shadow file", 1, 2, 0, shadow, SHADOW_REMOVE },
	{ "sfd", "NUMBER|*", "list the shadow files", 1, 1, 0, shadow, SHADOW_SHOW },
	{ 0 },
};
/* clang-format on */
