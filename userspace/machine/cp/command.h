/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* An operator command, as its author sees it. */
#ifndef MACHINE_CP_COMMAND_H
#define MACHINE_CP_COMMAND_H

#include "machine/cp/cp.h"
#include "machine/internal.h"

#define MAX_WORDS 64

struct cp {
	struct machine *machine;
	enum cp_setting setting;
	unsigned int cpu; /* the one that commands are about */
	struct gdb *gdb;
	const struct save_order *usual_save; /* or NULL */
	struct progress progress;
};

struct call {
	struct cp *cp;
	const struct authority *authority; /* NULL for the host's operator */
	struct machine *machine;
	struct cpu *cpu;
	const struct command *command;
	int argc;
	char **argv; /* the words after the name, and NULL */
	FILE *out;
	struct error *error;
};

/* Runs with the machine's lock held and the CPUs parked. Any other command has no lock. */
#define COMMAND_FROZEN 1U
/* Under the monitor, it is the monitor's. */
#define COMMAND_ALONE 2U

/* A table of these ends with one that has no name. */
struct command {
	const char *name; /* one or two words, in lower case */
	const char *operands;
	const char *summary;
	int least, most; /* words after the name */
	unsigned int flags;
	int (*run)(struct call *call); /* returns 0, or fails with call->error */
	int variant; /* for run() to tell its commands apart */
};

extern const struct command guest_commands[], cpu_commands[], register_commands[],
	storage_commands[], debug_commands[], unit_commands[], save_commands[], spool_commands[],
	pagex_commands[], paging_commands[];

/* False unless @line begins with the prefix of an integrated typewriter, which then has it. */
bool reply_to_typewriter(struct machine *machine, const char *line);
/* Hercules' users write `sf+*` for `sf+ *`. */
void part_shadow_command(char *line, size_t size);

/* Fails, showing the command's operands. */
int call_misused(const struct call *call);
/* The index of @word in @names, or a failure. */
int call_choice(const struct call *call, const char *word, const char *const *names);
int call_number(const struct call *call, const char *word, int base, uint64_t limit,
		uint64_t *value);
/* ADDRESS, ADDRESS.LENGTH or FIRST-LAST. The first of these has @len bytes. */
int call_range(const struct call *call, const char *word, uint64_t len, struct vmm_range *range);
/* For a frozen command. Fails in native mode. */
int call_may_alter(const struct call *call);

/* Exactly two hexadecimal digits for each of @len bytes. */
bool scan_bytes(const char *text, uint8_t *bytes, size_t len);

#endif
