/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Saving a whole machine, and resuming it. A saved state is a segment: the frames of storage, and
 * an archive of everything else. docs/saving.md has the format.
 */
#ifndef MACHINE_SAVED_H
#define MACHINE_SAVED_H

#include <stdio.h>

#include "machine/machine.h"
#include "store/progress.h"

/* What the machine's owner needs to define it again. The machine only carries it. */
struct saved_definition {
	char *xml; /* or NULL */
	char *folder; /* of `zassist run`, like the rest: where it ran, its GUEST, and its options */
	char *file;
	char **settings; /* each KEY or KEY=VALUE */
	unsigned int nr_settings;
	bool paused;
};

void saved_definition_free(struct saved_definition *definition);

struct save_order {
	const char *path;
	const char *final_path; /* the name that it gets once it is whole, or NULL */
	bool system; /* @path is from system_path() */
	bool end; /* the machine, as MACHINE_SAVED */
	const struct saved_definition *definition; /* or NULL */
	bool definition_is_live; /* it has followed the attaching and detaching of devices */
	struct progress progress;
};

struct save_result {
	uint64_t written; /* bytes */
	uint64_t total_ns;
	uint64_t freeze_ns;
};

/*
 * For any thread, with no lock held. If the machine was last saved to that file or resumed from
 * it, only the frames that have changed are written. On failure, the guest and the file are as
 * they were.
 */
int machine_save(struct machine *machine, const struct save_order *order,
		 struct save_result *result, struct error *error);

/* Fails if a save to @path could not even begin. It changes nothing. */
int save_check_path(const char *path, struct error *error);

/* With no line end. */
void print_save_result(FILE *out, const char *path, const struct save_result *result);

struct saved;

/*
 * Refuses a file that is truncated, altered or newer. Where this or the resume has to read all of
 * storage, it shows its progress on standard error.
 */
struct saved *saved_open(const char *path, struct error *error);
/* Takes NULL. A machine that has been resumed does not need it. */
void saved_close(struct saved *saved);
const struct saved_definition *saved_definition(const struct saved *saved);

enum resume_flags {
	/* One of many: it does not get the typed input, and its changes are not logged. */
	RESUME_CLONE = 1,
};

/*
 * As machine_create(), but the guest goes on from where it was saved. @config must be of the same
 * machine, but may differ in how that is run and in where its files are. With no @saved, it
 * is machine_create().
 */
struct machine *machine_resume(const struct guest_config *config, const struct console_port *port,
			       struct saved *saved, unsigned int flags, struct error *error);

#endif
