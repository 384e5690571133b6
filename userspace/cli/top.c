// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist top */
#include <curses.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "cli/ask.h"
#include "cli/cli.h"
#include "cli/state.h"

#define INTERVAL_MS 1000
#define BAR 10
#define LINE_SIZE 512
#define HEADER_LINES 3

static const char usage[] = "Usage: zassist top [--state DIR]\n"
			    "Shows each second how the running guests share the host; q ends it.\n"
			    "If the output is not a terminal, prints one sample.\n"
			    "\n" STATE_OPTION_HELP;

struct row {
	int id;
	double cpus, cpu_time, held_time, resident, storage, share;
	char state[16], group[DOMAIN_GROUP_SIZE], domain[DOMAIN_GROUP_SIZE];
	char name[GUEST_MAX_NAME + 1];
	double cpu, held; /* in processors, since the sample before */
};

struct sample {
	double time, processors, memory_used, memory_limit;
	unsigned int count;
	struct row rows[MONITOR_MAX_GUESTS];
};

static double next_number(const char **text)
{
	return strtod(*text, (char **)text);
}

static void next_word(const char **text, char *word, size_t size)
{
	int len;

	*text += **text == ' ';
	len = (int)strcspn(*text, " ");
	snprintf(word, size, "%.*s", len, *text);
	*text += len;
}

static void read_row(const char *text, struct row *row)
{
	*row = (struct row){ .id = (int)next_number(&text) };
	row->cpus = next_number(&text);
	row->cpu_time = next_number(&text);
	row->held_time = next_number(&text);
	row->resident = next_number(&text);
	row->storage = next_number(&text);
	row->share = next_number(&text);
	next_word(&text, row->state, sizeof(row->state));
	next_word(&text, row->group, sizeof(row->group));
	next_word(&text, row->domain, sizeof(row->domain));
	snprintf(row->name, sizeof(row->name), "%s", text + (*text == ' '));
}

static int take_sample(const struct sockaddr_un *address, struct sample *sample,
		       struct error *error)
{
	struct message message;

	sample->count = 0;
	do {
		const char *text;

		message_init(&message, "load");
		message_add(&message, "after", "%d",
			    sample->count ? sample->rows[sample->count - 1].id : 0);
		if (ask_monitor(address, &message, NULL, error))
			return -1;
		text = message_text(&message, "host");
		sample->time = next_number(&text);
		sample->processors = next_number(&text);
		sample->memory_used = next_number(&text);
		sample->memory_limit = next_number(&text);
		for (text = NULL; sample->count < MONITOR_MAX_GUESTS &&
				  (text = message_next(&message, "guest", text));)
			read_row(text, &sample->rows[sample->count++]);
	} while (message_number(&message, "more") && sample->count < MONITOR_MAX_GUESTS);
	return 0;
}

static int busiest_first(const void *first, const void *second)
{
	const struct row *a = first, *b = second;
	long difference = (long)(b->cpu * 1000) - (long)(a->cpu * 1000);

	return difference ? (int)difference : strcmp(a->name, b->name);
}

static void compare(struct sample *sample, const struct sample *before)
{
	double time = MAX(sample->time - before->time, 1);

	for (struct row *row = sample->rows; row < sample->rows + sample->count; row++) {
		for (const struct row *old = before->rows; old < before->rows + before->count;
		     old++) {
			if (old->id != row->id)
				continue;
			row->cpu = MAX(row->cpu_time - old->cpu_time, 0) / time;
			row->held = MAX(row->held_time - old->held_time, 0) / time;
		}
	}
	qsort(sample->rows, sample->count, sizeof(*sample->rows), busiest_first);
}

/* With a space before it; or nothing, in plain output. */
static const char *bar(bool live, double part, double whole)
{
	static char text[BAR + 4];
	int filled = whole > 0 ? (int)(MIN(part / whole, 1) * BAR + 0.5) : 0;

	snprintf(text, sizeof(text), " [%-*.*s]", BAR, filled, "||||||||||");
	return live ? text : "";
}

static void format_line(const struct sample *sample, unsigned int number, bool live, char *line)
{
	const struct row *row;
	double busy = 0;

	if (number == 0) {
		for (unsigned int i = 0; i < sample->count; i++)
			busy += sample->rows[i].cpu;
		snprintf(line, LINE_SIZE, "Processors%s %.2f of %.0f, by %u guests",
			 bar(live, busy, sample->processors), busy, sample->processors,
			 sample->count);
	} else if (number == 1) {
		snprintf(line, LINE_SIZE, "Memory    %s %.0f of %.0f MiB promised",
			 bar(live, sample->memory_used, sample->memory_limit),
			 sample->memory_used / MIB, sample->memory_limit / MIB);
	} else if (number == 2) {
		snprintf(line, LINE_SIZE, "%-12s %-8s %5s%*s %5s %6s %6s %-11s %-11s %5s", "NAME",
			 "STATE", "CPU%", live ? BAR + 3 : 0, "", "HELD%", "MEMORY", "SIZE",
			 "GROUP", "DOMAIN", "SHARE");
	} else {
		row = &sample->rows[number - HEADER_LINES];
		snprintf(line, LINE_SIZE,
			 "%-12s %-8s %5.1f%s %5.1f %5.0fM %5.0fM %-11s %-11s %5.0f", row->name,
			 row->state, 100 * row->cpu, bar(live, row->cpu, row->cpus),
			 100 * row->held, row->resident / MIB, row->storage / MIB, row->group,
			 row->domain, row->share);
	}
}

/* A line that is too long spills into the next, which then replaces that. */
static void draw(const struct sample *sample, unsigned int skipped)
{
	char line[LINE_SIZE];

	for (unsigned int y = 0; y < (unsigned int)LINES; y++) {
		unsigned int number = y < HEADER_LINES ? y : y + skipped;

		move((int)y, 0);
		clrtobot();
		if (number >= HEADER_LINES + sample->count)
			break;
		format_line(sample, number, true, line);
		attrset(y == HEADER_LINES - 1 ? A_REVERSE : A_NORMAL);
		addstr(line);
	}
	refresh();
}

/* @samples[0] has been taken. */
static int watch(const struct sockaddr_un *address, struct sample *samples, struct error *error)
{
	unsigned int shown = 0;
	int skipped = 0, key;

	cbreak();
	noecho();
	keypad(stdscr, true);
	curs_set(0);
	timeout(INTERVAL_MS);
	for (draw(samples, 0); (key = getch()) != 'q' && key != 'Q';
	     draw(&samples[shown], skipped)) {
		int page = MAX(LINES - HEADER_LINES, 1);

		if (key == ERR) {
			if (take_sample(address, &samples[!shown], error))
				return -1;
			compare(&samples[!shown], &samples[shown]);
			shown = !shown;
		}
		skipped += (key == KEY_DOWN) - (key == KEY_UP) +
			   page * ((key == KEY_NPAGE) - (key == KEY_PPAGE));
		skipped = MAX(MIN(skipped, (int)samples[shown].count - page), 0);
	}
	return 0;
}

static int show(const struct sockaddr_un *address, struct error *error)
{
	static struct sample samples[2];
	char line[LINE_SIZE];
	int result;

	if (take_sample(address, samples, error))
		return -1;
	setlocale(LC_CTYPE, "");
	if (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) && newterm(NULL, stdout, stdin)) {
		result = watch(address, samples, error);
		endwin();
		return result;
	}
	usleep(INTERVAL_MS * 1000);
	if (take_sample(address, &samples[1], error))
		return -1;
	compare(&samples[1], samples);
	for (unsigned int i = 0; i < HEADER_LINES + samples[1].count; i++) {
		format_line(&samples[1], i, false, line);
		puts(line);
	}
	return 0;
}

int command_top(int argc, char **argv)
{
	struct sockaddr_un address;
	char folder[PATH_MAX];
	struct error error;
	bool help;
	int next = parse_state_options(argc, argv, folder, &help, &error);

	if (next < 0 || refuse_arguments(argc, argv, next, &error) ||
	    (!help && socket_address(folder, OPERATOR_SOCKET, &address, &error)))
		return complain(&error, EXIT_USAGE);
	if (help)
		fputs(usage, stdout);
	else if (show(&address, &error))
		return complain(&error, EXIT_FAILURE);
	return finish_output(EXIT_SUCCESS);
}
