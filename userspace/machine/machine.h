/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * One guest: its storage, CPUs and service processor. It runs on threads of its own, and any
 * thread may call these functions.
 */
#ifndef MACHINE_MACHINE_H
#define MACHINE_MACHINE_H

#include "config/guest.h"

struct machine;

/* Where the console's output goes. */
struct console_port {
	int fd;
	bool raw_terminal; /* it needs carriage returns, and echoes nothing itself */
};

enum machine_state {
	MACHINE_RUNNING,
	MACHINE_POWERED_OFF, /* the guest ended in good order */
	MACHINE_STOPPED, /* by machine_stop(), or for ignoring machine_shut_down() */
	MACHINE_FAILED,
	MACHINE_SAVED, /* and ended, by machine_save() */
};

/* Loads the guest, but does not start it. @config must outlive the machine. */
struct machine *machine_create(const struct guest_config *config, const struct console_port *port,
			       struct error *error);
/* Stops the guest if need be, and drops console output that has not been written. */
void machine_destroy(struct machine *machine);

void machine_start(struct machine *machine);
/* Asks the guest to shut down, and stops it if it will not. */
void machine_shut_down(struct machine *machine);
/* Pulls the plug. */
void machine_stop(struct machine *machine);

/*
 * An eventfd, which the caller reads to reset it. It is signalled when the answer of one of the
 * next three functions may have changed.
 */
int machine_event_fd(const struct machine *machine);
/* Once it is not MACHINE_RUNNING, no CPU runs again. Sets @why unless all is well. */
enum machine_state machine_state(struct machine *machine, struct error *why);
bool machine_output_pending(struct machine *machine);
size_t machine_input_room(struct machine *machine);

/* Types on the console. What exceeds machine_input_room() is dropped. */
void machine_input(struct machine *machine, const void *data, size_t len);

/* For counters and storage. */
struct vmm_machine *machine_vmm(const struct machine *machine);

#endif
