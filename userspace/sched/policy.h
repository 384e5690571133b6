/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a policy file says; docs/scheduler.md is its manual. */
#ifndef SCHED_POLICY_H
#define SCHED_POLICY_H

#include "sched/script.h"

#define POLICY_MAX_DOMAINS 64
#define POLICY_MAX_GROUPS 64
#define POLICY_MAX_PERIODS 8
#define POLICY_MAX_BANDS 32
#define POLICY_MAX_LEVEL 4096
#define POLICY_MAX_PRIORITY 255

/* Work whose multiprogramming level is kept together. */
struct policy_domain {
	char name[SCRIPT_NAME_SIZE];
	unsigned int least, greatest;
	unsigned int headroom; /* how far the target level is raised ahead of need */
	unsigned int importance; /* the last to lose a place, and the first to gain one */
	bool fifo; /* admission in order of arrival, and not by service rate */
	uint64_t slice; /* 0 for the band's */
};

/* A priority group. */
struct policy_band {
	unsigned int lowest, highest;
	uint64_t slice;
	bool preempt; /* a higher priority takes the processor from a lower one of this band */
	bool credit; /* a CPU that wakes goes on with its slice, ahead of its equals */
};

struct policy_period {
	unsigned int domain;
	unsigned int priority;
	unsigned int storage_priority;
	unsigned int io_priority;
	uint64_t duration; /* of service, after which the next period begins */
	uint64_t guarantee; /* the service that an admission is good for */
	struct policy_band band; /* that of its priority, but with the domain's slice */
};

/* A performance group. */
struct policy_group {
	char name[SCRIPT_NAME_SIZE];
	unsigned int nr_periods;
	struct policy_period periods[POLICY_MAX_PERIODS];
};

struct policy {
	uint64_t memory; /* 0 for what the host can give */
	uint64_t review; /* between reviews of who is admitted */
	uint64_t adjust; /* between adjustments of the target levels */
	uint64_t relief; /* between slices for a priority that starves */
	uint64_t swap_after; /* from a logical swap to a physical one that nothing has forced */
	uint64_t think; /* a wait as long as this ends a guest's transaction */
	uint64_t account; /* between accounting records */

	unsigned int nr_domains, nr_groups, nr_bands;
	struct policy_domain domains[POLICY_MAX_DOMAINS];
	struct policy_group groups[POLICY_MAX_GROUPS]; /* the first is the default */
	struct policy_band bands[POLICY_MAX_BANDS];
};

/* The text of the built-in policy. */
extern const char default_policy[];

/*
 * Adds to @script, from the built-in policy, the "system" statement if it has none, and the rest
 * if it has no group.
 */
int policy_add_defaults(struct script *script, struct error *error);

bool is_policy_statement(const struct statement *statement);

/* Skips the statements that are not a policy's. */
int policy_read(const struct script *script, struct policy *policy, struct error *error);
/* All that is needed for the text of a policy file. */
int policy_parse(const char *text, size_t len, const char *source, struct policy *policy,
		 struct error *error);

/* NULL if there is none. */
const struct policy_group *policy_find_group(const struct policy *policy, const char *name);

#endif
