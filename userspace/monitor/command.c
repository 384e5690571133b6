// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reads an operator's line, and runs the command that it names or passes it on to its guest. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/unit.h"
#include "monitor/command.h"
#include "monitor/internal.h"

/* Three times as much, which UTF-8 can make of it, still fits in a string of libvirt's. */
#define MAX_RESULT MIB

bool next_word(struct invocation *call)
{
	const char *from = call->rest + strspn(call->rest, " \t\r\n");
	bool quoted = false, found = *from;
	char *to = call->word;

	for (; *from && (quoted || !isspace((unsigned char)*from)); from++) {
		if (*from != '"')
			*to++ = *from;
		else if (quoted && from[1] == '"')
			*to++ = *from++;
		else
			quoted = !quoted;
	}
	*to = '\0';
	call->rest = from;
	return found;
}

bool take_word(struct invocation *call, const char *names)
{
	const char *rest = call->rest;

	if (next_word(call) && is_among(call->word, strlen(call->word), names))
		return true;
	call->rest = rest;
	return false;
}

struct guest *look_up_guest(struct monitor *monitor, const char *name, struct error *error)
{
	struct guest *found = monitor_find_name(monitor, name);
	unsigned int count = 0;

	if (found)
		return found;
	for (struct guest *each = monitor->guests; each; each = each->next) {
		if (guest_exists(each) && !strcasecmp(each->name, name)) {
			found = each;
			count++;
		}
	}
	if (count == 1)
		return found;
	error_format(error, "there is no guest '%.255s'", name);
	return NULL;
}

int expect_end(struct invocation *call)
{
	if (next_word(call))
		return refuse(call->error, REFUSED_ARGUMENT, "unexpected '%s'", call->word);
	return 0;
}

static int pass_on(struct invocation *call, const char *line)
{
	struct message request;
	int result;

	message_init(&request, call->authority ? "guest-command" : "command");
	if (call->authority) {
		message_add(&request, "classes", "%u", call->authority->classes);
		message_add(&request, "own", "%d", call->authority->own);
	}
	message_add(&request, "line", "%s", line + strspn(line, " \t"));
	result = process_ask(call->guest, &request, -1, SLOW_CHANGE_MS, call->error);
	if (!result)
		fputs(message_text(&request, "text"), call->out);
	return result;
}

static int help(struct invocation *call);

static const struct command own_commands[] = {
	{ "help", NULL, NULL, false, help, "list the commands" },
	{ 0 },
};

static const struct command *const tables[] = { own_commands, operator_commands,
						spool_file_commands, segment_commands };

#define for_each_command(each)                                      \
	for (size_t table = 0; table < ARRAY_SIZE(tables); table++) \
		for (const struct command *each = tables[table]; each->verb; each++)

#define NAME_SIZE 32

static const char *name_of(const struct command *command, char name[NAME_SIZE])
{
	snprintf(name, NAME_SIZE, "%s%s%s", command->verb, command->object ? " " : "",
		 command->object ?: "");
	return name;
}

static int help(struct invocation *call)
{
	for_each_command(each)
	{
		char name[NAME_SIZE], usage[80];

		if (!privilege_allows(call->authority, name_of(each, name)))
			continue;
		snprintf(usage, sizeof(usage), "%s%s %s",
			 each->for_guest && !call->guest ? "GUEST " : "", name,
			 each->operands ?: "");
		fprintf(call->out, "%-35s %s\n", usage, each->summary);
	}
	if (call->guest && call->guest->live)
		return pass_on(call, "help");
	fputs("`GUEST help` also lists a running guest's own commands, such as display and trace.\n",
	      call->out);
	return 0;
}

/* Steps past @keyword if it is next. "q" is the operators' usual word for "query". */
static bool take_keyword(struct invocation *call, const char *keyword)
{
	return next_word(call) && (!strcasecmp(call->word, keyword) ||
				   (!strcasecmp(call->word, "q") && !strcmp(keyword, "query")));
}

static const struct command *find_command(struct invocation *call, const char *line)
{
	for_each_command(each)
	{
		call->rest = line;
		if (take_keyword(call, each->verb) &&
		    (!each->object || take_keyword(call, each->object)) &&
		    (each->operands || !next_word(call)) && (call->guest || !each->for_guest))
			return each;
	}
	call->rest = line;
	return NULL;
}

static int run_line(struct invocation *call, const char *line)
{
	char name[NAME_SIZE];

	call->command = find_command(call, line);
	if (!call->command)
		return pass_on(call, line);
	return privilege_check(call->authority, name_of(call->command, name), call->error) ?:
		       call->command->run(call);
}

/*
 * The guest whose name begins the line, or NULL. A guest may have the name of a command that takes
 * operands, and the host's operator then means the guest.
 */
static struct guest *find_subject(struct invocation *call, const char *line)
{
	const struct command *command = find_command(call, line);

	call->rest = line;
	if (!next_word(call) ||
	    (command && (call->authority || command->object || !command->operands)))
		return NULL;
	if (call->authority)
		return look_up_guest(call->monitor, call->word, call->error);
	return monitor_find_name(call->monitor, call->word);
}

int run_operator_line(struct monitor *monitor, const struct requester *requester,
		      struct guest *guest, const char *line, FILE *out, struct error *error)
{
	struct invocation call = { .monitor = monitor,
				   .requester = requester,
				   .guest = guest,
				   .out = out,
				   .error = error };
	struct authority authority = { .own = true };
	struct guest *subject = NULL;
	int result;

	if (strlen(line) > MAX_LINE)
		return refuse(error, REFUSED_ARGUMENT, "a command has at most %d bytes", MAX_LINE);
	if (requester->guest) {
		authority.classes = requester->guest->live->config.classes;
		call.authority = &authority;
	}
	if (!guest || requester->guest)
		subject = find_subject(&call, line);
	if (!subject && !guest && !find_command(&call, line)) {
		next_word(&call);
		return refuse(
			error, REFUSED_NO_GUEST,
			"there is no guest '%s'; a command begins with its guest's name, and `help` lists them",
			call.word);
	}
	if (!subject)
		return run_line(&call, line);
	authority.own = subject == requester->guest;
	call.guest = guest_hold(subject);
	result = run_line(&call, call.rest);
	guest_release(subject);
	return result;
}

int monitor_command(struct monitor *monitor, struct guest *guest, const char *line, char **text,
		    struct error *error)
{
	size_t len;
	FILE *out;
	int result;

	*text = NULL;
	out = open_memstream(text, &len);
	if (!out)
		return fail(error, "out of memory");
	result = run_operator_line(monitor, &(struct requester){ .max_output = MAX_RESULT }, guest,
				   line, out, error);
	if (fclose(out) && !result)
		result = fail(error, "out of memory");
	if (result) {
		free(*text);
		*text = NULL;
	}
	return result;
}
