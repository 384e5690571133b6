// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist cp */
#include <errno.h>
#include <histedit.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/ask.h"
#include "cli/cli.h"
#include "cli/state.h"
#include "config/decoder.h"
#include "config/text.h"
#include "monitor/socket.h"

#define HISTORY_LINES 1000
#define SPACE " \t\r\n"

static const char usage[] =
	"Usage: zassist cp [--state DIR] [[GUEST] COMMAND...]\n"
	"Gives the monitor an operator command; `zassist cp help` lists them.\n"
	"Without one, reads commands from standard input, up to `exit` or its end.\n"
	"\n" STATE_OPTION_HELP;

static void print_file(int fd)
{
	char data[MESSAGE_SIZE];
	off_t at = 0;

	for (ssize_t len; (len = pread(fd, data, sizeof(data), at)) > 0; at += len)
		fwrite(data, 1, len, stdout);
	close(fd);
}

static void show_saves(const struct sockaddr_un *address)
{
	struct message message;

	message_init(&message, "command");
	message_add(&message, "line", "query saves");
	if (!ask_monitor(address, &message, NULL, &(struct error){ 0 }))
		fputs(message_text(&message, "text"), stderr);
}

static int run_line(const struct sockaddr_un *address, const char *line, struct error *error)
{
	struct message message;
	char folder[PATH_MAX];
	int result, file = -1;

	message_init(&message, "command");
	message_add(&message, "line", "%.*s", (int)strcspn(line, "\r\n"), line);
	message_add(&message, "file", "1");
	if (getcwd(folder, sizeof(folder)))
		message_add(&message, "folder", "%s", folder);
	result = ask_patiently(address, &message, &file, show_saves, error);
	if (!result)
		fputs(message_text(&message, "text"), stdout);
	if (file >= 0)
		print_file(file);
	fflush(stdout);
	return result;
}

/* One argument is the whole line. Of several, each is one word. */
static int run_words(const struct sockaddr_un *address, char **words, int count)
{
	struct error error;
	char *line = NULL;
	size_t len;
	FILE *out = open_memstream(&line, &len);
	int result;

	for (int i = 0; out && i < count; i++) {
		const char *quote = count > 1 && strpbrk(words[i], " \t\"") ? "\"" : "";

		fprintf(out, "%s%s", i ? " " : "", quote);
		for (const char *c = words[i]; *c; c++)
			fprintf(out, "%s%c", *c == '"' ? quote : "", *c);
		fputs(quote, out);
	}
	if (!out || fclose(out))
		result = fail(&error, "out of memory");
	else if (strpbrk(line, "\r\n"))
		result = fail(&error, "a command is one line");
	else
		result = run_line(address, line, &error);
	free(line);
	return result ? complain(&error, EXIT_FAILURE) : EXIT_SUCCESS;
}

/* A guest's name may begin with a star. */
static bool is_blank(const char *line)
{
	line += strspn(line, SPACE);
	return *line == '#' || strchr(SPACE, line[strspn(line, "*")]);
}

static bool is_exit(const char *line)
{
	line += strspn(line, SPACE);
	return (!strncasecmp(line, "exit", 4) || !strncasecmp(line, "quit", 4)) &&
	       is_blank(line + 4);
}

/* Runs one line, or several that end with CR. Returns 1 after `exit`. */
static int run_lines(const struct sockaddr_un *address, char *text, size_t len,
		     unsigned int *number, struct error *error)
{
	struct error cause;

	if (text_tidy(text, len, &cause))
		return fail(error, "line %u: the input %s", *number + 1, cause.text);
	for (const char *line; text && *text && (line = strsep(&text, "\n"));) {
		++*number;
		if (is_exit(line))
			return 1;
		if (!is_blank(line) && run_line(address, line, &cause))
			return fail(error, "line %u: %s", *number, cause.text);
	}
	return 0;
}

/* Stops at the first command that fails, since the rest may depend on it. */
static int run_script(const struct sockaddr_un *address)
{
	FILE *input = decoder_open(STDIN_FILENO);
	unsigned int number = 0;
	struct error error;
	char *text = NULL;
	size_t size = 0;
	int result = 0;

	for (ssize_t len; input && !result && (len = getline(&text, &size, input)) > 0;)
		result = run_lines(address, text, len, &number, &error);
	if (!result && (!input || !feof(input)))
		result = fail(&error, "cannot read standard input: %s", strerror(errno));
	if (input)
		fclose(input);
	free(text);
	return result < 0 ? complain(&error, EXIT_FAILURE) : EXIT_SUCCESS;
}

static char *prompt(EditLine *editor)
{
	return "cp> ";
}

static int converse(const struct sockaddr_un *address)
{
	History *lines = history_init();
	struct error error;
	EditLine *editor;
	const char *line;
	HistEvent event;
	int len;

	setlocale(LC_CTYPE, "");
	editor = el_init("zassist", stdin, stdout, stderr);
	if (!editor || !lines) {
		error_format(&error, "out of memory");
		return complain(&error, EXIT_FAILURE);
	}
	history(lines, &event, H_SETSIZE, HISTORY_LINES);
	el_set(editor, EL_EDITOR, "emacs");
	el_set(editor, EL_SIGNAL, 1);
	el_set(editor, EL_PROMPT, prompt);
	el_set(editor, EL_HIST, history, lines);
	el_source(editor, NULL);
	puts("`help` lists the commands, and `exit` leaves.");
	while ((line = el_gets(editor, &len)) && !is_exit(line)) {
		if (is_blank(line))
			continue;
		history(lines, &event, H_ENTER, line);
		if (run_line(address, line, &error))
			complain(&error, EXIT_FAILURE);
	}
	if (!line)
		putchar('\n');
	el_end(editor);
	history_end(lines);
	return EXIT_SUCCESS;
}

int command_cp(int argc, char **argv)
{
	struct sockaddr_un address;
	char folder[PATH_MAX];
	struct error error;
	bool help;
	int next = parse_state_options(argc, argv, folder, &help, &error);

	if (next < 0 || (!help && socket_address(folder, OPERATOR_SOCKET, &address, &error)))
		return complain(&error, EXIT_USAGE);
	if (help) {
		fputs(usage, stdout);
		return finish_output(EXIT_SUCCESS);
	}
	if (next < argc)
		return finish_output(run_words(&address, argv + next, argc - next));
	if (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO))
		return finish_output(converse(&address));
	return finish_output(run_script(&address));
}
