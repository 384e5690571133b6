/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the parts of a guest's process share. The main thread has the sockets and the quick
 * requests. A second thread, the clerk, has the slow ones, in order, so that they delay neither the console nor
 * "destroy".
 */
#ifndef MACHINE_PROCESS_SERVER_H
#define MACHINE_PROCESS_SERVER_H

#include <pthread.h>
#include <stdatomic.h>

#include "machine/cp/cp.h"
#include "machine/process/relay.h"
#include "machine/protocol.h"

#define MAX_PEERS 16
#define MAX_JOBS 64

struct server;

/* One request, until it has been answered. */
struct job {
	struct job *next;
	struct server *server;
	uint64_t peer; /* its serial number */
	int passed_fd; /* or -1; a handler that keeps it sets this so */
	int (*handler)(struct job *job, struct error *error);
	struct message request;
	struct message answer;
};

struct clerk {
	pthread_t thread;
	pthread_mutex_t lock;
	pthread_cond_t wakeup;
	int done_fd; /* an eventfd */
	struct job *waiting, *done;
	bool ending;
};

struct peer {
	int socket;
	uint64_t serial; /* 0 for a free place */
};

struct server {
	int folder_fd;
	int signal_fd;
	struct guest_config config;
	struct machine *machine;
	struct cp *cp;
	struct relay relay;
	struct clerk clerk;

	struct peer peers[MAX_PEERS];
	uint64_t last_serial;
	unsigned int nr_jobs;
	struct job *last_jobs; /* to be answered after the last notice */

	char pause_reason[64];
	uint64_t reboots; /* that have been announced */
	struct message state; /* as it was last sent */

	/* Of a save or a command, between the clerk and the main thread. */
	atomic_bool cancelled, has_progress;
	_Atomic uint64_t done, total;
	uint64_t progress_ms; /* the clerk's own */
};

enum request_pace {
	PACE_QUICK,
	PACE_SLOW,
	PACE_LAST, /* quick, and answered when the guest is gone */
};

/* Sets job->handler. */
enum request_pace job_classify(struct job *job);
/* Fills in job->answer. */
void job_run(struct job *job);

void jobs_append(struct job **list, struct job *jobs);

int clerk_start(struct clerk *clerk, struct error *error);
void clerk_submit(struct clerk *clerk, struct job *job);
/* The jobs that are done, as a list. */
struct job *clerk_collect(struct clerk *clerk);
/* Returns when all are done. */
void clerk_stop(struct clerk *clerk);

/* saving.c. The first makes the machine, from a saved state if the folder names one. */
struct machine *create_or_resume(struct server *server, const struct console_port *port,
				 struct error *error);
int request_save(struct job *job, struct error *error);
int request_cancel(struct job *job, struct error *error);
/* The report() of a struct progress, for the clerk. @context is the server. */
bool note_progress(void *context, uint64_t done, uint64_t total);
/* False unless there is news for a "progress" notice. */
bool describe_progress(struct server *server, struct message *notice);

/* The "state" notice of a machine, and of one that could not be built. */
void describe_state(struct server *server, struct message *notice);
void describe_stillborn(const struct error *cause, struct message *notice);

#endif
