/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Between a machine's console and the socket of whoever is attached to it, if anyone. */
#ifndef MACHINE_PROCESS_RELAY_H
#define MACHINE_PROCESS_RELAY_H

#include <poll.h>

#include "machine/machine.h"

#define RELAY_BACKLOG_SIZE (64 * KIB)
#define RELAY_FDS 2

struct relay {
	int pipe[2]; /* that the machine writes to */
	int socket; /* or -1 */
	bool input_ended;
	uint64_t progress_ms; /* when the reader last took something, or had nothing to take */
	size_t len;
	char backlog[RELAY_BACKLOG_SIZE];
};

int relay_open(struct relay *relay, struct error *error);
void relay_close(struct relay *relay);

/* Takes over @socket, and closes the one that it had. */
void relay_attach(struct relay *relay, int socket);
/* Whether someone is attached who has not hung up. */
bool relay_in_use(const struct relay *relay);
/* Shows a line that is not the guest's. */
void relay_note(struct relay *relay, const char *text);

/* Fills in @fds, and returns a time limit for poll(). */
int relay_prepare(const struct relay *relay, struct machine *machine, struct pollfd fds[RELAY_FDS]);
void relay_act(struct relay *relay, struct machine *machine, const struct pollfd fds[RELAY_FDS]);

/* Passes on the last words of a machine that has ended, unless that takes long. */
void relay_drain(struct relay *relay, struct machine *machine);

#endif
