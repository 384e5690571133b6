// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Each domain's target level. Under heavy pressure on memory one domain loses a place; under light
 * pressure one gains; in between, a place goes from a less important domain to one that needs it.
 */
#include "sched/internal.h"

#define NO_DOMAIN (-1)
#define LEAST_LONG_ABSENCE SECOND
#define MOST_LONG_ABSENCE (30 * SECOND)

static void begin_interval(struct sched *sched)
{
	for (unsigned int i = 0; i < sched->policy->nr_domains; i++) {
		struct sched_domain *domain = &sched->domains[i];

		domain->peak = domain->active;
		domain->active_sum = domain->service = 0;
	}
	sched->nr_reviews = 0;
	sched->short_of_memory = false;
}

/* Nothing is held back until there is a reason. */
void levels_reset(struct sched *sched)
{
	for (unsigned int i = 0; i < sched->policy->nr_domains; i++)
		sched->domains[i].target = sched->policy->domains[i].greatest;
	sched->long_absence = LEAST_LONG_ABSENCE;
	sched->unsettled = true;
	begin_interval(sched);
}

void levels_sample(struct sched *sched)
{
	for (unsigned int i = 0; i < sched->policy->nr_domains; i++)
		sched->domains[i].active_sum += sched->domains[i].active;
	sched->nr_reviews++;
}

/* Of two domains that matter equally, the needier is the one whose units have had less service. */
static bool is_needier(const struct sched *sched, int a, int b)
{
	const struct policy_domain *rules = sched->policy->domains;
	const struct sched_domain *domains = sched->domains;

	if (rules[a].importance != rules[b].importance)
		return rules[a].importance > rules[b].importance;
	return (double)domains[a].service * domains[b].active_sum <
	       (double)domains[b].service * domains[a].active_sum;
}

/* A domain that had no work has nothing to give up. */
static int find_loser(const struct sched *sched)
{
	int loser = NO_DOMAIN;

	for (int i = 0; i < (int)sched->policy->nr_domains; i++) {
		const struct sched_domain *domain = &sched->domains[i];

		if (MIN(domain->target, domain->peak) > sched->policy->domains[i].least &&
		    (loser == NO_DOMAIN || is_needier(sched, loser, i)))
			loser = i;
	}
	return loser;
}

static int find_gainer(const struct sched *sched)
{
	int gainer = NO_DOMAIN;

	for (int i = 0; i < (int)sched->policy->nr_domains; i++) {
		const struct policy_domain *rules = &sched->policy->domains[i];
		const struct sched_domain *domain = &sched->domains[i];
		uint64_t wanted =
			domain->active_sum + (uint64_t)rules->headroom * sched->nr_reviews;

		if (domain->target < rules->greatest && wanted &&
		    wanted > (uint64_t)domain->target * sched->nr_reviews &&
		    (gainer == NO_DOMAIN || is_needier(sched, i, gainer)))
			gainer = i;
	}
	return gainer;
}

static void lower(struct sched_domain *domain)
{
	domain->target = MIN(domain->target, domain->peak) - 1;
}

void levels_adjust(struct sched *sched)
{
	int loser = find_loser(sched), gainer = find_gainer(sched);

	sched->load = sched->ops->load(sched);
	if (sched->load == LOAD_LIGHT && sched->short_of_memory)
		sched->load = LOAD_STEADY;
	if (sched->load == LOAD_HEAVY) {
		if (loser != NO_DOMAIN)
			lower(&sched->domains[loser]);
		sched->long_absence = MAX(sched->long_absence - SECOND, LEAST_LONG_ABSENCE);
	} else if (sched->load == LOAD_LIGHT) {
		if (gainer != NO_DOMAIN)
			sched->domains[gainer].target++;
		sched->long_absence = MIN(sched->long_absence + SECOND / 2, MOST_LONG_ABSENCE);
	} else if (gainer != NO_DOMAIN && loser != NO_DOMAIN && is_needier(sched, gainer, loser)) {
		lower(&sched->domains[loser]);
		sched->domains[gainer].target++;
	} else if (gainer != NO_DOMAIN && !sched->domains[gainer].target && loser == NO_DOMAIN) {
		/* Or else a domain that has lost its last place might never run again. */
		sched->domains[gainer].target++;
	}
	begin_interval(sched);
}
