// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Time, units, transactions and periods. */
#include <string.h>

#include "sched/internal.h"

static void start_timers(struct sched *sched)
{
	sched->next_review = sched->now + sched->policy->review;
	sched->next_adjustment = sched->now + sched->policy->adjust;
	sched->next_relief = time_after(sched->now, sched->policy->relief);
}

void sched_init(struct sched *sched, const struct policy *policy, const struct sched_ops *ops,
		uint64_t now)
{
	memset(sched, 0, sizeof(*sched));
	sched->memory = policy->memory ?: UINT64_MAX;
	sched->policy = policy;
	sched->ops = ops;
	sched->now = now;
	levels_reset(sched);
	start_timers(sched);
}

static void count(struct sched *sched, const struct sched_unit *unit, int change)
{
	struct sched_domain *domain = domain_of(sched, unit);

	domain->active += unit->active ? change : 0;
	domain->admitted += unit->admitted ? change : 0;
	domain->peak = MAX(domain->peak, domain->active);
	sched->unsettled = true;
}

static void enter_period(struct sched *sched, struct sched_unit *unit,
			 const struct policy_period *period)
{
	unit->period_service = 0;
	if (period == unit->period)
		return;
	dispatch_withdraw(sched, unit);
	count(sched, unit, -1);
	unit->period = period;
	count(sched, unit, 1);
	dispatch_renew_slices(unit);
	dispatch_offer(sched, unit);
}

void sched_set_group(struct sched *sched, struct sched_unit *unit, const struct policy_group *group)
{
	unit->group = group;
	enter_period(sched, unit, group->periods);
}

void sched_set_policy(struct sched *sched, const struct policy *policy)
{
	for (struct sched_unit *unit = sched->units; unit; unit = unit->next) {
		const struct policy_group *group = policy_find_group(policy, unit->group->name);
		unsigned int index = group ? unit->period - unit->group->periods : 0;

		unit->group = group ?: policy->groups;
		enter_period(sched, unit,
			     &unit->group->periods[MIN(index, unit->group->nr_periods - 1)]);
	}
	sched->policy = policy;
	levels_reset(sched);
	start_timers(sched);
}

void sched_add(struct sched *sched, struct sched_unit *unit, const struct policy_group *group)
{
	for (struct sched_cpu *cpu = unit->cpus; cpu < unit->cpus + unit->nr_cpus; cpu++) {
		cpu->unit = unit;
		cpu->processor = cpu->last_processor = NO_PROCESSOR;
	}
	unit->group = group;
	unit->period = group->periods;
	unit->left_at = sched->now;
	dispatch_renew_slices(unit);
	unit->next = sched->units;
	sched->units = unit;
	sched->ample = false;
	sched->unsettled = true;
}

void sched_remove(struct sched *sched, struct sched_unit *unit)
{
	struct sched_unit **link = &sched->units;

	sched_end(sched, unit);
	while (*link != unit)
		link = &(*link)->next;
	*link = unit->next;
	sched->newcomer = NULL;
}

void sched_begin(struct sched *sched, struct sched_unit *unit)
{
	enter_period(sched, unit, unit->group->periods);
	count(sched, unit, -1);
	unit->active = true;
	count(sched, unit, 1);
	unit->began_at = sched->now;
	sched->newcomer = unit;
	if (!unit->admitted) {
		unit->rate_origin = sched->now;
		unit->stay_service = 0;
	}
}

void sched_end(struct sched *sched, struct sched_unit *unit)
{
	count(sched, unit, -1);
	unit->active = false;
	count(sched, unit, 1);
	if (unit->admitted)
		unit_evict(sched, unit);
}

void sched_refund(struct sched_unit *unit, uint64_t time)
{
	unit->period_service -= MIN(time, unit->period_service);
}

void sched_swapped(struct sched *sched, struct sched_unit *unit, bool in)
{
	dispatch_withdraw(sched, unit);
	if (unit->storage == STORAGE_LEAVING || unit->storage == STORAGE_ENTERING)
		unit->swap_time += sched->now - unit->swap_began_at;
	unit->storage = in ? STORAGE_IN : STORAGE_OUT;
	if (!in && unit->admitted)
		unit_evict(sched, unit);
	dispatch_offer(sched, unit);
	sched->unsettled = true;
}

void sched_advance(struct sched *sched, uint64_t now)
{
	uint64_t elapsed = now - sched->now;

	sched->now = now;
	for (unsigned int i = 0; elapsed && i < sched->nr_processors; i++) {
		struct sched_cpu *cpu = sched->running[sched->processors[i]];

		if (!cpu)
			continue;
		cpu->slice_left -= (int64_t)elapsed;
		cpu->unit->service += elapsed;
		cpu->unit->stay_service += elapsed;
		cpu->unit->period_service += elapsed;
		domain_of(sched, cpu->unit)->service += elapsed;
		if (!cpu->relieved)
			sched->lowest_served =
				MIN(sched->lowest_served, cpu->unit->period->priority);
	}
}

/* A unit that waited just as its period ran out is caught when it next runs. */
static void end_periods(struct sched *sched)
{
	for (unsigned int i = 0; i < sched->nr_processors; i++) {
		struct sched_cpu *cpu = sched->running[sched->processors[i]];

		if (cpu && cpu->unit->period_service >= cpu->unit->period->duration)
			enter_period(sched, cpu->unit, cpu->unit->period + 1);
	}
}

uint64_t sched_decide(struct sched *sched)
{
	const struct policy *policy = sched->policy;
	bool review = sched->now >= sched->next_review;
	uint64_t deadline;

	end_periods(sched);
	if (review) {
		sched->next_review = sched->now + policy->review;
		levels_sample(sched);
		if (sched->now >= sched->next_adjustment) {
			sched->next_adjustment = sched->now + policy->adjust;
			levels_adjust(sched);
		}
		if (sched->now >= sched->next_relief) {
			sched->next_relief = sched->now + policy->relief;
			dispatch_relieve(sched);
		}
	}
	if (review || sched->unsettled)
		admission_settle(sched, review);
	deadline = dispatch_processors(sched);
	return MIN(deadline, sched->next_review);
}
