/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Sharing the host among the guests in virtual mode. All are called under the monitor's lock. */
#ifndef MONITOR_SCHEDULER_H
#define MONITOR_SCHEDULER_H

#include <stdio.h>

#include "monitor/monitor.h"

/* In the state folder. */
#define POLICY_FILE "policy"
#define ACCOUNTING_FILE "accounting.jsonl"

int scheduler_start(struct monitor *monitor, struct error *error);
/* Brings the dispatcher up to date with the guests and the processors that they share. */
void scheduler_follow(struct monitor *monitor, const cpu_set_t *shared);

/* A policy file that is refused changes nothing. */
int scheduler_reload(struct monitor *monitor, struct error *error);
void scheduler_print_policy(struct monitor *monitor, FILE *out);
void scheduler_print_domains(struct monitor *monitor, FILE *out);

/*
 * For `zassist top`: the host, and the running guests whose ids are above @after, by id and as many
 * as fit. Fields are words between spaces, and times are nanoseconds.
 *	host		"NOW PROCESSORS MEMORY_USED MEMORY_LIMIT"
 *	guest*		"ID CPUS CPU_TIME HELD_TIME RESIDENT STORAGE SHARE STATE GROUP DOMAIN NAME"
 *	more		1 if some did not fit
 */
void scheduler_describe_load(struct monitor *monitor, int after, struct message *answer);

/* The group that a guest with this definition is in. */
const char *scheduler_group(const struct monitor *monitor, const struct domain *domain);
/* A NULL @group and a @share of UNCHANGED stay as they are. */
int guest_set_scheduling(struct guest *guest, const char *group, int64_t share, unsigned int scope,
			 struct error *error);

#endif
