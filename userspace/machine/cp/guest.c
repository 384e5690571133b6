// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Commands about the guest as a whole: its state, its mode and its devices. */
#include <string.h>

#include "config/domain.h"
#include "machine/cp/command.h"
#include "machine/devices.h"
#include "machine/stats.h"

static void print_traces(const struct debugging *settings, FILE *out)
{
	fputs("trace    ", out);
	for (unsigned int class = 0; trace_class_names[class]; class ++) {
		if (settings->traced >> class & 1)
			fprintf(out, " %s", trace_class_names[class]);
	}
	fputs(settings->traced ? "\n" : " off\n", out);
}

static int query_status(struct call *call)
{
	struct machine *machine = call->machine;
	const struct control *control = &machine->control;
	const struct debugging *settings = &control->trace.settings;

	pthread_mutex_lock(&machine->control.change_lock);
	pthread_mutex_lock(&machine->lock);
	fprintf(call->out, "state     %s\n", control->holds ? "paused" : "running");
	fprintf(call->out, "mode      %s\n", mode_names[control->mode.current]);
	fprintf(call->out, "storage   %llu KiB, %s\n", machine->storage.size / KIB,
		machine->storage.pinned ? "resident" : "pageable");
	fprintf(call->out, "backend   %s\n", backend_names[vmm_machine_backend(machine->vmm)]);
	fprintf(call->out, "engine    %s\n", engine_names[vmm_machine_engine(machine->vmm)]);
	fprintf(call->out, "assist    %s\n", assist_names[settings->fastest_route]);
	print_traces(settings, call->out);
	fprintf(call->out, "gdb       %s\n", settings->has_debugger ? "on" : "off");
	pthread_mutex_unlock(&machine->lock);
	pthread_mutex_unlock(&machine->control.change_lock);
	return 0;
}

static int query_cpus(struct call *call)
{
	const struct machine *machine = call->machine;
	char text[PROCESSORS_TEXT_SIZE];

	for (unsigned int i = 0; i < machine->config->cpus; i++) {
		const struct cpu *cpu = &machine->cpus[i];
		struct error line;

		cpu_describe(cpu, cpu_condition(cpu), &line);
		format_processors(&machine->control.mode.placement.cpus[i], text);
		fprintf(call->out, "%s, %.3f s on %s%s\n", line.text,
			(double)cpu_time_ns(cpu) / NSEC_PER_SEC,
			*text ? "host processors " : "any host processor", text);
	}
	return 0;
}

static void print_device(void *out, const struct device_config *config, struct device *device)
{
	struct disk *disk = device_disk(device);

	fprintf(out, "%04X  %s", config->number, device->type);
	if (config->name)
		fprintf(out, "  %s", config->name);
	if (disk)
		fprintf(out, "  %s  (%s)", disk_path(disk),
			disk_is_direct(disk) ? "direct" : "through the monitor");
	for (unsigned int i = 0; !disk && i < config->unit.nr_arguments; i++)
		fprintf(out, i ? " %s" : "  %s", config->unit.arguments[i]);
	fputc('\n', out);
}

static int query_devices(struct call *call)
{
	machine_each_device(call->machine, print_device, call->out);
	return 0;
}

static int query_counters(struct call *call)
{
	struct machine *machine = call->machine;
	int result;

	pthread_mutex_lock(&machine->control.change_lock);
	result = print_stats(machine, call->out, call->error);
	pthread_mutex_unlock(&machine->control.change_lock);
	return result;
}

static void print_times(const char *what, const struct switch_times *times, FILE *out)
{
	if (times->total_ns)
		fprintf(out, "%s took %.3f ms, with the guest frozen for %.3f ms\n", what,
			(double)times->total_ns / NSEC_PER_MSEC,
			(double)times->freeze_ns / NSEC_PER_MSEC);
	else
		fprintf(out, "%s has not happened\n", what);
}

static int query_creep(struct call *call)
{
	struct machine *machine = call->machine;

	pthread_mutex_lock(&machine->lock);
	print_times("creep-in", &machine->control.mode.last[MODE_VIRTUAL], call->out);
	print_times("creep-out", &machine->control.mode.last[MODE_NATIVE], call->out);
	pthread_mutex_unlock(&machine->lock);
	return 0;
}

static int change_mode(struct call *call, const struct mode_change *change, const char *what)
{
	struct switch_times times;

	if (machine_change_mode(call->machine, change, &times, call->error))
		return -1;
	print_times(what, &times, call->out);
	return 0;
}

static int creep(struct call *call)
{
	struct mode_change change = { .sets_mode = true, .mode = call->command->variant };

	return change_mode(call, &change, change.mode == MODE_NATIVE ? "creep-out" : "creep-in");
}

static int set_backend(struct call *call)
{
	int backend = call_choice(call, call->argv[0], backend_names);
	struct mode_change change = { .backend = backend };

	if (backend == VMM_BACKEND_AUTO)
		return call_misused(call);
	return backend < 0 ? -1 : change_mode(call, &change, "the move");
}

/* Frees @device, which is NULL after a failure. */
static int attach(struct call *call, struct device_config *device)
{
	int number = device ? machine_attach(call->machine, device, call->error) : -1;

	if (device)
		device_config_free(device);
	if (number < 0)
		return -1;
	fprintf(call->out, "device %04X is attached\n", number);
	return 0;
}

static int attach_kind(struct call *call)
{
	return attach(call,
		      device_config_parse(call->command->variant, call->argv[0], call->error));
}

static int attach_unit(struct call *call)
{
	struct device_config *device = device_config_new(DEVICE_UNIT);
	int result;

	if (!device)
		return fail(call->error, "out of memory");
	result = parse_device_number(call->argv[0], &device->number, call->error) ?:
			 copy_string(&device->unit.type, call->argv[1], call->error);
	for (int i = 2; !result && i < call->argc; i++)
		result = device_add_argument(device, call->argv[i], call->error);
	if (!result)
		return attach(call, device);
	device_config_free(device);
	return -1;
}

static int detach(struct call *call)
{
	return machine_detach(call->machine, call->argv[0], call->error);
}

static int query_balloon(struct call *call)
{
	fprintf(call->out, "the guest uses %llu of %llu KiB\n",
		machine_balloon(call->machine) / KIB, call->machine->storage.size / KIB);
	return 0;
}

static int set_balloon(struct call *call)
{
	uint64_t size;

	return parse_size(call->argv[0], &size, call->error) ?:
		       machine_set_balloon(call->machine, size, call->error);
}

/* clang-format off */
const struct command guest_commands[] = {
	{ "query status", "", "show the guest's state, mode and settings", 0, 0, 0, query_status, 0 },
	{ "query cpus", "", "show each CPU's state, PSW, time and place", 0, 0, COMMAND_FROZEN, query_cpus, 0 },
	{ "query devices", "", "list the devices", 0, 0, 0, query_devices, 0 },
	{ "query counters", "", "show what the backend and the engine have counted", 0, 0, 0, query_counters, 0 },
	{ "query creep", "", "show the times of the last creep-in and creep-out", 0, 0, 0, query_creep, 0 },
	{ "creep in", "", "change to virtual mode", 0, 0, COMMAND_ALONE, creep, MODE_VIRTUAL },
	{ "creep out", "", "change to native mode", 0, 0, COMMAND_ALONE, creep, MODE_NATIVE },
	{ "set backend", "module|embedded", "move the guest to that backend", 1, 1, COMMAND_ALONE, set_backend, 0 },
	{ "query balloon", "", "show how much storage is outside the balloon", 0, 0, 0, query_balloon, 0 },
	{ "set balloon", "SIZE", "ask the guest to make do with that much storage", 1, 1, 0, set_balloon, 0 },
	{ "attach disk", "FILE[,OPTION]...", "add a disk, as --disk does", 1, 1, COMMAND_ALONE, attach_kind, DEVICE_DISK },
	{ "attach net", "TYPE[,OPTION]...", "add a network, as --net does", 1, 1, COMMAND_ALONE, attach_kind, DEVICE_NETWORK },
	{ "attach share", "DIR[,OPTION]...", "add a folder, as --share does", 1, 1, COMMAND_ALONE, attach_kind, DEVICE_SHARE },
	{ "attach", "NUMBER TYPE [ARGUMENT]...", "add any other device", 2, MAX_WORDS, COMMAND_ALONE, attach_unit, 0 },
	{ "detach", "DEVICE", "remove a device", 1, 1, COMMAND_ALONE, detach, 0 },
	{ 0 },
};
/* clang-format on */
