/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The scheduling policy, as functions of events. It has no clock and no thread and allocates
 * nothing, so the monitor and the planner run the very same code.
 *
 * A unit is a guest, a job or a terminal's session. It is active from the beginning of a
 * transaction to its end, and goes through its group's periods as it receives service. Three
 * decisions are made, each above the next:
 *
 *	levels.c	how many units each domain may have admitted, from the pressure on memory
 *	admission.c	which those are, and whose storage must leave memory to make room
 *	dispatch.c	which ready CPUs of admitted units have the processors
 *
 * A driver calls sched_advance(), then reports events, and then calls sched_decide().
 */
#ifndef SCHED_SCHED_H
#define SCHED_SCHED_H

#include <sched.h>

#include "config/domain.h"
#include "sched/policy.h"

/* Of the records that the monitor writes and the planner fits models to. */
#define ACCOUNTING_VERSION 1

#define NO_PROCESSOR (-1)

struct sched_cpu {
	const cpu_set_t *affinity; /* the driver's to set; NULL for any processor */

	struct sched_unit *unit;
	bool ready;
	bool queued;
	bool resumes; /* it has woken with credit */
	bool relieved; /* above every priority, for one slice */
	int processor;
	int last_processor;
	int64_t slice_left;
	uint64_t queued_at;
	struct sched_cpu *next, *previous;
};

enum sched_storage {
	STORAGE_IN,
	STORAGE_LEAVING,
	STORAGE_OUT,
	STORAGE_ENTERING,
};

struct sched_unit {
	/* The driver's to set. The last three may change at any time, and count from the next review. */
	struct sched_cpu *cpus;
	unsigned int nr_cpus;
	unsigned int share; /* its slices, as a percentage of the period's */
	uint64_t resident; /* the memory that its storage takes when that is in */
	uint64_t demand; /* what it may take while it is admitted */
	bool pinned; /* it cannot be swapped physically */

	struct sched_unit *next;
	const struct policy_group *group;
	const struct policy_period *period;
	bool active;
	bool admitted; /* otherwise it is swapped, at least logically */
	enum sched_storage storage;
	uint64_t began_at, admitted_at, left_at;
	uint64_t swap_began_at;
	uint64_t swap_time; /* of the physical swaps, out and in, that led to this stay */
	uint64_t last_absence; /* how long it was last swapped for */
	uint64_t rate_origin; /* from when its service rate is taken */
	uint64_t stay_service; /* since it was last admitted */
	uint64_t period_service;
	uint64_t service; /* ever */
	uint64_t logical_swaps; /* in the middle of a transaction */
	uint64_t physical_swaps;
};

struct sched_domain {
	unsigned int target;
	unsigned int active, admitted;
	/* Since the last adjustment. */
	unsigned int peak;
	uint64_t active_sum; /* over the reviews */
	uint64_t service;
};

enum sched_load {
	LOAD_LIGHT,
	LOAD_STEADY,
	LOAD_HEAVY,
};

struct sched;

/* What is decided. None may call back, and the first two may be NULL. */
struct sched_ops {
	void (*run)(struct sched *sched, struct sched_cpu *cpu);
	void (*stop)(struct sched *sched, struct sched_cpu *cpu);
	/* The driver answers each with sched_swapped(), in its own time. */
	void (*swap_out)(struct sched *sched, struct sched_unit *unit);
	void (*swap_in)(struct sched *sched, struct sched_unit *unit);
	/* The pressure on memory since this was last asked. */
	enum sched_load (*load)(struct sched *sched);
};

struct sched {
	uint64_t memory; /* the driver's to set: what all units together may take */
	bool ample; /* likewise, from sched_memory_is_ample(), until it next changes a size */

	const struct policy *policy;
	const struct sched_ops *ops;
	uint64_t now, next_review, next_adjustment, next_relief;
	struct sched_unit *units;
	struct sched_unit *newcomer; /* the last to begin a transaction, or NULL */
	struct sched_domain domains[POLICY_MAX_DOMAINS];
	unsigned int nr_reviews; /* since the last adjustment */
	enum sched_load load;
	bool unsettled; /* admissions need a look */
	bool short_of_memory; /* since the last adjustment */
	uint64_t long_absence; /* SDM's system think time */

	struct sched_cpu *first, *last; /* that are queued, by priority */
	unsigned int lowest_served; /* the lowest priority that has run since the last relief */
	unsigned int nr_processors, nr_running;
	short processors[CPU_SETSIZE];
	struct sched_cpu *running[CPU_SETSIZE]; /* by the processor's number */
};

/* @policy must stay until another has replaced it. There are no processors yet. */
void sched_init(struct sched *sched, const struct policy *policy, const struct sched_ops *ops,
		uint64_t now);
/* Units stay in the group of the same name, or else go to the first. */
void sched_set_policy(struct sched *sched, const struct policy *policy);
/* Also to be called when the affinity of a CPU has changed. */
void sched_set_processors(struct sched *sched, const cpu_set_t *processors);

/* Time never goes back. */
void sched_advance(struct sched *sched, uint64_t now);
/* Returns when to decide again if nothing happens before. */
uint64_t sched_decide(struct sched *sched);

/* @unit and its CPUs are zeros but for the driver's fields. It is idle, with its storage in. */
void sched_add(struct sched *sched, struct sched_unit *unit, const struct policy_group *group);
void sched_remove(struct sched *sched, struct sched_unit *unit);
/* Starts from the group's first period. */
void sched_set_group(struct sched *sched, struct sched_unit *unit,
		     const struct policy_group *group);

/* A transaction. One that begins while another is active takes over its admission. */
void sched_begin(struct sched *sched, struct sched_unit *unit);
void sched_end(struct sched *sched, struct sched_unit *unit);

/* Neither calls the driver. */
void sched_ready(struct sched *sched, struct sched_cpu *cpu);
void sched_wait(struct sched *sched, struct sched_cpu *cpu);

/* So much of its time on a processor was not work of its own, and does not count for its period. */
void sched_refund(struct sched_unit *unit, uint64_t time);

/* Where the unit's storage is now, whether the swap worked or not. */
void sched_swapped(struct sched *sched, struct sched_unit *unit, bool in);

static inline bool sched_may_run(const struct sched_unit *unit)
{
	return unit->admitted && unit->storage == STORAGE_IN;
}

/* What counts against sched->memory. */
uint64_t sched_memory_used(const struct sched *sched);
/* Whether every unit could be admitted at once, so that no admission needs to count memory. */
bool sched_memory_is_ample(const struct sched *sched);

#endif
