// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Which host processors each guest runs on.
 *
 * A guest in native mode has one for each CPU, and those in virtual mode share the rest. Who has
 * what is worked out afresh from what the processes report, so nothing has to be undone after a
 * failure, and a new monitor carries on where the last one stopped.
 */
#include "monitor/internal.h"
#include "monitor/matching.h"
#include "monitor/scheduler.h"

/* What one CPU's wish is worth, which is split among the processors that would do for it. */
#define WISH_WEIGHT (1U << 20)

static void add_dedicated(cpu_set_t *set, const struct guest *guest)
{
	CPU_OR(set, set, &guest->reserved);
	for (unsigned int i = 0; guest->native && i < guest->live->config.cpus; i++)
		CPU_OR(set, set, &guest->processors[i]);
}

const struct guest *processor_owner(const struct monitor *monitor, int processor)
{
	for (const struct guest *guest = monitor->guests; guest; guest = guest->next) {
		cpu_set_t set = { 0 };

		add_dedicated(&set, guest);
		if (CPU_ISSET(processor, &set))
			return guest;
	}
	return NULL;
}

static void remove_all(cpu_set_t *set, const cpu_set_t *unwanted)
{
	cpu_set_t both;

	CPU_AND(&both, set, unwanted);
	CPU_XOR(set, set, &both);
}

/* The processors that no guest but @except has to itself. */
static cpu_set_t shared_processors(const struct monitor *monitor, const struct guest *except)
{
	cpu_set_t shared = monitor->options.processors, dedicated = { 0 };

	for (const struct guest *guest = monitor->guests; guest; guest = guest->next) {
		if (guest != except)
			add_dedicated(&dedicated, guest);
	}
	remove_all(&shared, &dedicated);
	return shared;
}

int check_shared_processors(const struct guest *guest, struct error *error)
{
	cpu_set_t shared = shared_processors(guest->monitor, guest);

	if (CPU_COUNT(&shared))
		return 0;
	return refuse(error, REFUSED_STATE,
		      "every processor is dedicated to a guest in native mode");
}

/* Those of @among that the definition allows to a CPU. */
static cpu_set_t wish(const struct domain *domain, unsigned int cpu, const cpu_set_t *among)
{
	cpu_set_t set = *among;

	if (CPU_COUNT(&domain->affinity[cpu]))
		CPU_AND(&set, &set, &domain->affinity[cpu]);
	return set;
}

/* In virtual mode a CPU gives way: where it wishes, or else on any of @shared. */
static cpu_set_t share(const struct domain *domain, unsigned int cpu, const cpu_set_t *shared)
{
	cpu_set_t set = wish(domain, cpu, shared);

	return CPU_COUNT(&set) ? set : *shared;
}

static void add_set(struct message *request, const cpu_set_t *set)
{
	char text[PROCESSORS_TEXT_SIZE];

	message_add(request, "processors", "%s", format_processors(set, text));
}

/* A processor costs what other guests would miss it by, and nothing if the guest has it already. */
static void price_processors(const struct guest *guest, const cpu_set_t *shared,
			     uint64_t costs[CPU_SETSIZE])
{
	cpu_set_t own = { 0 };

	for (int i = 0; i < CPU_SETSIZE; i++)
		costs[i] = 1;
	for (const struct guest *other = guest->monitor->guests; other; other = other->next) {
		if (other == guest || !other->live || other->native)
			continue;
		for (unsigned int cpu = 0; cpu < other->live->config.cpus; cpu++) {
			cpu_set_t set = wish(other->live, cpu, shared);
			int count = CPU_COUNT(&set);

			for (int i = 0; count && i < CPU_SETSIZE; i++)
				costs[i] += CPU_ISSET(i, &set) ? WISH_WEIGHT / count : 0;
		}
	}
	add_dedicated(&own, guest);
	for (int i = 0; i < CPU_SETSIZE; i++) {
		if (CPU_ISSET(i, &own))
			costs[i] = 0;
	}
}

static int check_class_a(const struct guest *guest, struct error *error)
{
	for (const struct guest *other = guest->monitor->guests; other; other = other->next) {
		if (other != guest && other->live && !other->native &&
		    (other->live->config.classes & PRIVILEGE_CLASS('A')))
			return refuse(error, REFUSED_STATE,
				      "no processor would be left for '%s', which has class A",
				      other->name);
	}
	return 0;
}

static int dedicate(struct guest *guest, const struct domain *domain, const cpu_set_t *shared,
		    struct message *request, struct error *error)
{
	unsigned int nr_cpus = domain->config.cpus;
	char text[PROCESSORS_TEXT_SIZE];
	cpu_set_t wishes[VMM_MAX_CPUS];
	uint64_t costs[CPU_SETSIZE];
	int chosen[VMM_MAX_CPUS];

	for (unsigned int cpu = 0; cpu < nr_cpus; cpu++)
		wishes[cpu] = wish(domain, cpu, shared);
	price_processors(guest, shared, costs);
	if (!match_processors(wishes, nr_cpus, costs, chosen))
		return refuse(
			error, REFUSED_STATE,
			"native mode needs a processor of its own for each of %u CPUs, within its affinity; the free ones are: %s",
			nr_cpus, CPU_COUNT(shared) ? format_processors(shared, text) : "none");
	if ((unsigned int)CPU_COUNT(shared) == nr_cpus && check_class_a(guest, error))
		return REFUSED_STATE;
	for (unsigned int cpu = 0; cpu < nr_cpus; cpu++) {
		cpu_set_t one = { 0 };

		CPU_SET(chosen[cpu], &one);
		CPU_SET(chosen[cpu], &guest->reserved);
		add_set(request, &one);
	}
	return 0;
}

int place_guest(struct guest *guest, const struct domain *domain, bool native,
		struct message *request, struct error *error)
{
	const cpu_set_t *all = &guest->monitor->options.processors;
	cpu_set_t shared = shared_processors(guest->monitor, guest);
	char text[PROCESSORS_TEXT_SIZE];

	for (unsigned int cpu = 0; cpu < domain->config.cpus; cpu++) {
		cpu_set_t set = wish(domain, cpu, all);

		if (!CPU_COUNT(&set))
			return refuse(
				error, REFUSED_ARGUMENT,
				"the affinity of CPU %u has none of the monitor's processors, %s",
				cpu, format_processors(all, text));
	}
	CPU_ZERO(&guest->helpers);
	if (native)
		return dedicate(guest, domain, &shared, request, error);
	for (unsigned int cpu = 0; cpu < domain->config.cpus; cpu++) {
		cpu_set_t set = share(domain, cpu, CPU_COUNT(&shared) ? &shared : all);

		add_set(request, &set);
	}
	return 0;
}

static void move(struct guest *guest, const cpu_set_t *shared)
{
	struct message request;
	bool needed = false;

	message_init(&request, "place");
	for (unsigned int cpu = 0; cpu < guest->live->config.cpus; cpu++) {
		cpu_set_t set = share(guest->live, cpu, shared);

		needed |= !CPU_EQUAL(&set, &guest->processors[cpu]);
		add_set(&request, &set);
	}
	if (needed)
		process_tell(guest, &request);
}

/* A native guest's other threads keep off its CPUs' processors, if there is anywhere else. */
static void move_helpers(struct guest *guest, const cpu_set_t *shared)
{
	char text[PROCESSORS_TEXT_SIZE];
	struct message request;

	if (CPU_EQUAL(&guest->helpers, shared))
		return;
	guest->helpers = *shared;
	message_init(&request, "place");
	for (unsigned int cpu = 0; cpu < guest->live->config.cpus; cpu++)
		add_set(&request, &guest->processors[cpu]);
	if (CPU_COUNT(shared))
		message_add(&request, "helpers", "%s", format_processors(shared, text));
	process_tell(guest, &request);
}

static void make_room(struct guest *guest, const cpu_set_t *shared)
{
	struct message request;

	move(guest, shared);
	if (guest->state == GUEST_DISPLACED) {
		message_init(&request, "resume");
		process_tell(guest, &request);
	}
	if (guest->pause_time && guest_running(guest)) {
		message_init(&request, "warn");
		message_add(&request, "text", "a processor is free again, so this guest runs on");
		process_tell(guest, &request);
	}
	guest->pause_time = 0;
}

static void displace(struct guest *guest)
{
	unsigned int seconds = guest->monitor->options.grace_seconds;
	struct message request;

	if (!guest_running(guest)) {
		guest->pause_time = 0;
		return;
	}
	if (!guest->pause_time) {
		guest->pause_time = now_ms() + (uint64_t)seconds * MSEC_PER_SEC;
		pthread_cond_signal(&guest->monitor->grace_changed);
		monitor_log("%s has no processor left, and will be paused in %u s", guest->name,
			    seconds);
		message_init(&request, "warn");
		message_add(&request, "text",
			    "no processor is left for this guest, so it will be paused in %u s",
			    seconds);
		process_tell(guest, &request);
	}
	if (now_ms() >= guest->pause_time) {
		message_init(&request, "pause");
		message_add(&request, "reason", PAUSED_DISPLACED);
		process_tell(guest, &request);
	}
}

/* False during a creep-out, which may yet fail, and until every adopted guest has reported. */
static bool is_settled(const struct monitor *monitor)
{
	for (const struct guest *guest = monitor->guests; guest; guest = guest->next) {
		if (CPU_COUNT(&guest->reserved) ||
		    (guest->state > GUEST_STARTING && !guest->process->greeted))
			return false;
	}
	return true;
}

void dispatch(struct monitor *monitor)
{
	cpu_set_t shared = shared_processors(monitor, NULL);
	bool settled = is_settled(monitor);

	for (struct guest *guest = monitor->guests; guest; guest = guest->next) {
		if (guest->native)
			guest->pause_time = 0;
		/* A guest in the middle of a change is seen to at its end. */
		if (guest->state <= GUEST_STARTING || guest->busy)
			continue;
		if (guest->native)
			move_helpers(guest, &shared);
		else if (CPU_COUNT(&shared) && (settled || guest->state != GUEST_DISPLACED))
			make_room(guest, &shared);
		else if (!CPU_COUNT(&shared) && (settled || guest->pause_time))
			displace(guest);
	}
	scheduler_follow(monitor, &shared);
}

void *grace_thread(void *argument)
{
	struct monitor *monitor = argument;

	monitor_lock(monitor);
	for (;;) {
		uint64_t now = now_ms(), deadline = NO_DEADLINE;

		dispatch(monitor);
		for (struct guest *guest = monitor->guests; guest; guest = guest->next) {
			if (guest->pause_time > now && guest->pause_time < deadline)
				deadline = guest->pause_time;
		}
		monitor_wait(monitor, &monitor->grace_changed, deadline);
	}
	return NULL;
}
