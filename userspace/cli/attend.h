/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Attends a running machine: passes it standard input, and acts on signals and the escape key. */
#ifndef CLI_ATTEND_H
#define CLI_ATTEND_H

#include "cli/operator.h"

struct attendant {
	struct machine *machine;
	struct operator_input *commands; /* NULL if standard input is the console's */
	/* The caller may set these two before attend(). */
	const struct save_order *save;
	bool saves_on_signals;

	int signal_fd;
	bool terminal; /* standard input is one */
	bool input_ended;
	bool escaped; /* the last key was the escape key */
	uint64_t shutdown_time; /* of the first SIGTERM, or 0 */
	uint64_t stop_time; /* when the user first wanted out, or 0 */
	int signal; /* the last that asked for an end, or 0 */
};

int attendant_init(struct attendant *attendant, struct operator_input *commands,
		   struct error *error);

/* Starts the machine, and returns when it has ended and its output has been written. */
void attend(struct attendant *attendant, struct machine *machine);

#endif
