/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A program to run in the small Debian system, and the guest that does so. */
#ifndef DEBIAN_JOB_H
#define DEBIAN_JOB_H

#include "debian/system.h"
#include "config/guest.h"

struct job {
	char **arguments; /* up to a NULL */
	char **settings; /* of the environment, as NAME=VALUE */
	size_t nr_settings;
	const char *root; /* a folder, or NULL for Debian's */
	bool verbose; /* Linux says all that it does on the console */
	struct ports_config ports; /* see job_ports; the caller sets all but the orders */
	struct debian_system system;
};

enum job_ports {
	JOB_ORDERS, /* a script for `init`, and all that tells one job from another */
	JOB_STDIN,
	JOB_STDOUT,
	JOB_STDERR,
	JOB_STATUS, /* an empty line as it waits for orders; and one after all other output */
	NR_JOB_PORTS
};

/* DIR[,ro]: the guest has it at the same path. */
int job_share(struct guest_config *config, const char *text, struct error *error);

/* Makes @config, which has the user's settings and devices, a guest that runs @job. */
int job_configure(struct job *job, struct guest_config *config, struct error *error);

#endif
