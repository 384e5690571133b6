// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The thread that carries out the policy. It learns from each guest's gate which CPUs are ready,
 * and holds those that the policy has not given a processor. Which host processor a released CPU
 * gets, within its affinity, is left to the host.
 *
 * While no CPU has to queue, it does not ask to be told of waits: it reads the pages whenever it
 * wakes for another reason. So a guest that has the host to itself is never signalled or held, and
 * rings a few times a second at most, however often it waits. While memory is ample, a ring costs
 * the same however many guests are idle.
 */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "monitor/dispatcher.h"
#include "monitor/host_memory.h"
#include "monitor/internal.h"

#define MAX_EVENTS 64
#define MAX_MESSAGES 16 /* from one guest at a time */
/* How long, past the next review, guests stay held for a monitor that has stopped. */
#define LEASE (4 * SECOND)
#define SWAP_RETRY (60 * SECOND)

/* The first version of sched_setattr()'s argument, which libc lacks. */
struct host_attributes {
	uint32_t size, policy;
	uint64_t flags;
	int32_t nice;
	uint32_t priority;
	uint64_t runtime, deadline, period;
};

#define SHORTEST_HOST_SLICE (MILLISECOND / 10)
#define LONG_HOST_SLICE (20 * MILLISECOND)

/*
 * From Linux 6.12, a thread that wakes need not wait for one with a longer slice. Slices do not
 * change its share, need no privilege, and mean nothing to earlier kernels.
 */
static void set_host_slice(pid_t thread, uint64_t slice)
{
	struct host_attributes attributes = { 0 };

	if (syscall(SYS_sched_getattr, thread, &attributes, sizeof(attributes), 0) ||
	    attributes.policy != SCHED_OTHER)
		return;
	attributes.runtime = slice;
	syscall(SYS_sched_setattr, thread, &attributes, 0);
}

void dispatcher_begin(struct dispatcher *dispatcher)
{
	pthread_mutex_lock(&dispatcher->lock);
	sched_advance(&dispatcher->sched, now_ns());
}

void dispatcher_end(struct dispatcher *dispatcher, bool changed)
{
	pthread_mutex_unlock(&dispatcher->lock);
	if (changed)
		eventfd_write(dispatcher->wakeup, 1);
}

const struct policy_group *find_group(const struct dispatcher *dispatcher, const char *name)
{
	return policy_find_group(dispatcher->policy, name) ?: dispatcher->policy->groups;
}

void lane_send(const struct lane *lane, const char *word)
{
	struct message message;

	message_init(&message, word);
	if (lane->socket >= 0)
		message_send(lane->socket, &message, -1);
}

static void set_held(struct lane *lane, unsigned int cpu, bool held)
{
	struct gate_cpu *slot = &lane->page->cpus[cpu];

	if (slot->held == held)
		return;
	slot->held = held;
	if (!held)
		gate_turn(slot);
	else if (slot->ready)
		tgkill(lane->page->process, slot->thread, GATE_SIGNAL);
}

static void watch(struct dispatcher *dispatcher, struct lane *lane)
{
	if (lane->watched || !lane->scheduled)
		return;
	lane->watched = true;
	lane->next_watched = dispatcher->watched;
	dispatcher->watched = lane;
}

static void unwatch(struct dispatcher *dispatcher, struct lane *lane)
{
	struct lane **link = &dispatcher->watched;

	if (!lane->watched)
		return;
	while (*link != lane)
		link = &(*link)->next_watched;
	*link = lane->next_watched;
	lane->watched = false;
}

void lane_conform(struct dispatcher *dispatcher, struct lane *lane)
{
	bool wanted = lane->page && lane->socket >= 0 && !lane->native;
	struct sched_unit *unit = &lane->unit;

	if (wanted == lane->scheduled)
		return;
	lane->scheduled = lane->stirred = wanted;
	if (wanted) {
		uint64_t swapped = lane->page->swapped;

		watch(dispatcher, lane);
		unit->resident = MAX(unit->resident, swapped);
		sched_add(&dispatcher->sched, unit, find_group(dispatcher, lane->group));
		sched_swapped(&dispatcher->sched, unit, !swapped);
		return;
	}
	unwatch(dispatcher, lane);
	sched_remove(&dispatcher->sched, unit);
	for (unsigned int i = 0; i < unit->nr_cpus; i++) {
		sched_wait(&dispatcher->sched, &lane->cpus[i]);
		lane->page->cpus[i].bell = 0;
		set_held(lane, i, false);
	}
}

/* A page that could shrink would be a way to crash the monitor. */
static void take_page(struct dispatcher *dispatcher, struct lane *lane, int fd)
{
	int seals = fcntl(fd, F_GET_SEALS);
	struct gate_page *page;
	struct stat status;

	if (lane->page || seals < 0 || !(seals & F_SEAL_SHRINK) || fstat(fd, &status) ||
	    (size_t)status.st_size < sizeof(*page))
		return;
	page = mmap(NULL, sizeof(*page), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (page == MAP_FAILED)
		return;
	if (page->version != GATE_VERSION) {
		munmap(page, sizeof(*page));
		return;
	}
	page->think = dispatcher->policy->think;
	page->lease = dispatcher->lease;
	lane->page = page;
	lane_conform(dispatcher, lane);
	/* It may be an heir of a monitor that died, and hold much. */
	lane_measure(dispatcher, lane, process_memory(page->process));
}

static void take_swapped(struct dispatcher *dispatcher, struct lane *lane, const char *complaint)
{
	struct sched *sched = &dispatcher->sched;
	bool entered = lane->unit.storage == STORAGE_ENTERING;

	if (!lane->scheduled || (!entered && lane->unit.storage != STORAGE_LEAVING))
		return;
	if (complaint) {
		monitor_log("%s is not swapped: %s", lane->name, complaint);
		lane->swap_retry = sched->now + SWAP_RETRY;
		lane->unit.pinned = true;
	}
	/* Storage that could not be brought back still works, from its file. */
	sched_swapped(sched, &lane->unit, entered || !lane->page->swapped);
	lane->stirred = lane->moved = true;
}

static void listen_to(struct dispatcher *dispatcher, struct lane *lane)
{
	struct message message;
	int result = 0, fd;

	watch(dispatcher, lane);
	for (int i = 0;
	     i < MAX_MESSAGES && !(result = message_receive(lane->socket, &message, &fd)); i++) {
		if (message_is(&message, "page"))
			take_page(dispatcher, lane, fd);
		else if (message_is(&message, "swapped"))
			take_swapped(dispatcher, lane, message_next(&message, "message", NULL));
		if (fd >= 0)
			close(fd);
	}
	if (!result || result == -EAGAIN || result == -EINTR)
		return;
	/* A child that has not yet become a guest may have a copy, so closing is not enough. */
	epoll_ctl(dispatcher->epoll, EPOLL_CTL_DEL, lane->socket, NULL);
	close(lane->socket);
	lane->socket = -1;
	lane_conform(dispatcher, lane);
}

/* Tells the policy what the page shows. */
static void observe(struct sched *sched, struct lane *lane)
{
	const struct gate_page *page = lane->page;
	uint64_t transactions, idle_since, ready = 0;
	struct sched_unit *unit = &lane->unit;

	for (unsigned int i = 0; i < unit->nr_cpus; i++)
		ready |= (uint64_t) !!page->cpus[i].ready << i;
	transactions = page->counters[GATE_TRANSACTIONS];
	idle_since = page->idle_since;
	if (ready && (!unit->active || transactions != lane->transactions))
		sched_begin(sched, unit);
	lane->transactions = transactions;
	for (unsigned int i = 0; i < unit->nr_cpus; i++) {
		if (ready >> i & 1)
			sched_ready(sched, &lane->cpus[i]);
		else
			sched_wait(sched, &lane->cpus[i]);
	}
	/* A swap parks the CPUs, which is not the guest's doing. */
	if (unit->active && !ready && idle_since && idle_since + page->think <= sched->now &&
	    unit->storage != STORAGE_LEAVING && unit->storage != STORAGE_ENTERING)
		sched_end(sched, unit);
	lane->stirred = true;
}

static unsigned int highest_running_priority(const struct sched *sched)
{
	unsigned int highest = 0;

	for (unsigned int i = 0; i < sched->nr_processors; i++) {
		const struct sched_cpu *cpu = sched->running[sched->processors[i]];

		if (cpu)
			highest = MAX(highest, cpu->unit->period->priority);
	}
	return highest;
}

/*
 * A CPU that is held with a lock in hand has its siblings spin, so a guest's CPUs run together
 * unless that would take time from a higher priority. With no processor at all, the guest is about
 * to be paused, and runs until then.
 */
static bool runs_whole(const struct sched *sched, const struct lane *lane, unsigned int highest)
{
	if (!sched->nr_processors)
		return true;
	for (unsigned int i = 0; i < lane->unit.nr_cpus; i++) {
		if (lane->cpus[i].processor != NO_PROCESSOR)
			return lane->unit.period->priority >= highest;
	}
	return false;
}

/* Sets the holds and the bells. False if a CPU has meanwhile done what its bell is for. */
static bool enforce(struct dispatcher *dispatcher, struct lane *lane, unsigned int highest)
{
	const struct sched_unit *unit = &lane->unit;
	bool barred = unit->storage != STORAGE_IN || (unit->active && !unit->admitted);
	bool whole = runs_whole(&dispatcher->sched, lane, highest), current = true;

	for (unsigned int i = 0; i < unit->nr_cpus; i++) {
		const struct sched_cpu *cpu = &lane->cpus[i];
		struct gate_cpu *slot = &lane->page->cpus[i];
		uint32_t bell = !cpu->ready ? BELL_READY : dispatcher->contended ? BELL_WAIT : 0;

		set_held(lane, i, barred || (cpu->queued && !whole));
		if (slot->bell != bell)
			slot->bell = bell;
		current &= !bell || !slot->ready == !cpu->ready;
	}
	return current;
}

/* Only a guest that has kept others waiting is worth the system calls. */
static void yield_to_wakers(struct lane *lane, bool contended)
{
	const struct sched_unit *unit = &lane->unit;
	bool yields = unit->period->band.slice > LONG_HOST_SLICE;

	if (yields == lane->yields || (yields && !contended))
		return;
	lane->yields = yields;
	for (unsigned int i = 0; i < unit->nr_cpus; i++) {
		pid_t thread = lane->page->cpus[i].thread;

		if (!tgkill(lane->page->process, thread, 0))
			set_host_slice(thread, yields ? LONG_HOST_SLICE : 0);
	}
}

static void renew_leases(struct dispatcher *dispatcher)
{
	uint64_t next_review = dispatcher->sched.now + dispatcher->policy->review;

	if (dispatcher->lease > next_review + LEASE / 2)
		return;
	dispatcher->lease = next_review + LEASE;
	for (struct sched_unit *unit = dispatcher->sched.units; unit; unit = unit->next) {
		struct lane *lane = lane_of(unit);

		if (atomic_exchange(&lane->page->lease, dispatcher->lease) > dispatcher->sched.now)
			continue;
		/* A CPU that outlived its lease is running, and must be held afresh. */
		for (unsigned int i = 0; i < unit->nr_cpus; i++)
			set_held(lane, i, false);
		watch(dispatcher, lane);
	}
}

/* Returns when to do it again. */
static uint64_t take_turn(struct dispatcher *dispatcher)
{
	struct sched *sched = &dispatcher->sched;
	unsigned int highest;
	uint64_t deadline;

	renew_leases(dispatcher);
	for (struct lane *lane = dispatcher->watched; lane; lane = lane->next_watched)
		observe(sched, lane);
	deadline = sched_decide(sched);
	dispatcher->contended = sched->first;
	highest = highest_running_priority(sched);
	for (struct lane *lane = dispatcher->watched, *next; lane; lane = next) {
		next = lane->next_watched;
		if (!enforce(dispatcher, lane, highest))
			deadline = sched->now;
		else if (!lane->unit.active)
			unwatch(dispatcher, lane);
		yield_to_wakers(lane, dispatcher->contended);
	}
	return deadline;
}

static void *dispatch_thread(void *argument)
{
	struct dispatcher *dispatcher = argument;
	struct epoll_event events[MAX_EVENTS];
	int count = 0;

	prctl(PR_SET_TIMERSLACK, 1UL);
	set_host_slice(0, SHORTEST_HOST_SLICE);
	for (;;) {
		uint64_t deadline, delay;
		eventfd_t unused;

		dispatcher_begin(dispatcher);
		for (int i = 0; i < count; i++) {
			if (events[i].data.ptr)
				listen_to(dispatcher, events[i].data.ptr);
			else
				eventfd_read(dispatcher->wakeup, &unused);
		}
		deadline = take_turn(dispatcher);
		delay = deadline - dispatcher->sched.now;
		dispatcher_end(dispatcher, false);
		count = epoll_pwait2(
			dispatcher->epoll, events, MAX_EVENTS,
			&(struct timespec){ (time_t)(delay / SECOND), (long)(delay % SECOND) },
			NULL);
		if (count < 0 && errno == ENOSYS)
			count = epoll_wait(dispatcher->epoll, events, MAX_EVENTS,
					   (int)howmany(delay, MILLISECOND));
	}
	return NULL;
}

static void ask_swap(struct sched *sched, struct sched_unit *unit)
{
	watch((struct dispatcher *)sched, lane_of(unit));
	lane_send(lane_of(unit), unit->storage == STORAGE_ENTERING ? "swap-in" : "swap-out");
}

static enum sched_load report_load(struct sched *sched)
{
	return ((struct dispatcher *)sched)->load;
}

int dispatcher_start(struct dispatcher *dispatcher, struct error *error)
{
	static const struct sched_ops ops = { .swap_out = ask_swap,
					      .swap_in = ask_swap,
					      .load = report_load };
	struct epoll_event event = { .events = EPOLLIN };

	pthread_mutex_init(&dispatcher->lock, NULL);
	sched_init(&dispatcher->sched, dispatcher->policy, &ops, now_ns());
	dispatcher->epoll = epoll_create1(EPOLL_CLOEXEC);
	dispatcher->wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (epoll_ctl(dispatcher->epoll, EPOLL_CTL_ADD, dispatcher->wakeup, &event))
		return fail(error, "cannot start the dispatcher: %s", strerror(errno));
	return start_detached("dispatch", dispatch_thread, dispatcher, error) ?:
		       start_detached("upkeep", upkeep_thread, dispatcher, error);
}
