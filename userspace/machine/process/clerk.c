// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The thread for slow requests. */
#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>

#include "machine/process/server.h"
#include "machine/thread.h"

void jobs_append(struct job **list, struct job *jobs)
{
	while (*list)
		list = &(*list)->next;
	*list = jobs;
}

static void *work(void *argument)
{
	struct clerk *clerk = argument;

	pthread_mutex_lock(&clerk->lock);
	while (clerk->waiting || !clerk->ending) {
		struct job *job = clerk->waiting;

		if (!job) {
			pthread_cond_wait(&clerk->wakeup, &clerk->lock);
			continue;
		}
		clerk->waiting = job->next;
		job->next = NULL;
		pthread_mutex_unlock(&clerk->lock);
		/* A cancellation that came too late for its own job is not meant for this one. */
		job->server->cancelled = false;
		job_run(job);
		pthread_mutex_lock(&clerk->lock);
		jobs_append(&clerk->done, job);
		eventfd_write(clerk->done_fd, 1);
	}
	pthread_mutex_unlock(&clerk->lock);
	return NULL;
}

int clerk_start(struct clerk *clerk, struct error *error)
{
	pthread_mutex_init(&clerk->lock, NULL);
	pthread_cond_init(&clerk->wakeup, NULL);
	clerk->done_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (clerk->done_fd < 0)
		return fail(error, "cannot create an eventfd: %s", strerror(errno));
	return start_thread(&clerk->thread, "requests", work, clerk, error);
}

void clerk_submit(struct clerk *clerk, struct job *job)
{
	pthread_mutex_lock(&clerk->lock);
	jobs_append(&clerk->waiting, job);
	pthread_cond_signal(&clerk->wakeup);
	pthread_mutex_unlock(&clerk->lock);
}

struct job *clerk_collect(struct clerk *clerk)
{
	struct job *done;
	eventfd_t count;

	eventfd_read(clerk->done_fd, &count);
	pthread_mutex_lock(&clerk->lock);
	done = clerk->done;
	clerk->done = NULL;
	pthread_mutex_unlock(&clerk->lock);
	return done;
}

void clerk_stop(struct clerk *clerk)
{
	pthread_mutex_lock(&clerk->lock);
	clerk->ending = true;
	pthread_cond_signal(&clerk->wakeup);
	pthread_mutex_unlock(&clerk->lock);
	pthread_join(clerk->thread, NULL);
}
