// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* From a line to the command that it names. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "machine/cp/command.h"
#include "machine/cp/gdb.h"
#include "machine/cp/monitor.h"

#define MAX_LINE 8192
#define USAGE_WIDTH 38

static int help(struct call *call);

static const struct command own_commands[] = {
	{ "help", "[COMMAND]", "list the commands", 0, 1, 0, help, 0 },
	{ 0 },
};

static const struct command *const tables[] = {
	own_commands,	  guest_commands, cpu_commands,	   register_commands,
	storage_commands, debug_commands, unit_commands,   save_commands,
	spool_commands,	  pagex_commands, paging_commands,
};

#define for_each_command(command)                                   \
	for (size_t table = 0; table < ARRAY_SIZE(tables); table++) \
		for (const struct command *command = tables[table]; command->name; command++)

struct cp *cp_create(struct machine *machine, enum cp_setting setting, struct error *error)
{
	struct cp *cp = malloc(sizeof(*cp));

	machine->under_monitor = setting == CP_UNDER_MONITOR;
	if (cp)
		*cp = (struct cp){ .machine = machine, .setting = setting };
	else
		error_format(error, "out of memory");
	return cp;
}

void cp_destroy(struct cp *cp)
{
	if (cp && cp->gdb)
		gdb_stop(cp->gdb);
	free(cp);
}

void cp_report(struct cp *cp, FILE *out)
{
	struct machine *machine = cp->machine;
	struct error report;

	pthread_mutex_lock(&machine->lock);
	report = machine->control.report;
	machine->control.report.text[0] = '\0';
	pthread_mutex_unlock(&machine->lock);
	if (report.text[0])
		fprintf(out, "%s\n", report.text);
}

static bool is_offered(const struct cp *cp, const struct command *command)
{
	return cp->setting == CP_ALONE || !(command->flags & COMMAND_ALONE);
}

static bool begins_with(const struct command *command, const char *word)
{
	size_t len = strcspn(command->name, " ");

	return strlen(word) == len && !strncasecmp(command->name, word, len);
}

static int help(struct call *call)
{
	bool found = false;

	for_each_command(command)
	{
		int width;

		if (!is_offered(call->cp, command) ||
		    !privilege_allows(call->authority, command->name) ||
		    (call->argc && !begins_with(command, call->argv[0])))
			continue;
		width = fprintf(call->out, "%s %s", command->name, command->operands);
		fprintf(call->out, "%*s  %s\n", width < USAGE_WIDTH ? USAGE_WIDTH - width : 0, "",
			command->summary);
		found = true;
	}
	return found ? 0 : fail(call->error, "unknown command '%.100s'; try `help`", call->argv[0]);
}

/* Blanks part the words, except within single or double quotes. */
static int split(char *text, char **words, struct error *error)
{
	int count = 0;

	for (;;) {
		char quote = '\0', *to;

		while (isspace((unsigned char)*text))
			text++;
		words[count] = to = *text ? text : NULL;
		if (!to)
			return count;
		if (++count > MAX_WORDS)
			return fail(error, "a command has at most %d words", MAX_WORDS);
		for (; *text && (quote || !isspace((unsigned char)*text)); text++) {
			if (quote ? *text == quote : *text == '"' || *text == '\'')
				quote ^= *text;
			else
				*to++ = *text;
		}
		if (quote)
			return fail(error, "a quotation is not closed");
		text += *text != '\0';
		*to = '\0';
	}
}

/* A name of two words comes before one of one. Takes the name off the call's words. */
static int find(struct call *call)
{
	const struct command *found = NULL;
	bool known = false;
	int len = 1;

	for_each_command(command)
	{
		const char *second = strchr(command->name, ' ');

		if (!begins_with(command, call->argv[0]))
			continue;
		known = true;
		if (second && call->argc > 1 && !strcasecmp(second + 1, call->argv[1])) {
			found = command;
			len = 2;
		} else if (!second && !found) {
			found = command;
		}
	}
	if (!found && known)
		return fail(call->error, "`%s` needs another operand; try `help %s`", call->argv[0],
			    call->argv[0]);
	if (!found)
		return fail(call->error, "unknown command '%.100s'; try `help`", call->argv[0]);
	if (!is_offered(call->cp, found))
		return fail(call->error, "this guest is under the monitor, so use virsh for `%s`",
			    found->name);
	call->command = found;
	call->argc -= len;
	call->argv += len;
	return 0;
}

static int run(struct call *call)
{
	const struct command *command = call->command;
	struct machine *machine = call->machine;
	int result;

	if (call->argc < command->least || call->argc > command->most)
		return call_misused(call);
	if (!(command->flags & COMMAND_FROZEN))
		return command->run(call);
	pthread_mutex_lock(&machine->lock);
	result = machine_freeze(machine) ? command->run(call) :
					   fail(call->error, "the guest has ended");
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
	return result;
}

/* The results wait in memory, so that a slow reader cannot keep the CPUs parked. */
static int run_buffered(struct call *call, FILE *out)
{
	char *text = NULL;
	size_t len = 0;
	int result;

	call->out = open_memstream(&text, &len);
	if (!call->out)
		return fail(call->error, "out of memory");
	result = run(call);
	if (fclose(call->out) && !result)
		result = fail(call->error, "out of memory");
	if (!result)
		fwrite(text, 1, len, out);
	free(text);
	return result;
}

/* With @forwards, the monitor gets what is not known here; and `help`, since it knows more. */
static int run_line(struct cp *cp, const struct authority *authority, bool forwards,
		    const char *line, FILE *out, struct error *error)
{
	char text[MAX_LINE], *words[MAX_WORDS + 1];
	struct call call = {
		.cp = cp,
		.authority = authority,
		.machine = cp->machine,
		.cpu = &cp->machine->cpus[cp->cpu],
		.argv = words,
		.error = error,
	};
	int result;

	if (!memccpy(text, line, '\0', sizeof(text)))
		return fail(error, "a command has at most %d bytes", MAX_LINE - 1);
	if (!authority && reply_to_typewriter(cp->machine, text))
		return 0;
	part_shadow_command(text, sizeof(text));
	call.argc = split(text, words, error);
	if (!call.argc)
		return 0;
	if (call.argc > 0 && !strcasecmp(words[0], "q"))
		words[0] = "query";
	result = call.argc < 0 ? -1 : find(&call);
	if (forwards && (result || call.command->run == help))
		return monitor_forward(cp->machine, line, out, error);
	result = result ?: privilege_check(authority, call.command->name, error);
	return result ?: run_buffered(&call, out);
}

int cp_command(struct cp *cp, const char *line, FILE *out, struct error *error)
{
	return cp_command_as(cp, NULL, line, out, error);
}

int cp_command_as(struct cp *cp, const struct authority *authority, const char *line, FILE *out,
		  struct error *error)
{
	struct cp copy = *cp;

	/* A guest does not choose the operator's CPU. */
	return run_line(authority ? &copy : cp, authority, false, line, out, error);
}

int cp_guest_command(struct cpu *cpu, const char *line, FILE *out, struct error *error)
{
	struct machine *machine = cpu->machine;
	const struct authority authority = { machine->config->classes, true };
	struct cp cp = { .machine = machine,
			 .setting = machine->under_monitor ? CP_UNDER_MONITOR : CP_ALONE,
			 .cpu = cpu->address };

	return run_line(&cp, &authority, machine->under_monitor, line, out, error);
}
