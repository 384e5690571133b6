/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the parts of the simulator share. Time moves from one alarm to the next. An alarm's function
 * tells a host's scheduler what has happened, and once it returns each host that was told decides.
 */
#ifndef PLAN_SIMULATION_H
#define PLAN_SIMULATION_H

#include <sys/param.h>

#include "plan/plan.h"
#include "sched/sched.h"

#define owner_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

struct simulation;

struct alarm {
	uint64_t time;
	unsigned int place; /* in the heap, from 1; or 0 */
	void (*ring)(struct simulation *simulation, struct alarm *alarm);
};

struct mean {
	uint64_t count;
	double sum;
};

#define PAGE_IN_PRIORITY (POLICY_MAX_PRIORITY + 1)

struct io {
	struct io *next;
	struct host *host;
	unsigned int priority;
	uint64_t queued_at;
	void (*done)(struct io *io);
};

struct string {
	const struct model_disks *model;
	double load; /* the paths that its transfers keep busy, on average */
	uint64_t busy;
	struct mean wait;
};

struct volume {
	struct alarm alarm;
	struct string *string;
	struct io *current, *queue;
	uint64_t reserved_at;
};

/* Pages on their way to or from the paging disks, a burst at a time. */
struct transfer {
	struct io io;
	struct transfer *next; /* in the queue for frames */
	struct task *task;
	int64_t frames; /* that it asks for, and then has */
	int64_t left;
	void (*done)(struct transfer *transfer);
};

struct memory {
	int64_t free; /* below 0 if the working sets alone do not fit */
	int64_t wanted; /* by the queue */
	int64_t stolen; /* to be written after those of @steal */
	int64_t leaving; /* all that will be free once it is written */
	struct transfer *queue, **queue_end;
	struct transfer steal;
	unsigned int next_volume;
	bool exhausted; /* frames were wanted and none could be stolen, since the load was asked */
	struct mean fault_time; /* likewise */
};

struct host {
	struct sched sched;
	struct simulation *simulation;
	const struct model_host *model;
	uint64_t deadline;
	double load; /* on its channels */
	struct memory memory;
	uint64_t busy, faults, swapped_pages;
};

struct source {
	struct alarm arrival;
	const struct model_source *model;
	struct host *host;
	struct task *idle; /* initiators */
	uint64_t *arrivals; /* a ring of the backlog */
	unsigned int oldest, nr_waiting;
	uint64_t service, turned_away;
	struct mean response;
};

/* A terminal or an initiator. */
struct task {
	struct sched_unit unit;
	struct sched_cpu cpu;
	struct alarm alarm;
	struct io io;
	struct source *source;
	struct task *next_idle;

	const struct model_recipe *recipe;
	unsigned int step;
	uint64_t arrived_at;
	uint64_t cpu_left; /* after this burst */
	double mean_burst; /* 0 if it has no I/O */
	uint64_t burst_left, burst_cost;
	uint64_t running_since;

	int64_t pages, resident;
	int64_t unallocated; /* those that it gets without I/O, when it first runs */
	int64_t swapped;
	uint64_t faulted_at;
	struct transfer fault, swap;
	struct alarm swap_alarm;
};

struct simulation {
	const struct model *model;
	uint64_t now;
	uint64_t random;
	struct alarm **heap;
	unsigned int nr_alarms;
	double load; /* on the controllers */

	struct host *hosts;
	struct string *strings;
	struct volume *volumes;
	struct source *sources;
	struct task *tasks;
	struct mean responses[POLICY_MAX_DOMAINS]; /* by the domain in which a transaction ends */
};

static inline void mean_add(struct mean *mean, double value)
{
	mean->count++;
	mean->sum += value;
}

static inline struct task *task_of(struct sched_unit *unit)
{
	return owner_of(unit, struct task, unit);
}

static inline struct host *host_of(struct sched *sched)
{
	return owner_of(sched, struct host, sched);
}

/* The host's scheduler, brought up to now and due to decide. */
static inline struct sched *tell(struct host *host)
{
	sched_advance(&host->sched, host->simulation->now);
	host->deadline = host->simulation->now;
	return &host->sched;
}

void alarm_set(struct simulation *simulation, struct alarm *alarm, uint64_t delay,
	       void (*ring)(struct simulation *simulation, struct alarm *alarm));
void alarm_cancel(struct simulation *simulation, struct alarm *alarm);

/* Between 0 and 1, and neither of them. */
double draw_uniform(struct simulation *simulation);
double draw_exponential(struct simulation *simulation, double mean);
double draw_normal(struct simulation *simulation);

void io_start(struct simulation *simulation, unsigned int index, struct io *io);
unsigned int draw_volume(struct simulation *simulation, const struct model_mix *mix);

void source_start(struct simulation *simulation, struct source *source, struct task *tasks);
/* Counts the time that a running task has had. */
void task_charge(struct task *task);
void task_run(struct sched *sched, struct sched_cpu *cpu);
void task_stop(struct sched *sched, struct sched_cpu *cpu);

void memory_init(struct host *host);
void memory_resize(struct task *task, uint64_t size);
/* Whether a task that is being dispatched needs memory_fault() first. */
bool memory_is_missing(struct task *task);
/* Makes the task, which waits, ready when it has its pages. */
void memory_fault(struct task *task);
void memory_swap_out(struct sched *sched, struct sched_unit *unit);
void memory_swap_in(struct sched *sched, struct sched_unit *unit);
enum sched_load memory_load(struct sched *sched);

#endif
