/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Saving guests and resuming them. The functions are called as those of monitor.h are. */
#ifndef MONITOR_SAVING_H
#define MONITOR_SAVING_H

#include <limits.h>
#include <stdio.h>

#include "monitor/monitor.h"

enum resume_as {
	RESUME_AS_SAVED,
	RESUME_RUNNING,
	RESUME_PAUSED,
};

/* Paths are absolute. An @xml takes the place of the guest's own definition; it may be NULL. */

/* Unless it is to @keep_running, the guest has ended when this returns. */
int guest_save(struct guest *guest, const char *path, const char *xml, enum resume_as how,
	       bool keep_running, struct error *error);
/* Makes a named saved system of it, and lets it run on. */
int guest_save_system(struct guest *guest, const char *name, struct error *error);
int guest_abort_job(struct guest *guest, struct error *error);
/* A line for each save, or other move of much storage, that is in progress. */
void monitor_print_saves(const struct monitor *monitor, const char *prefix, FILE *out);

int monitor_restore(struct monitor *monitor, const char *path, const char *xml, enum resume_as how,
		    struct error *error);
/* Starts a transient guest from a named saved system, with the definition that is in that. */
int monitor_clone(struct monitor *monitor, const char *system, const char *name,
		  struct error *error);
/* The definition in a saved state, for the caller to free. */
int monitor_read_saved_xml(struct monitor *monitor, const char *path, char **xml,
			   struct error *error);

/* A managed save is one that the monitor keeps, and that the guest's next start resumes. */
int guest_managed_save(struct guest *guest, enum resume_as how, struct error *error);
bool guest_has_managed_save(const struct guest *guest);
char *guest_managed_save_path(const struct guest *guest, char path[PATH_MAX]);
int guest_remove_managed_save(struct guest *guest, struct error *error);

/*
 * Gives each guest that has a process a managed save, which the next monitor resumes. If all are
 * saved, none may start any more. Otherwise those that could not be saved run on.
 */
int monitor_save_all(struct monitor *monitor, struct error *error);

/* Has the monitor end, once the client that asked for it has had time to take its answer. */
int monitor_end_soon(struct error *error);

#endif
