// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A model from accounting records. Each guest becomes a terminal whose transactions, thought, I/O
 * and storage are the guest's averages; or several terminals, if it kept several CPUs busy.
 */
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>

#include "config/decoder.h"
#include "config/text.h"
#include "plan/plan.h"
#include "sched/sched.h"

#define MAX_RECORD 8192
#define MAX_GUESTS 1024
#define NAME_ROOM 48
#define LEAST_TIME 1e-6

struct usage {
	char uuid[40], name[SCRIPT_NAME_SIZE], group[SCRIPT_NAME_SIZE];
	char full_name[GUEST_MAX_NAME + 1];
	int share;
	double seconds, cpu, idle, transactions, io, resident;
};

struct fitting {
	int processors;
	double memory;
	unsigned int nr_guests;
	struct usage guests[MAX_GUESTS];
};

/* As much of the guest's name as a model can have, and a number if that is taken. */
static void choose_name(const struct fitting *fitting, struct usage *guest, const char *name)
{
	size_t len = snprintf(guest->name, NAME_ROOM, "%s", *name ? name : "_");

	len = MIN(len, NAME_ROOM - 1);
	for (char *letter = guest->name; *letter; letter++) {
		if (!strchr(SCRIPT_NAME_LETTERS, *letter) || *letter == '/')
			*letter = '_';
	}
	for (unsigned int i = 0, number = 2; &fitting->guests[i] < guest; i++) {
		if (strcasecmp(fitting->guests[i].name, guest->name) != 0)
			continue;
		snprintf(guest->name + len, sizeof(guest->name) - len, "-%u", number++);
		i = -1U;
	}
}

static struct usage *find_guest(struct fitting *fitting, const char *uuid, const char *name)
{
	struct usage *guest = fitting->guests;

	for (; guest < fitting->guests + fitting->nr_guests; guest++) {
		if (!strncmp(guest->uuid, uuid, sizeof(guest->uuid) - 1))
			return guest;
	}
	if (fitting->nr_guests == MAX_GUESTS)
		return NULL;
	fitting->nr_guests++;
	snprintf(guest->uuid, sizeof(guest->uuid), "%s", uuid);
	snprintf(guest->full_name, sizeof(guest->full_name), "%s", name);
	for (char *letter = guest->full_name; *letter; letter++)
		*letter = iscntrl((unsigned char)*letter) ? '?' : *letter;
	choose_name(fitting, guest, name);
	return guest;
}

static int add_record(struct fitting *fitting, json_t *record, struct error *error)
{
	const char *uuid, *name, *mode, *group;
	double reads, writes, memory;
	struct usage part, *guest;
	json_error_t cause;
	int processors;

	if (json_integer_value(json_object_get(record, "version")) != ACCOUNTING_VERSION)
		return fail(error, "not an accounting record of version %d", ACCOUNTING_VERSION);
	if (json_unpack_ex(record, &cause, 0,
			   "{ss ss ss ss si sF sF sF sF s{sF sF} s{sF} s{si sF}}", "uuid", &uuid,
			   "guest", &name, "mode", &mode, "group", &group, "share", &part.share,
			   "seconds", &part.seconds, "cpu", &part.cpu, "idle", &part.idle,
			   "transactions", &part.transactions, "io", "reads", &reads, "writes",
			   &writes, "paging", "resident", &part.resident, "host", "processors",
			   &processors, "memory", &memory))
		return fail(error, "%s", cause.text);
	if (part.seconds < 0 || part.cpu < 0 || part.idle < 0 || part.transactions < 0 ||
	    reads < 0 || writes < 0 || part.resident < 0 || memory < 0 || processors < 0)
		return fail(error, "a number is negative");
	if (!*group || strlen(group) >= SCRIPT_NAME_SIZE ||
	    group[strspn(group, SCRIPT_NAME_LETTERS)])
		return fail(error, "the group is not a name");
	/* Such a guest has processors and memory of its own. */
	if (!strcmp(mode, "native"))
		return 0;
	guest = find_guest(fitting, uuid, name);
	if (!guest)
		return fail(error, "a model is fitted to at most %d guests", MAX_GUESTS);
	snprintf(guest->group, sizeof(guest->group), "%s", group);
	guest->share = part.share;
	guest->seconds += part.seconds;
	guest->cpu += part.cpu;
	guest->idle += part.idle;
	guest->transactions += part.transactions;
	guest->io += reads + writes;
	guest->resident = MAX(guest->resident, part.resident);
	fitting->processors = processors;
	fitting->memory = memory;
	return 0;
}

static int add_line(struct fitting *fitting, const char *line, bool last, struct error *error)
{
	json_error_t cause;
	json_t *record;
	int result;

	if (!line[strspn(line, " \t\r\n")])
		return 0;
	record = json_loads(line, 0, &cause);
	/* A monitor may be writing the last line just now. */
	if (!record)
		return last && *line == '{' ? 0 : fail(error, "%s", cause.text);
	result = add_record(fitting, record, error);
	json_decref(record);
	return result;
}

static int add_file(struct fitting *fitting, const char *path, struct error *error)
{
	FILE *file = decoder_open(open(path, O_RDONLY | O_CLOEXEC));
	char line[MAX_RECORD];
	struct error cause;
	int result = 0;

	if (!file)
		return fail(error, "%s: %s", path, strerror(errno));
	for (unsigned long number = 1; !result && fgets(line, sizeof(line), file); number++) {
		if (!strchr(line, '\n') && !feof(file))
			result = fail(error, "%s:%lu: not text, or a line of over %d bytes", path,
				      number, MAX_RECORD);
		else if (text_tidy(line, strlen(line), &cause) ||
			 add_line(fitting, line, feof(file), &cause))
			result = fail(error, "%s:%lu: %s", path, number, cause.text);
	}
	if (!result && ferror(file))
		result = fail(error, "%s: %s", path, strerror(errno));
	fclose(file);
	return result;
}

static void write_guest(const struct usage *guest, FILE *out)
{
	double busy = MAX(guest->seconds - guest->idle, LEAST_TIME);
	double count = MIN(MAX(round(guest->cpu / busy), 1), CPU_SETSIZE);
	double transactions = MAX(guest->transactions, 1);

	fprintf(out, "\n# %s\n", guest->full_name);
	fprintf(out, "work %s cpu=%.6fs storage=%.0fK io=%.3f mix=disk\n", guest->name,
		MAX(guest->cpu / transactions / count, LEAST_TIME), guest->resident / count / KIB,
		guest->io / transactions / count);
	fprintf(out, "terminals %s count=%.0f think=%.6fs steps=%s keep=yes group=%s share=%d\n",
		guest->name, count, guest->idle / transactions, guest->name, guest->group,
		guest->share);
}

static void write_model(const struct fitting *fitting, FILE *out)
{
	fputs("version " SCRIPT_VERSION "\n"
	      "# Fitted from accounting records. They do not tell how fast the disks are: measure that.\n"
	      "model time=10min\n"
	      "disks disk count=4 service=200us\n"
	      "disks swap service=2ms\n"
	      "mix disk disk=1\n",
	      out);
	fprintf(out, "host host processors=%d paging=swap burst=1M", MAX(fitting->processors, 1));
	if (fitting->memory >= MIB)
		fprintf(out, " memory=%.0fM", fitting->memory / MIB);
	fputc('\n', out);
	for (unsigned int i = 0; i < fitting->nr_guests; i++)
		write_guest(&fitting->guests[i], out);
}

int fit_model(char *const *paths, unsigned int nr_paths, FILE *out, struct error *error)
{
	struct fitting *fitting = calloc(1, sizeof(*fitting));
	int result = fitting ? 0 : fail(error, "out of memory");

	for (unsigned int i = 0; i < nr_paths && !result; i++)
		result = add_file(fitting, paths[i], error);
	if (!result && !fitting->nr_guests)
		result = fail(error, "%s: no record is of a guest in virtual mode", paths[0]);
	if (!result)
		write_model(fitting, out);
	free(fitting);
	return result;
}
