// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Between the monitor's guests and the dispatcher's lanes: the policy, settings and queries. */
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include "config/text.h"
#include "monitor/dispatcher.h"
#include "monitor/internal.h"

/* More than any one guest's field in a description of the load. */
#define GUEST_ROOM 1024

/* Both are for the caller to free, whether it fails or not. */
static int load_policy(const struct monitor *monitor, struct policy **policy, char **text,
		       struct error *error)
{
	ssize_t len = text_read(monitor->folder_fd, POLICY_FILE, SCRIPT_MAX_SIZE, text);
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/" POLICY_FILE, monitor->folder);
	if (len < 0)
		*text = len == -ENOENT ? strdup(default_policy) : NULL;
	if (len < 0 && len != -ENOENT)
		return fail(error, "%s: %s", path, strerror((int)-len));
	*policy = malloc(sizeof(**policy));
	if (!*policy || !*text)
		return fail(error, "out of memory");
	return policy_parse(*text, len < 0 ? strlen(*text) : (size_t)len, path, *policy, error);
}

int scheduler_start(struct monitor *monitor, struct error *error)
{
	static struct dispatcher dispatcher;

	dispatcher.monitor = monitor;
	if (load_policy(monitor, &dispatcher.policy, &dispatcher.policy_text, error) ||
	    dispatcher_start(&dispatcher, error))
		return -1;
	monitor->dispatcher = &dispatcher;
	return 0;
}

static void join_group(struct dispatcher *dispatcher, struct lane *lane)
{
	const struct policy_group *group = find_group(dispatcher, lane->group);

	if (*lane->group && !policy_find_group(dispatcher->policy, lane->group))
		monitor_log("%s is in the group '%s', because the policy has no '%s'", lane->name,
			    group->name, lane->group);
	if (lane->scheduled && group != lane->unit.group)
		sched_set_group(&dispatcher->sched, &lane->unit, group);
}

int scheduler_reload(struct monitor *monitor, struct error *error)
{
	struct dispatcher *dispatcher = monitor->dispatcher;
	struct policy *policy = NULL, *old;
	char *text = NULL;

	if (load_policy(monitor, &policy, &text, error)) {
		free(policy);
		free(text);
		return REFUSED_ARGUMENT;
	}
	dispatcher_begin(dispatcher);
	old = dispatcher->policy;
	dispatcher->policy = policy;
	sched_set_policy(&dispatcher->sched, policy);
	for (struct lane *lane = dispatcher->lanes; lane; lane = lane->next) {
		join_group(dispatcher, lane);
		if (lane->page)
			lane->page->think = policy->think;
	}
	dispatcher_end(dispatcher, true);
	free(old);
	free(dispatcher->policy_text);
	dispatcher->policy_text = text;
	return 0;
}

/* The process answers on the lane's own socket, or closes that if it has no gate. */
static int connect_lane(struct dispatcher *dispatcher, struct lane *lane, int connection)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = lane };
	struct message request;
	int ends[2];
	bool failed;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends))
		return -1;
	message_init(&request, "gate");
	message_add(&request, "id", "0");
	failed = message_send(connection, &request, ends[1]) ||
		 epoll_ctl(dispatcher->epoll, EPOLL_CTL_ADD, ends[0], &event);
	close(ends[1]);
	if (failed)
		close(ends[0]);
	return failed ? -1 : ends[0];
}

/* NULL leaves it to the next call. */
static struct lane *add_lane(struct dispatcher *dispatcher, const struct guest *guest)
{
	const struct guest_config *config = &guest->live->config;
	struct lane *lane = calloc(1, sizeof(*lane) + config->cpus * sizeof(*lane->cpus));
	cpu_set_t *affinity = calloc(config->cpus, sizeof(*affinity));
	struct lane **link = &dispatcher->lanes;

	if (!lane || !affinity ||
	    (lane->socket = connect_lane(dispatcher, lane, guest->process->connection)) < 0) {
		free(lane);
		free(affinity);
		return NULL;
	}
	lane->id = guest->id;
	memcpy(lane->name, guest->name, sizeof(lane->name));
	memcpy(lane->uuid, guest->uuid, sizeof(lane->uuid));
	lane->storage = config->storage_size;
	lane->unswappable = config->resident || config->storage_file;
	lane->affinity = affinity;
	lane->unit.cpus = lane->cpus;
	lane->unit.nr_cpus = config->cpus;
	while (*link && (*link)->id < lane->id)
		link = &(*link)->next;
	lane->next = *link;
	*link = lane;
	return lane;
}

/* Returns whether anything has changed. */
static bool update_lane(struct dispatcher *dispatcher, struct lane *lane, const struct guest *guest)
{
	bool changed = lane->native != guest->native;

	lane->sighting = dispatcher->sighting;
	lane->native = guest->native;
	lane->paused = !guest_running(guest);
	lane->unit.share = guest->live->share;
	if (strcmp(lane->group, guest->live->group) != 0) {
		memcpy(lane->group, guest->live->group, sizeof(lane->group));
		join_group(dispatcher, lane);
		changed = true;
	}
	for (unsigned int i = 0; i < lane->unit.nr_cpus; i++) {
		const cpu_set_t *affinity;
		cpu_set_t set;

		/* One that is about to be moved is as good as anywhere. */
		CPU_AND(&set, &guest->processors[i], &dispatcher->processors);
		affinity = CPU_COUNT(&set) && !CPU_EQUAL(&set, &dispatcher->processors) ?
				   &lane->affinity[i] :
				   NULL;
		changed |=
			affinity != lane->cpus[i].affinity || !CPU_EQUAL(&set, &lane->affinity[i]);
		lane->affinity[i] = set;
		lane->cpus[i].affinity = affinity;
	}
	lane_conform(dispatcher, lane);
	return changed;
}

void scheduler_follow(struct monitor *monitor, const cpu_set_t *shared)
{
	struct dispatcher *dispatcher = monitor->dispatcher;
	bool changed;

	dispatcher_begin(dispatcher);
	changed = !CPU_EQUAL(shared, &dispatcher->processors);
	dispatcher->processors = *shared;
	dispatcher->sighting++;
	for (struct guest *guest = monitor->guests; guest; guest = guest->next) {
		const struct process *process = guest->process;

		if (guest->lane && (!process || guest->lane->id != guest->id))
			guest->lane = NULL;
		if (!guest->lane && process && process->greeted && process->connection >= 0 &&
		    message_number(&process->state, "version") == PROTOCOL_VERSION)
			guest->lane = add_lane(dispatcher, guest);
		if (guest->lane)
			changed |= update_lane(dispatcher, guest->lane, guest);
	}
	if (changed)
		sched_set_processors(&dispatcher->sched, shared);
	dispatcher_end(dispatcher, changed);
}

const char *scheduler_group(const struct monitor *monitor, const struct domain *domain)
{
	return find_group(monitor->dispatcher, domain->group)->name;
}

static struct domain *with_scheduling(const struct domain *domain, const char *group, int64_t share,
				      struct error *error)
{
	struct domain *first = group ? domain_with_setting(domain, "group", group, error) :
				       domain_copy(domain, error);
	struct domain *second;
	char text[24];

	if (!first || share == UNCHANGED)
		return first;
	snprintf(text, sizeof(text), "%" PRId64, share);
	second = domain_with_setting(first, "share", text, error);
	domain_free(first);
	return second;
}

int guest_set_scheduling(struct guest *guest, const char *group, int64_t share, unsigned int scope,
			 struct error *error)
{
	int result;

	if (group && !policy_find_group(guest->monitor->dispatcher->policy, group))
		return refuse(
			error, REFUSED_ARGUMENT,
			"the policy has no group '%.100s'; `zassist cp query policy` shows it",
			group);
	if (share != UNCHANGED && (share < MIN_SHARE || share > MAX_SHARE))
		return refuse(error, REFUSED_ARGUMENT, "share: expected %d to %d", MIN_SHARE,
			      MAX_SHARE);
	result = guest_begin_scoped_change(guest, &scope, error);
	if (result)
		return result;
	if (scope & SCOPE_LIVE)
		result = guest_update_live(guest, with_scheduling(guest->live, group, share, error),
					   error);
	if (!result && (scope & SCOPE_DEFINITION))
		result = guest_redefine(guest, with_scheduling(guest->defined, group, share, error),
					error);
	return guest_end_change(guest, result);
}

void scheduler_print_policy(struct monitor *monitor, FILE *out)
{
	const char *text = monitor->dispatcher->policy_text;

	fprintf(out, "%s%s", text, text[strlen(text) - 1] == '\n' ? "" : "\n");
}

void scheduler_print_domains(struct monitor *monitor, FILE *out)
{
	static const char *const loads[] = { "light", "steady", "heavy" };
	struct dispatcher *dispatcher = monitor->dispatcher;
	const struct sched *sched = &dispatcher->sched;

	dispatcher_begin(dispatcher);
	fprintf(out, "%-16s %6s %6s %8s %6s %8s\n", "DOMAIN", "LEAST", "TARGET", "GREATEST",
		"ACTIVE", "ADMITTED");
	for (unsigned int i = 0; i < dispatcher->policy->nr_domains; i++) {
		const struct policy_domain *rules = &dispatcher->policy->domains[i];
		const struct sched_domain *domain = &sched->domains[i];

		fprintf(out, "%-16s %6u %6u %8u %6u %8u\n", rules->name, rules->least,
			domain->target, rules->greatest, domain->active, domain->admitted);
	}
	fprintf(out, "Memory: %llu MiB promised of %llu, under %s pressure\n",
		sched_memory_used(sched) / MIB, sched->memory / MIB, loads[sched->load]);
	dispatcher_end(dispatcher, false);
}

static const char *state_of(const struct lane *lane)
{
	const struct sched_unit *unit = &lane->unit;
	bool queued = false;

	if (lane->scheduled && unit->storage != STORAGE_IN)
		return unit->storage == STORAGE_OUT ? "swapped" : "swapping";
	if (lane->paused || !lane->scheduled)
		return lane->paused ? "paused" : "native";
	if (!unit->admitted)
		return unit->active ? "eligible" : "idle";
	for (unsigned int i = 0; i < unit->nr_cpus; i++) {
		if (lane->cpus[i].processor != NO_PROCESSOR)
			return "running";
		queued |= lane->cpus[i].queued;
	}
	return queued ? "ready" : "waiting";
}

static void describe_lane(const struct dispatcher *dispatcher, const struct lane *lane,
			  struct message *answer)
{
	const struct sched_unit *unit = &lane->unit;
	clockid_t clock;
	uint64_t used = clock_getcpuclockid(lane->page->process, &clock) ? 0 : clock_ns(clock);

	message_add(answer, "guest",
		    "%d %u %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %u %s %s %s %s",
		    lane->id, unit->nr_cpus, used,
		    gate_held_time(lane->page, unit->nr_cpus, dispatcher->sched.now),
		    lane->measured, lane->storage, unit->share, state_of(lane),
		    find_group(dispatcher, lane->group)->name,
		    lane->scheduled && unit->active ?
			    dispatcher->policy->domains[unit->period->domain].name :
			    "-",
		    lane->name);
}

void scheduler_describe_load(struct monitor *monitor, int after, struct message *answer)
{
	struct dispatcher *dispatcher = monitor->dispatcher;
	const struct sched *sched = &dispatcher->sched;

	dispatcher_begin(dispatcher);
	message_add(answer, "host", "%" PRIu64 " %d %" PRIu64 " %" PRIu64, sched->now,
		    CPU_COUNT(&monitor->options.processors), sched_memory_used(sched),
		    sched->memory);
	for (const struct lane *lane = dispatcher->lanes; lane; lane = lane->next) {
		if (lane->id <= after || !lane->page || lane->socket < 0)
			continue;
		if (answer->len > MESSAGE_SIZE - GUEST_ROOM) {
			message_add(answer, "more", "1");
			break;
		}
		describe_lane(dispatcher, lane, answer);
	}
	dispatcher_end(dispatcher, false);
}
