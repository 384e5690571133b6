// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Who is admitted, within each domain's target level and within memory.
 *
 * A unit that is not admitted is swapped logically: it is not dispatched, but keeps its memory. It
 * is swapped physically when another needs the room. Memory is promised before it is used, so a
 * unit waits until the swaps that make room for it are over.
 */
#include "sched/internal.h"

#define ANY_DOMAIN (-1)
/* Among equals, swaps then take about a fifth of the time, however large and slow they are. */
#define SERVICE_PER_SWAP_TIME 4

static uint64_t promise(const struct sched_unit *unit)
{
	return MAX(unit->demand, unit->resident);
}

static uint64_t charge(const struct sched_unit *unit)
{
	if (unit->admitted)
		return promise(unit);
	return unit->storage == STORAGE_OUT ? 0 : unit->resident;
}

uint64_t sched_memory_used(const struct sched *sched)
{
	uint64_t used = 0;

	for (const struct sched_unit *unit = sched->units; unit; unit = unit->next)
		used += charge(unit);
	return used;
}

bool sched_memory_is_ample(const struct sched *sched)
{
	uint64_t most = 0;

	for (const struct sched_unit *unit = sched->units; unit; unit = unit->next)
		most += promise(unit);
	return most <= sched->memory;
}

static bool is_protected(const struct sched_unit *unit)
{
	return unit->stay_service < unit->period->guarantee;
}

/* Its service in the latest stay, over that stay and the absence before or after it. */
static double service_rate(const struct sched *sched, const struct sched_unit *unit)
{
	if (is_protected(unit) || sched->now == unit->rate_origin)
		return 0;
	return (double)unit->stay_service / (sched->now - unit->rate_origin);
}

static uint64_t in_line_since(const struct sched_unit *unit)
{
	return MAX(unit->began_at, unit->admitted ? unit->admitted_at : unit->left_at);
}

static bool is_fifo(const struct sched *sched, const struct sched_unit *unit)
{
	return sched->policy->domains[unit->period->domain].fifo;
}

/* Whether @a has the better claim to be admitted. */
static bool precedes(const struct sched *sched, const struct sched_unit *a,
		     const struct sched_unit *b)
{
	double rate_a, rate_b;

	if (a->period->domain != b->period->domain && a->period->priority != b->period->priority)
		return a->period->priority > b->period->priority;
	if (is_fifo(sched, a) && is_fifo(sched, b))
		return a->began_at < b->began_at;
	rate_a = service_rate(sched, a);
	rate_b = service_rate(sched, b);
	return rate_a != rate_b ? rate_a < rate_b : in_line_since(a) < in_line_since(b);
}

/* Whether that is reason enough to take @incumbent's place. */
static bool displaces(const struct sched *sched, const struct sched_unit *unit,
		      const struct sched_unit *incumbent)
{
	if (unit->period->priority <= incumbent->period->priority &&
	    incumbent->stay_service < SERVICE_PER_SWAP_TIME * incumbent->swap_time)
		return false;
	return !is_protected(incumbent) && precedes(sched, unit, incumbent);
}

void unit_evict(struct sched *sched, struct sched_unit *unit)
{
	dispatch_withdraw(sched, unit);
	domain_of(sched, unit)->admitted--;
	unit->admitted = false;
	unit->rate_origin = unit->admitted_at;
	unit->left_at = sched->now;
	unit->swap_time = 0;
	unit->logical_swaps += unit->active;
}

static void admit(struct sched *sched, struct sched_unit *unit)
{
	domain_of(sched, unit)->admitted++;
	unit->rate_origin = in_line_since(unit);
	unit->admitted = true;
	unit->last_absence = sched->now - unit->left_at;
	unit->admitted_at = sched->now;
	unit->stay_service = 0;
	if (unit->storage == STORAGE_OUT) {
		unit->storage = STORAGE_ENTERING;
		unit->swap_began_at = sched->now;
		sched->ops->swap_in(sched, unit);
	}
	dispatch_offer(sched, unit);
}

static void swap_out(struct sched *sched, struct sched_unit *unit)
{
	unit->storage = STORAGE_LEAVING;
	unit->swap_began_at = sched->now;
	unit->physical_swaps++;
	sched->ops->swap_out(sched, unit);
}

static bool is_in(const struct sched_unit *unit, int domain)
{
	return domain == ANY_DOMAIN || (int)unit->period->domain == domain;
}

/* The admitted unit with the worst claim. With a @claimant, only of those that it displaces. */
static struct sched_unit *find_worst(const struct sched *sched, int domain,
				     const struct sched_unit *claimant)
{
	struct sched_unit *worst = NULL;

	for (struct sched_unit *unit = sched->units; unit; unit = unit->next) {
		if (unit->admitted && is_in(unit, domain) &&
		    (!claimant || displaces(sched, claimant, unit)) &&
		    (!worst || !precedes(sched, unit, worst)))
			worst = unit;
	}
	return worst;
}

static bool is_candidate(struct sched *sched, const struct sched_unit *unit, int domain)
{
	const struct sched_domain *own = domain_of(sched, unit);

	return unit->active && !unit->admitted && unit->storage != STORAGE_LEAVING &&
	       is_in(unit, domain) && (domain != ANY_DOMAIN || own->admitted < own->target);
}

/* The waiting unit with the best claim, in @domain or else in any that has a place free. */
static struct sched_unit *find_best(struct sched *sched, int domain)
{
	struct sched_unit *best = NULL;
	unsigned int nr_waiting = 0;

	/* Most often nobody waits, or only the unit that has just woken. */
	for (unsigned int i = 0; i < sched->policy->nr_domains; i++)
		nr_waiting += sched->domains[i].active - sched->domains[i].admitted;
	if (nr_waiting == 1 && sched->newcomer && is_candidate(sched, sched->newcomer, domain))
		return sched->newcomer;
	for (struct sched_unit *unit = sched->units; nr_waiting && unit; unit = unit->next) {
		if (is_candidate(sched, unit, domain) && (!best || !precedes(sched, best, unit)))
			best = unit;
	}
	return best;
}

static bool can_swap(const struct sched_unit *unit)
{
	return !unit->admitted && unit->storage == STORAGE_IN && unit->resident && !unit->pinned;
}

/* Idle before active, then the lower storage priority, then the one that is needed last. */
static bool leaves_before(const struct sched *sched, const struct sched_unit *a,
			  const struct sched_unit *b)
{
	if (a->active != b->active)
		return b->active;
	if (a->period->storage_priority != b->period->storage_priority)
		return a->period->storage_priority < b->period->storage_priority;
	return a->active ? precedes(sched, b, a) : a->left_at < b->left_at;
}

static struct sched_unit *find_swappable(const struct sched *sched, const struct sched_unit *spare)
{
	struct sched_unit *found = NULL;

	for (struct sched_unit *unit = sched->units; unit; unit = unit->next) {
		if (unit != spare && can_swap(unit) &&
		    (!found || leaves_before(sched, unit, found)))
			found = unit;
	}
	return found;
}

struct outlook {
	uint64_t now; /* the memory in use, with the claimant admitted */
	uint64_t soon; /* when the swaps under way are over */
	uint64_t least; /* if all that the claimant can displace were out too */
	unsigned int nr_admitted, nr_moving;
};

static struct outlook survey(const struct sched *sched, const struct sched_unit *claimant)
{
	struct outlook outlook = { 0 };

	for (const struct sched_unit *unit = sched->units; unit; unit = unit->next) {
		uint64_t size = unit == claimant ? promise(unit) : charge(unit);
		bool leaves = unit != claimant && unit->storage == STORAGE_LEAVING;

		outlook.now += size;
		outlook.soon += leaves ? 0 : size;
		if (unit == claimant ||
		    (unit->admitted && !(claimant && displaces(sched, claimant, unit))))
			outlook.least += size;
		else if (unit->pinned && unit->storage != STORAGE_OUT)
			outlook.least += unit->resident;
		outlook.nr_admitted += unit->admitted;
		outlook.nr_moving += leaves || unit->storage == STORAGE_ENTERING;
	}
	return outlook;
}

/*
 * Whether @claimant can be admitted now; if not, starts what will make room. One that would not
 * fit even alone is admitted when it is alone, so that there is always progress.
 */
static bool make_room(struct sched *sched, const struct sched_unit *claimant)
{
	for (;;) {
		struct outlook outlook = survey(sched, claimant);
		struct sched_unit *unit;

		if (outlook.now <= sched->memory)
			return true;
		sched->short_of_memory = true;
		if (outlook.soon <= sched->memory)
			return false;
		/* Nothing is swapped in vain. */
		if (outlook.least > sched->memory && outlook.nr_admitted) {
			unit = find_worst(sched, ANY_DOMAIN, claimant);
			if (!unit || outlook.nr_admitted > 1)
				return false;
			unit_evict(sched, unit);
		} else if ((unit = find_swappable(sched, claimant))) {
			swap_out(sched, unit);
		} else if ((unit = find_worst(sched, ANY_DOMAIN, claimant))) {
			unit_evict(sched, unit);
		} else {
			return !outlook.nr_admitted && !outlook.nr_moving;
		}
	}
}

/* Units grow, and memory shrinks. */
static void keep_within_memory(struct sched *sched)
{
	for (;;) {
		struct outlook outlook = survey(sched, NULL);
		struct sched_unit *unit;

		if (outlook.soon <= sched->memory)
			return;
		sched->short_of_memory = true;
		unit = find_swappable(sched, NULL);
		/* An only unit that is too large would just have to come back. */
		if (unit && (outlook.nr_admitted || outlook.soon > unit->resident))
			swap_out(sched, unit);
		else if (outlook.nr_admitted > 1)
			unit_evict(sched, find_worst(sched, ANY_DOMAIN, NULL));
		else
			return;
	}
}

/* Under heavy pressure, one unit a review that is likely to stay away for long leaves as well. */
static void swap_absent_units(struct sched *sched)
{
	struct sched_unit *latest = NULL;

	for (struct sched_unit *unit = sched->units; unit; unit = unit->next) {
		uint64_t absence = sched->now - unit->left_at;

		if (!can_swap(unit))
			continue;
		if (absence >= sched->policy->swap_after)
			swap_out(sched, unit);
		else if (MAX(absence, unit->last_absence) > sched->long_absence &&
			 (!latest || unit->left_at > latest->left_at))
			latest = unit;
	}
	if (latest && sched->load == LOAD_HEAVY)
		swap_out(sched, latest);
}

static void keep_within_target(struct sched *sched, int index, bool review)
{
	struct sched_domain *domain = &sched->domains[index];
	struct sched_unit *unit;

	while (domain->admitted > domain->target)
		unit_evict(sched, find_worst(sched, index, NULL));
	if (!review || domain->admitted < domain->target || domain->active == domain->admitted)
		return;
	unit = find_best(sched, index);
	if (unit && (unit = find_worst(sched, index, unit)))
		unit_evict(sched, unit);
}

void admission_settle(struct sched *sched, bool review)
{
	bool limited = sched->memory != UINT64_MAX && !sched->ample;
	struct sched_unit *unit;

	for (int i = 0; i < (int)sched->policy->nr_domains; i++)
		keep_within_target(sched, i, review);
	/* Nobody passes a unit that waits for room, or a large one would wait for ever. */
	while ((unit = find_best(sched, ANY_DOMAIN)) && (!limited || make_room(sched, unit))) {
		bool alone = limited && survey(sched, unit).now > sched->memory;

		admit(sched, unit);
		if (alone)
			break;
	}
	if (limited)
		keep_within_memory(sched);
	if (review)
		swap_absent_units(sched);
	sched->unsettled = false;
}
