/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The monitor's part in the spool. */
#ifndef MONITOR_SPOOLING_H
#define MONITOR_SPOOLING_H

#include "monitor/command.h"
#include "spool/spool.h"

int spooling_start(struct monitor *monitor, struct error *error);

/* One command's work on the spool, which it does without the monitor's lock. */
struct spool_job {
	struct invocation *call;
	int spool;
	const char *guest; /* whose files it is about; NULL for everybody's */
	uint64_t quota;
	struct spool_file *files; /* those that are chosen, in order */
	size_t count;
	bool by_id;
};

/* These two drop the monitor's lock and take it again. The second returns @result. */
void job_begin(struct spool_job *job, struct invocation *call);
int job_end(struct spool_job *job, int result);

#define MAX_CHOSEN_IDS 64
#define ANY_QUEUE (-1)

/* Which files a command names. */
struct choice {
	int queue;
	char class;
	uint64_t ids[MAX_CHOSEN_IDS];
	unsigned int nr_ids;
};

int read_choice(struct invocation *call, struct choice *choice);
/* Fails if one that is named by its id is not there, or is another guest's. */
int job_choose(struct spool_job *job, const struct choice *choice);
/* Fails with the file's id and a negative errno. */
int job_fail(const struct spool_job *job, uint64_t id, int code);
/* Takes the setting in call->word, and its value from the line. */
int read_setting(struct invocation *call, unsigned int keys, struct spool_settings *settings);

int spool_submit(struct invocation *call);
int spool_fetch(struct invocation *call);

#endif
