/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The operator commands of one guest; docs/operator.md is their manual. Calls come one at a time. */
#ifndef MACHINE_CP_CP_H
#define MACHINE_CP_CP_H

#include <stdio.h>

#include "machine/saved.h"

struct cp;
struct cpu;

enum cp_setting {
	CP_ALONE,
	CP_UNDER_MONITOR, /* which has its own commands for whatever it must keep track of */
};

struct cp *cp_create(struct machine *machine, enum cp_setting setting, struct error *error);
/* It comes before machine_destroy(). @cp may be NULL. */
void cp_destroy(struct cp *cp);

/* What `save` and `suspend` begin from. Its path may be NULL. It must outlive @cp. */
void cp_set_usual_save(struct cp *cp, const struct save_order *order);
/* For the commands that move much storage. */
void cp_set_progress(struct cp *cp, struct progress progress);

/* Runs one line, and prints its results on @out. */
int cp_command(struct cp *cp, const char *line, FILE *out, struct error *error);
/* The same, if privilege_allows() it. */
int cp_command_as(struct cp *cp, const struct authority *authority, const char *line, FILE *out,
		  struct error *error);
/* Runs a line that @cpu has given, or has the monitor run it. Any number may be under way. */
int cp_guest_command(struct cpu *cpu, const char *line, FILE *out, struct error *error);

/* Prints why a CPU of an attended guest has stopped, if one has since the last call. */
void cp_report(struct cp *cp, FILE *out);

#endif
