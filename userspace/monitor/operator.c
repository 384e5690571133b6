// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The operator commands that concern more than one guest, or a definition. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/unit.h"
#include "monitor/command.h"
#include "monitor/internal.h"
#include "monitor/scheduler.h"

static const char *processors_of(const struct guest *guest, char text[PROCESSORS_TEXT_SIZE])
{
	cpu_set_t all = { 0 };

	for (unsigned int i = 0; i < guest->live->config.cpus; i++)
		CPU_OR(&all, &all, &guest->processors[i]);
	return format_processors(&all, text);
}

static int query_names(struct invocation *call)
{
	static const char *const states[] = {
		[GUEST_NEVER_RUN] = "off",  [GUEST_SHUT_DOWN] = "off",
		[GUEST_DESTROYED] = "off",  [GUEST_CRASHED] = "crashed",
		[GUEST_FAILED] = "failed",  [GUEST_STARTING] = "starting",
		[GUEST_PAUSED] = "paused",  [GUEST_DISPLACED] = "displaced",
		[GUEST_BOOTED] = "running", [GUEST_RESUMED] = "running",
		[GUEST_SAVED] = "saved",
	};
	const char *const row = "%-16s %-9s %-7s %-7s %-8s %s\n";
	char text[PROCESSORS_TEXT_SIZE];

	fprintf(call->out, row, "NAME", "STATE", "CLASS", "MODE", "BACKEND", "PROCESSORS");
	for (struct guest *guest = call->monitor->guests; guest; guest = guest->next) {
		const struct domain *domain = guest_domain(guest);
		char classes[8] = "";

		if (!domain)
			continue;
		for (int letter = 'A'; letter <= 'G'; letter++) {
			if (domain->config.classes & PRIVILEGE_CLASS(letter))
				classes[strlen(classes)] = (char)letter;
		}
		fprintf(call->out, row, guest->name, states[guest->state], classes,
			mode_names[guest->live ? guest->native : domain->native],
			backend_names[guest->live ? guest->backend : domain->config.backend],
			guest->live ? processors_of(guest, text) : "-");
	}
	return 0;
}

static int query_processors(struct invocation *call)
{
	for (int i = 0; i < CPU_SETSIZE; i++) {
		const struct guest *owner;

		if (!CPU_ISSET(i, &call->monitor->options.processors))
			continue;
		owner = processor_owner(call->monitor, i);
		fprintf(call->out, "%-4d %s%s\n", i, owner ? "dedicated to " : "shared",
			owner ? owner->name : "");
	}
	return 0;
}

static int query_policy(struct invocation *call)
{
	scheduler_print_policy(call->monitor, call->out);
	return 0;
}

static int query_domains(struct invocation *call)
{
	scheduler_print_domains(call->monitor, call->out);
	return 0;
}

static int reload_policy(struct invocation *call)
{
	return scheduler_reload(call->monitor, call->error);
}

static void print_times(FILE *out, const char *what, const struct creep_times *times)
{
	if (times->total_ns)
		fprintf(out, "%s took %.3f ms, with a freeze of %.3f ms\n", what,
			(double)times->total_ns / NSEC_PER_MSEC,
			(double)times->freeze_ns / NSEC_PER_MSEC);
}

static int print_mode(struct invocation *call)
{
	const struct guest *guest = call->guest;
	char text[PROCESSORS_TEXT_SIZE];

	if (!guest->live)
		return refuse(call->error, REFUSED_STATE, "domain is not running");
	fprintf(call->out, "%s mode on processors %s, with the %s backend\n",
		mode_names[guest->native], processors_of(guest, text),
		backend_names[guest->backend]);
	return 0;
}

static int query_mode(struct invocation *call)
{
	int result = print_mode(call);

	print_times(call->out, "The last creep-in", &call->guest->creep_in);
	print_times(call->out, "The last creep-out", &call->guest->creep_out);
	return result;
}

static int change_mode(struct invocation *call, int native, int backend, const char *what)
{
	struct mode_change change = { .native = native, .backend = backend };
	int result = guest_change_mode(call->guest, &change, SCOPE_LIVE, call->error);

	if (result || (result = print_mode(call)))
		return result;
	print_times(call->out, what, &change.times);
	for (struct guest *other = call->monitor->guests; other; other = other->next) {
		if (other->pause_time)
			fprintf(call->out, "%s has no processor left, and is to be paused\n",
				other->name);
	}
	return 0;
}

static int creep_in(struct invocation *call)
{
	return change_mode(call, false, UNCHANGED, "Creep-in");
}

static int creep_out(struct invocation *call)
{
	return change_mode(call, true, UNCHANGED, "Creep-out");
}

static int set_backend(struct invocation *call)
{
	int backend;

	next_word(call);
	backend = parse_choice(call->word, backend_names, call->error);
	if (backend < 0 || backend == VMM_BACKEND_AUTO)
		return refuse(call->error, REFUSED_ARGUMENT, "expected module or embedded");
	return expect_end(call) ? REFUSED_ARGUMENT :
				  change_mode(call, UNCHANGED, backend, "The move");
}

/* NUMBER TYPE [WORD]..., of which the first has been read. */
static struct device_config *read_unit(struct invocation *call)
{
	struct device_config *device = device_config_new(DEVICE_UNIT);
	int result = device ? 0 : fail(call->error, "out of memory");

	if (!result &&
	    (parse_device_number(call->word, &device->number, call->error) || !next_word(call)))
		result = fail(call->error,
			      "expected disk, net or share, or a device's number and type");
	if (!result)
		result = copy_string(&device->unit.type, call->word, call->error);
	while (!result && next_word(call))
		result = device_add_argument(device, call->word, call->error);
	if (!result)
		return device;
	device_config_free(device);
	return NULL;
}

static struct device_config *read_device(struct invocation *call)
{
	static const char *const kinds[] = {
		[DEVICE_DISK] = "disk", [DEVICE_NETWORK] = "net", [DEVICE_SHARE] = "share", NULL
	};
	struct device_config *device;
	int kind;

	next_word(call);
	kind = parse_choice(call->word, kinds, call->error);
	if (kind < 0)
		return read_unit(call);
	next_word(call);
	device = device_config_parse(kind, call->word, call->error);
	if (device && expect_end(call)) {
		device_config_free(device);
		return NULL;
	}
	return device;
}

static int attach(struct invocation *call)
{
	struct device_config *device;
	struct domain *scratch;
	char *xml = NULL;
	int result, number = 0;

	if (!call->guest->live)
		return refuse(call->error, REFUSED_STATE, "domain is not running");
	/* A copy of the guest's list gives the device a number and a name that are free. */
	scratch = domain_copy(call->guest->live, call->error);
	device = scratch ? read_device(call) : NULL;
	if (device && !device_list_add(&scratch->config.devices, device, call->error) &&
	    !device_list_complete(scratch->config.devices, call->error)) {
		xml = domain_describe_device(device, call->error);
		number = device->number;
	}
	result = xml ? guest_attach(call->guest, xml, SCOPE_LIVE, call->error) : REFUSED_ARGUMENT;
	/* XML has a name only for a disk. */
	if (!result && device->kind == DEVICE_DISK && device->name)
		fprintf(call->out, "Device %04X attached as %s\n", number, device->name);
	else if (!result)
		fprintf(call->out, "Device %04X attached\n", number);
	free(xml);
	domain_free(scratch);
	return result;
}

static int detach(struct invocation *call)
{
	const struct domain *live = call->guest->live;
	const struct device_config *device;
	int result, number;
	char *xml;

	if (!live)
		return refuse(call->error, REFUSED_STATE, "domain is not running");
	next_word(call);
	device = device_list_find(live->config.devices, call->word);
	if (!device)
		return refuse(call->error, REFUSED_ARGUMENT, "there is no device '%s'", call->word);
	if (expect_end(call))
		return REFUSED_ARGUMENT;
	number = device->number;
	xml = domain_format_device(live, device);
	result = xml ? guest_detach(call->guest, xml, SCOPE_LIVE, call->error) :
		       fail(call->error, "out of memory");
	if (!result)
		fprintf(call->out, "Device %04X detached\n", number);
	free(xml);
	return result;
}

static int query_saves(struct invocation *call)
{
	monitor_print_saves(call->monitor, "", call->out);
	return 0;
}

static int shut_down(struct invocation *call)
{
	if (monitor_save_all(call->monitor, call->error))
		return -1;
	fputs("All guests are saved, and the next monitor will resume them\n", call->out);
	return monitor_end_soon(call->error);
}

const struct command operator_commands[] = {
	{ "query", "names", NULL, false, query_names, "list the guests" },
	{ "query", "processors", NULL, false, query_processors,
	  "show who has each host processor" },
	{ "query", "policy", NULL, false, query_policy, "show the scheduler's policy" },
	{ "query", "domains", NULL, false, query_domains, "show the scheduler's levels" },
	{ "query", "saves", NULL, false, query_saves, "show how far each save in progress is" },
	{ "reload", "policy", NULL, false, reload_policy, "read the policy file again" },
	{ "shutdown", NULL, NULL, false, shut_down, "save all guests, and end the monitor" },
	{ "query", "mode", NULL, true, query_mode,
	  "show the mode, and the times of the last switches" },
	{ "creep", "in", NULL, true, creep_in, "switch to virtual mode" },
	{ "creep", "out", NULL, true, creep_out, "switch to native mode" },
	{ "set", "backend", "module|embedded", true, set_backend, "move to that backend" },
	{ "attach", NULL, "disk|net|share VALUE", true, attach,
	  "add a device, as `zassist run` takes it" },
	{ "attach", NULL, "NUMBER TYPE [WORD]...", true, attach,
	  "add a device, as a Hercules statement has it" },
	{ "detach", NULL, "DEVICE", true, detach, "remove a device, by name or number" },
	{ 0 },
};
