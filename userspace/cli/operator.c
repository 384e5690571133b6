// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/operator.h"
#include "config/clock.h"
#include "config/text.h"

#define MAX_PAUSE_S 86400

size_t operator_room(const struct operator_input *input)
{
	return input->resume_time || input->len >= OPERATOR_MAX_LINE ?
		       0 :
		       OPERATOR_MAX_LINE - input->len;
}

void operator_type(struct operator_input *input, const char *data, size_t len)
{
	ssize_t stored = decode(&input->decoder, data, len, !len, input->text + input->len);

	if (stored < 0)
		fprintf(stderr, "zassist: cannot read standard input: %s\n", strerror(errno));
	else
		input->len += stored;
	if (!len)
		input->text[input->len++] = '\n';
}

static int pause_for(struct operator_input *input, const char *text, struct error *error)
{
	char *end;
	double seconds = strtod(text, &end);

	if (end == text || end[strspn(end, " \t")] || !(seconds >= 0 && seconds <= MAX_PAUSE_S))
		return fail(error, "usage: pause SECONDS");
	input->resume_time = now_ms() + (uint64_t)(seconds * MSEC_PER_SEC);
	return 0;
}

/* Comments and `pause` are as in Hercules' scripts. */
static int run_line(struct operator_input *input, char *line, size_t len, struct error *error)
{
	struct error cause;
	const char *word;

	if (text_tidy(line, len, &cause))
		return fail(error, "the input %s", cause.text);
	word = line + strspn(line, " \t");
	if (*word == '#' || *word == '*')
		return 0;
	if (!strncasecmp(word, "pause", 5) && strchr(" \t", word[5]))
		return pause_for(input, word + 5, error);
	return cp_command(input->cp, line, stdout, error);
}

/* CRLF ends a line and then an empty one, which does nothing. */
static char *find_line_end(struct operator_input *input)
{
	char *feed = memchr(input->text, '\n', input->len);

	return memchr(input->text, '\r', feed ? (size_t)(feed - input->text) : input->len) ?: feed;
}

void operator_act(struct operator_input *input)
{
	struct error error;

	if (input->resume_time <= now_ms())
		input->resume_time = 0;
	while (!input->resume_time && machine_state(input->machine, &error) == MACHINE_RUNNING) {
		char *end = find_line_end(input);

		cp_report(input->cp, stdout);
		fflush(stdout);
		if (!end)
			break;
		input->overlong |= end - input->text >= OPERATOR_MAX_LINE;
		*end++ = '\0';
		if (input->overlong)
			error_format(&error, "a command has at most %d bytes",
				     OPERATOR_MAX_LINE - 1);
		if (input->overlong || run_line(input, input->text, end - 1 - input->text, &error))
			complain(&error, EXIT_FAILURE);
		input->overlong = false;
		input->len -= end - input->text;
		memmove(input->text, end, input->len);
	}
	if (input->resume_time)
		cp_report(input->cp, stdout);
	fflush(stdout);
	if (!input->resume_time && input->len >= OPERATOR_MAX_LINE) {
		input->overlong = true;
		input->len = 0;
	}
}
