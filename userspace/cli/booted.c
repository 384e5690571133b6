// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A process of its own boots and saves the system, and never has a job's orders. So no job can
 * leave anything for a later one, and none needs leave to write to the cache.
 */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zlib.h>

#include "cli/booted.h"
#include "config/state_folder.h"
#include "config/version.h"
#include "machine/archive.h"
#include "machine/bytes.h"
#include "machine/confine/confine.h"
#include "machine/meter.h"
#include "store/pool.h"

#define MAX_SYSTEMS 6

/* A saved state is tied to its disks, units and segments; and --console is for seeing a boot. */
static bool must_boot(const struct job *job, const struct guest_config *config)
{
	for (const struct device_config *device = config->devices; device; device = device->next) {
		if (device->kind == DEVICE_DISK || device->kind == DEVICE_UNIT)
			return true;
	}
	return job->verbose || config->storage_file || config->nr_segments;
}

/* The name stands for all that the guest has seen by the time that it waits. */
static bool choose_path(const struct job *job, const struct guest_config *config,
			char path[PATH_MAX])
{
	char *text = NULL, name[64];
	size_t len;
	FILE *out = open_memstream(&text, &len);
	bool described;

	if (!out)
		return false;
	debian_system_describe(&job->system, out);
	fprintf(out, "%d.%d.%d %d %s %llu", VERSION_MAJOR, VERSION_MINOR, VERSION_MICRO,
		ARCHIVE_VERSION, config->command_line, config->storage_size / KIB);
	for (const struct device_config *device = config->devices; device; device = device->next)
		fprintf(out, " %d %d %s %jx", device->kind, device->number, device->share.tag ?: "",
			(uintmax_t)get_be(device->network.mac, MAC_SIZE));
	described = !fclose(out);
	snprintf(name, sizeof(name), "%lluM-%ucpu-%08lx", config->storage_size / MIB, config->cpus,
		 described ? crc32(0, (const Bytef *)text, len) : 0);
	free(text);
	return described &&
	       !pool_path(job->system.folder, POOL_SYSTEMS, name, path, &(struct error){ 0 });
}

/* Its input never comes, and nobody can reach it through a forwarded port. */
static void isolate(struct guest_config *config, int idle, int null, int status)
{
	for (struct device_config *device = config->devices; device; device = device->next) {
		device->network.nr_forwards = 0;
		device->ports.failure_fd = null;
		for (unsigned int i = 0; i < device->ports.nr_ports; i++)
			device->ports.ports[i].fd = device->ports.ports[i].input ? idle :
						    i == JOB_STATUS		 ? status :
										   null;
	}
}

static bool await_boot(struct machine *machine, int status)
{
	struct pollfd fds[] = { { .fd = status, .events = POLLIN },
				{ .fd = machine_event_fd(machine), .events = POLLIN } };
	eventfd_t count;

	while (machine_state(machine, &(struct error){ 0 }) == MACHINE_RUNNING) {
		poll(fds, ARRAY_SIZE(fds), -1);
		if (fds[0].revents)
			return true;
		eventfd_read(fds[1].fd, &count);
	}
	return false;
}

static void boot_and_save(struct guest_config *config, const struct save_order *order)
{
	int idle[2], status[2], null = open("/dev/null", O_WRONLY | O_CLOEXEC);
	struct save_result result;
	struct machine *machine;
	struct error ignored;

	signal(SIGXFSZ, SIG_IGN);
	if (null < 0 || pipe(idle) || pipe(status) || confine(NULL, &ignored))
		return;
	isolate(config, idle[0], null, status[1]);
	machine = machine_create(config, &(struct console_port){ .fd = null }, &ignored);
	if (!machine)
		return;
	machine_start(machine);
	if (await_boot(machine, status[0]))
		machine_save(machine, order, &result, &ignored);
}

static void make_system(struct guest_config *config, const struct save_order *order)
{
	pid_t parent = getpid(), child = fork();

	if (!child) {
		if (!prctl(PR_SET_PDEATHSIG, SIGKILL) && getppid() == parent)
			boot_and_save(config, order);
		_exit(EXIT_SUCCESS);
	}
	if (child > 0)
		waitpid(child, NULL, 0);
}

static int newest_first(const void *first, const void *second)
{
	const struct pool_entry *a = first, *b = second;

	return (a->changed < b->changed) - (a->changed > b->changed);
}

static void make_room(const char *folder)
{
	struct pool_entry *entries;
	struct error ignored;
	int count = pool_list(folder, POOL_SYSTEMS, &entries, &ignored);

	if (count > 0)
		qsort(entries, count, sizeof(*entries), newest_first);
	for (int i = MAX_SYSTEMS - 1; i < count; i++)
		pool_delete(folder, POOL_SYSTEMS, entries[i].name, &ignored);
	free(entries);
}

struct saved *booted_system(const struct job *job, struct guest_config *config)
{
	const char *folder = job->system.folder;
	struct meter meter = { .activity = "saving the booted system" };
	char pool[PATH_MAX], path[PATH_MAX];
	/* Standard error is the program's, unless somebody is watching it. */
	const struct save_order order = {
		.path = path,
		.end = true,
		.progress = { isatty(STDERR_FILENO) ? meter_report : NULL, &meter },
	};
	struct error ignored;
	struct saved *saved;

	if (must_boot(job, config) || !choose_path(job, config, path))
		return NULL;
	saved = saved_open(path, &ignored);
	if (saved || pool_path(folder, POOL_SYSTEMS, NULL, pool, &ignored) ||
	    make_folders(pool, &ignored) || access(pool, W_OK))
		return saved;
	make_room(folder);
	make_system(config, &order);
	return saved_open(path, &ignored);
}
