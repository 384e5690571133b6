// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "config/processors.h"
#include "machine/internal.h"
#include "machine/placement.h"

/* Hosts do most of their own work on the first processors, so the last are taken first. */
int placement_choose(const struct machine *machine, enum guest_mode mode,
		     struct placement *placement, struct error *error)
{
	const cpu_set_t *allowed = &machine->control.mode.allowed;
	unsigned int wanted = mode == MODE_NATIVE ? machine->config->cpus : 0;

	memset(placement, 0, sizeof(*placement));
	if ((unsigned int)CPU_COUNT(allowed) < wanted)
		return fail(
			error,
			"native mode needs a host processor for each of %u CPUs, and there are %d",
			wanted, CPU_COUNT(allowed));
	placement->helpers = *allowed;
	for (int processor = CPU_SETSIZE - 1; wanted; processor--) {
		if (!CPU_ISSET(processor, allowed))
			continue;
		wanted--;
		CPU_SET(processor, &placement->cpus[wanted]);
		CPU_CLR(processor, &placement->helpers);
	}
	return 0;
}

int placement_check(const struct machine *machine, enum guest_mode mode,
		    const struct placement *placement, struct error *error)
{
	cpu_set_t taken;

	CPU_ZERO(&taken);
	for (int i = 0; mode == MODE_NATIVE && i < (int)machine->config->cpus; i++) {
		CPU_OR(&taken, &taken, &placement->cpus[i]);
		if (CPU_COUNT(&placement->cpus[i]) != 1 || CPU_COUNT(&taken) != i + 1)
			return fail(error,
				    "in native mode CPU %d needs one host processor of its own", i);
	}
	return 0;
}

static const cpu_set_t *or_any(const struct machine *machine, const cpu_set_t *set)
{
	return CPU_COUNT(set) ? set : &machine->control.mode.allowed;
}

static int place_cpu(const struct cpu *cpu, const struct placement *placement)
{
	return pthread_setaffinity_np(cpu->thread, sizeof(cpu_set_t),
				      or_any(cpu->machine, &placement->cpus[cpu->address]));
}

int place_cpus(struct machine *machine, const struct placement *placement, struct error *error)
{
	for (unsigned int i = 0; i < machine->nr_threads; i++) {
		int code = place_cpu(&machine->cpus[i], placement);
		char text[PROCESSORS_TEXT_SIZE];

		if (!code)
			continue;
		error_format(error, "CPU %u cannot run on host processors %s: %s", i,
			     format_processors(or_any(machine, &placement->cpus[i]), text),
			     strerror(code));
		while (i--)
			place_cpu(&machine->cpus[i], &machine->control.mode.placement);
		return -1;
	}
	return 0;
}

static bool is_cpu_thread(const struct machine *machine, pid_t thread)
{
	for (unsigned int i = 0; i < machine->nr_threads; i++) {
		if (machine->cpus[i].thread_id == thread)
			return true;
	}
	return false;
}

/* A thread that starts later inherits the set. */
void place_helpers(struct machine *machine)
{
	const struct placement *placement = &machine->control.mode.placement;
	cpu_set_t set = placement->helpers;
	DIR *threads = opendir("/proc/self/task");
	const struct dirent *entry;

	if (!threads)
		return;
	for (unsigned int i = 0; i < machine->nr_threads && !CPU_COUNT(&placement->helpers); i++)
		CPU_OR(&set, &set, or_any(machine, &placement->cpus[i]));
	while ((entry = readdir(threads))) {
		pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);

		if (thread > 0 && !is_cpu_thread(machine, thread))
			sched_setaffinity(thread, sizeof(set), &set);
	}
	closedir(threads);
}
