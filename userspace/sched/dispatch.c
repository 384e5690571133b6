// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Which CPUs have the processors: the highest priority first, and equals in turn, a slice each. A
 * CPU that loses its processor early keeps its place and the rest of its slice, so that equals
 * share in proportion to their slices.
 */
#include "sched/internal.h"

#define RELIEF_PRIORITY (POLICY_MAX_PRIORITY + 1)
#define LEAST_SLICE (MILLISECOND / 2)

static unsigned int priority_of(const struct sched_cpu *cpu)
{
	return cpu->relieved ? RELIEF_PRIORITY : cpu->unit->period->priority;
}

static int64_t slice_of(const struct sched_unit *unit)
{
	return (int64_t)MAX(unit->period->band.slice * unit->share / NORMAL_SHARE, LEAST_SLICE);
}

/* A slice that was ended late is paid for by the next, up to a half. */
static void renew_slice(struct sched_cpu *cpu)
{
	int64_t slice = slice_of(cpu->unit);

	cpu->slice_left = MAX(slice + MIN(cpu->slice_left, 0), slice / 2);
	cpu->relieved = cpu->resumes = false;
}

void dispatch_renew_slices(struct sched_unit *unit)
{
	for (struct sched_cpu *cpu = unit->cpus; cpu < unit->cpus + unit->nr_cpus; cpu++) {
		cpu->slice_left = 0;
		renew_slice(cpu);
	}
}

enum place {
	BEHIND_EQUALS,
	BEFORE_EQUALS, /* but behind those that resume */
};

static void enqueue(struct sched *sched, struct sched_cpu *cpu, enum place place)
{
	unsigned int priority = priority_of(cpu);
	struct sched_cpu *before = sched->last;

	while (before &&
	       (priority_of(before) < priority ||
		(priority_of(before) == priority && place == BEFORE_EQUALS && !before->resumes)))
		before = before->previous;
	cpu->previous = before;
	cpu->next = before ? before->next : sched->first;
	*(before ? &before->next : &sched->first) = cpu;
	*(cpu->next ? &cpu->next->previous : &sched->last) = cpu;
	cpu->queued = true;
	cpu->queued_at = sched->now;
}

static void dequeue(struct sched *sched, struct sched_cpu *cpu)
{
	*(cpu->previous ? &cpu->previous->next : &sched->first) = cpu->next;
	*(cpu->next ? &cpu->next->previous : &sched->last) = cpu->previous;
	cpu->queued = false;
}

static void seat(struct sched *sched, struct sched_cpu *cpu, int processor)
{
	cpu->processor = cpu->last_processor = processor;
	sched->running[processor] = cpu;
	sched->nr_running++;
}

static void unseat(struct sched *sched, struct sched_cpu *cpu)
{
	sched->running[cpu->processor] = NULL;
	sched->nr_running--;
	cpu->processor = NO_PROCESSOR;
}

static void stop(struct sched *sched, struct sched_cpu *cpu)
{
	unseat(sched, cpu);
	cpu->resumes = false;
	if (sched->ops->stop)
		sched->ops->stop(sched, cpu);
}

void dispatch_withdraw(struct sched *sched, struct sched_unit *unit)
{
	for (struct sched_cpu *cpu = unit->cpus; cpu < unit->cpus + unit->nr_cpus; cpu++) {
		if (cpu->queued)
			dequeue(sched, cpu);
		else if (cpu->processor != NO_PROCESSOR)
			stop(sched, cpu);
		cpu->relieved = cpu->resumes = false;
	}
}

void dispatch_offer(struct sched *sched, struct sched_unit *unit)
{
	for (struct sched_cpu *cpu = unit->cpus; cpu < unit->cpus + unit->nr_cpus; cpu++) {
		if (cpu->ready && sched_may_run(unit))
			enqueue(sched, cpu, BEHIND_EQUALS);
	}
}

void sched_ready(struct sched *sched, struct sched_cpu *cpu)
{
	bool credit = cpu->unit->period->band.credit && cpu->slice_left > 0;

	if (cpu->ready)
		return;
	cpu->ready = true;
	if (!credit)
		renew_slice(cpu);
	if (!sched_may_run(cpu->unit))
		return;
	enqueue(sched, cpu, credit ? BEFORE_EQUALS : BEHIND_EQUALS);
	cpu->resumes = credit;
}

void sched_wait(struct sched *sched, struct sched_cpu *cpu)
{
	if (cpu->queued)
		dequeue(sched, cpu);
	else if (cpu->processor != NO_PROCESSOR)
		unseat(sched, cpu);
	cpu->ready = cpu->relieved = cpu->resumes = false;
}

static bool allows(const struct sched_cpu *cpu, int processor)
{
	return !cpu->affinity || CPU_ISSET(processor, cpu->affinity);
}

void sched_set_processors(struct sched *sched, const cpu_set_t *processors)
{
	for (unsigned int i = 0; i < sched->nr_processors; i++) {
		int processor = sched->processors[i];
		struct sched_cpu *cpu = sched->running[processor];

		if (cpu && (!CPU_ISSET(processor, processors) || !allows(cpu, processor))) {
			stop(sched, cpu);
			enqueue(sched, cpu, BEFORE_EQUALS);
		}
	}
	sched->nr_processors = 0;
	for (int processor = 0, left = CPU_COUNT(processors); left; processor++) {
		if (CPU_ISSET(processor, processors)) {
			sched->processors[sched->nr_processors++] = (short)processor;
			left--;
		}
	}
}

/* Of the CPUs below every priority that has run since the last time, the one that waited longest. */
void dispatch_relieve(struct sched *sched)
{
	struct sched_cpu *oldest = NULL;

	for (struct sched_cpu *cpu = sched->last; cpu && priority_of(cpu) < sched->lowest_served;
	     cpu = cpu->previous) {
		if (!oldest || cpu->queued_at <= oldest->queued_at)
			oldest = cpu;
	}
	sched->lowest_served = POLICY_MAX_PRIORITY;
	if (!oldest || sched->now - oldest->queued_at < sched->policy->relief)
		return;
	dequeue(sched, oldest);
	oldest->relieved = true;
	enqueue(sched, oldest, BEHIND_EQUALS);
}

/*
 * An idle processor that @cpu may use, if need be by moving running CPUs to others of theirs. What
 * a search in vain has @seen is of no use to the next one either.
 */
static int free_processor(struct sched *sched, const struct sched_cpu *cpu, cpu_set_t *seen)
{
	int found = NO_PROCESSOR;

	for (unsigned int i = 0; i < sched->nr_processors; i++) {
		int processor = sched->processors[i];

		if (!sched->running[processor] && allows(cpu, processor) &&
		    (found == NO_PROCESSOR || processor == cpu->last_processor))
			found = processor;
	}
	for (unsigned int i = 0; found == NO_PROCESSOR && i < sched->nr_processors; i++) {
		int processor = sched->processors[i], other;
		struct sched_cpu *occupant = sched->running[processor];

		if (!allows(cpu, processor) || CPU_ISSET(processor, seen))
			continue;
		CPU_SET(processor, seen);
		other = free_processor(sched, occupant, seen);
		if (other == NO_PROCESSOR)
			continue;
		unseat(sched, occupant);
		seat(sched, occupant, other);
		found = processor;
	}
	return found;
}

static bool preempts(const struct sched_cpu *cpu, const struct sched_cpu *victim)
{
	const struct policy_band *band = &victim->unit->period->band;
	unsigned int priority = priority_of(cpu);

	if (priority == priority_of(victim))
		return cpu->resumes && !victim->resumes;
	return priority > priority_of(victim) && (band->preempt || priority > band->highest);
}

static struct sched_cpu *find_victim(const struct sched *sched, const struct sched_cpu *cpu)
{
	struct sched_cpu *victim = NULL;

	for (unsigned int i = 0; i < sched->nr_processors; i++) {
		struct sched_cpu *each = sched->running[sched->processors[i]];

		if (each && allows(cpu, each->processor) && preempts(cpu, each) &&
		    (!victim || priority_of(each) < priority_of(victim)))
			victim = each;
	}
	return victim;
}

static int take_processor(struct sched *sched, const struct sched_cpu *cpu)
{
	int processor = NO_PROCESSOR;
	struct sched_cpu *victim;

	if (sched->nr_running < sched->nr_processors)
		processor = free_processor(sched, cpu, &(cpu_set_t){ 0 });
	if (processor != NO_PROCESSOR || !(victim = find_victim(sched, cpu)))
		return processor;
	processor = victim->processor;
	stop(sched, victim);
	enqueue(sched, victim, BEFORE_EQUALS);
	return processor;
}

static void end_slices(struct sched *sched)
{
	for (unsigned int i = 0; i < sched->nr_processors; i++) {
		struct sched_cpu *cpu = sched->running[sched->processors[i]];

		if (!cpu || cpu->slice_left > 0)
			continue;
		renew_slice(cpu);
		if (sched->first) {
			stop(sched, cpu);
			enqueue(sched, cpu, BEHIND_EQUALS);
		}
	}
}

static uint64_t first_ending(const struct sched *sched)
{
	uint64_t delay = NEVER;

	for (unsigned int i = 0; i < sched->nr_processors; i++) {
		const struct sched_cpu *cpu = sched->running[sched->processors[i]];
		const struct sched_unit *unit;
		uint64_t duration;

		if (!cpu)
			continue;
		unit = cpu->unit;
		duration = unit->period->duration;
		delay = MIN(delay, (uint64_t)MAX(cpu->slice_left, 0));
		if (duration != NEVER)
			delay = MIN(delay, duration - MIN(duration, unit->period_service));
	}
	return time_after(sched->now, delay);
}

uint64_t dispatch_processors(struct sched *sched)
{
	end_slices(sched);
	for (struct sched_cpu *cpu = sched->first, *next; cpu; cpu = next) {
		int processor = take_processor(sched, cpu);

		/* A victim is queued behind this one, and so gets its own look. */
		next = cpu->next;
		if (processor != NO_PROCESSOR) {
			dequeue(sched, cpu);
			seat(sched, cpu, processor);
			if (sched->ops->run)
				sched->ops->run(sched, cpu);
		} else if (!cpu->affinity) {
			break;
		}
	}
	return first_ending(sched);
}
