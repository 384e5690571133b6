// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "config/hercules.h"
#include "config/hercules_words.h"
#include "config/text.h"
#include "config/unit.h"

#define MAX_FILE_SIZE MIB
#define MAX_DEPTH 8
#define MAX_FILES 256

#define USUAL_STORAGE (2 * MIB)
#define USUAL_CPU_ID 0x0000000105860000ULL
#define TOD_EPOCH 1900

/* Those that tune Hercules, its panel or its servers, or ask for what is always so here. */
static const char idle_statements[] =
	"alrf asn_and_lx_reuse auto_scsi_mount autoinit automount capping cckd cmdlevel cmdlvl "
	"cmdsep cmpscpad conkpalv cpuidfmt cpuprio defstore devprio devtmax diag8cmd ecps:vm ecpsvm "
	"engines evm facility hao herclogo hercnice hercprio http httpport httproot iodelay ldmod "
	"legacysenseid lparnum logofile logopt manufacturer maxcpu maxrates model modpath "
	"mounted_tape_reinit msghld msglevel msglvl netdev numvec ostailor panopt panrate pantitle "
	"pgmprdos pgmtrace plant quitmout sclproot scpecho scpimply scsimount shcmdopt shrd shrdport "
	"srvprio symptom sysgport timerint toddrag todprio traceopt tt32 txf xpndsize log message msg "
	"msgnoh pause cp_updt qcpuid";

/* Hercules has these devices, and a guest runs without them. */
static const char missing_devices[] =
	"2703 2880 3088 3172 3411 3422 3430 3590 3705 3791 8232 8809 9345 9347 9348 ctca ctce ctci "
	"ctct hchan lcs osa osd ptp qeth sysg tcpnje vmnet zfcp";

struct reader {
	struct guest_config *config;
	struct symbol *symbols;
	char *codepage;
	bool ignores_missing_files;
	unsigned int depth, nr_files;
	long epoch, years, zone;

	/* Where relative names may start: here, beside the configuration, or one folder above that. */
	char folders[3][PATH_MAX];
	const char *folder; /* the first that had a file which was named */

	const char *path;
	unsigned int line_number;
	bool placed; /* the error has its file and line */
	struct words words;
};

static int read_file(struct reader *reader, const char *path, struct error *error);

static void note(const struct reader *reader, const char *word, const char *what)
{
	struct error text;

	error_format(&text, "%s:%u: note: %s %s", reader->path, reader->line_number, word, what);
	fprintf(stderr, "zassist: %s\n", text.text);
}

static void look_for(struct reader *reader, const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(reader->folders) && !reader->folder && *name != '/';
	     i++) {
		char path[2 * PATH_MAX];

		snprintf(path, sizeof(path), "%s/%s", reader->folders[i], name);
		if (!access(path, F_OK))
			reader->folder = reader->folders[i];
	}
}

static int include(struct reader *reader, const char *name, struct error *error)
{
	bool elsewhere;
	char *path;
	int result = 0;

	look_for(reader, name);
	elsewhere = *name != '/' && reader->folder && reader->folder != reader->folders[0];
	if (asprintf(&path, "%s%s%s", elsewhere ? reader->folder : "", elsewhere ? "/" : "", name) <
	    0)
		return fail(error, "out of memory");
	if (reader->ignores_missing_files && access(path, F_OK))
		note(reader, path, "does not exist, and is left out");
	else
		result = read_file(reader, path, error);
	free(path);
	return result;
}

static int ignore(struct reader *reader, const char *value, struct error *error)
{
	reader->ignores_missing_files = true;
	return parse_choice(value, (const char *[]){ "include_errors", NULL }, error);
}

static int define_symbol(struct reader *reader, const char *name, struct error *error)
{
	return symbol_define(&reader->symbols, name,
			     reader->words.count > 2 ? reader->words.word[2] : "", error);
}

/* As in Hercules, a z/Architecture machine is loaded in ESA/390 mode, and its system switches. */
static int set_architecture(struct reader *reader, const char *value, struct error *error)
{
	size_t len = strlen(value);

	if (is_among(value, len, "s/370 s370 370"))
		reader->config->arch = VMM_ARCH_S370;
	else if (is_among(value, len, "370-xa 370/xa xa"))
		reader->config->arch = VMM_ARCH_XA;
	else if (is_among(value, len, "esa/390 esa390 s/390 s390 390 z/arch zarch esame z 900"))
		reader->config->arch = VMM_ARCH_ESA390;
	else if (is_among(value, len, "enable disable query"))
		note(reader, "a facility", "cannot be changed");
	else
		return fail(error, "expected S/370, ESA/390 or z/Arch");
	return 0;
}

static int set_cpu_id(struct reader *reader, const char *value, unsigned int shift,
		      unsigned int digits, struct error *error)
{
	uint64_t *id = &reader->config->cpu_id, mask = (1ULL << 4 * digits) - 1, number;

	if (!scan_number(&value, 16, &number) || *value || number > mask)
		return fail(error, "expected up to %u hexadecimal digits", digits);
	*id = ((*id ? *id : USUAL_CPU_ID) & ~(mask << shift)) | number << shift;
	return 0;
}

static int set_version(struct reader *reader, const char *value, struct error *error)
{
	return set_cpu_id(reader, value, 56, 2, error);
}

static int set_serial(struct reader *reader, const char *value, struct error *error)
{
	return set_cpu_id(reader, value, 32, 6, error);
}

static int set_model(struct reader *reader, const char *value, struct error *error)
{
	return set_cpu_id(reader, value, 16, 4, error);
}

static int parse_signed(const char *text, long least, long most, long *value, struct error *error)
{
	char *end;
	long number = strtol(text, &end, 10);

	if (end == text || *end || number < least || number > most)
		return fail(error, "expected a number from %ld to %ld", least, most);
	*value = number;
	return 0;
}

static int set_years(struct reader *reader, const char *value, struct error *error)
{
	return parse_signed(value, -142, 142, &reader->years, error);
}

static int set_epoch(struct reader *reader, const char *value, struct error *error)
{
	if (reader->words.count > 2 && set_years(reader, reader->words.word[2], error))
		return -1;
	return parse_signed(value, 1801, 2099, &reader->epoch, error);
}

static int set_zone(struct reader *reader, const char *value, struct error *error)
{
	return parse_signed(value, -2359, 2359, &reader->zone, error);
}

static int set_port(struct reader *reader, const char *value, struct error *error)
{
	const char *colon = strrchr(value, ':');
	long port;

	if (!strchr(value, '/') &&
	    parse_signed(colon ? colon + 1 : value, 1, UINT16_MAX, &port, error))
		return -1;
	return copy_string(&reader->config->console_address, value, error);
}

static int set_codepage(struct reader *reader, const char *value, struct error *error)
{
	free(reader->codepage);
	reader->codepage = NULL;
	if (strcasecmp(value, "default") && asprintf(&reader->codepage, "codepage=%s", value) < 0) {
		reader->codepage = NULL;
		return fail(error, "out of memory");
	}
	return 0;
}

static const struct statement {
	const char *names;
	const char *setting; /* a key of guest_config_set(), or else there is a function */
	int (*take)(struct reader *reader, const char *value, struct error *error);
} statements[] = {
	{ "archmode archlvl", NULL, set_architecture },
	{ "cnslport", NULL, set_port },
	{ "codepage", NULL, set_codepage },
	{ "cpumodel", NULL, set_model },
	{ "cpuserial", NULL, set_serial },
	{ "cpuverid", NULL, set_version },
	{ "defsym", NULL, define_symbol },
	{ "ignore", NULL, ignore },
	{ "include", NULL, include },
	{ "ipl", "ipl", NULL },
	{ "loadparm", "loadparm", NULL },
	{ "lparname", "name", NULL },
	{ "mainsize", "memory", NULL },
	{ "numcpu", "cpus", NULL },
	{ "sysepoch", NULL, set_epoch },
	{ "tzoffset", NULL, set_zone },
	{ "yroffset", NULL, set_years },
};

static int take_statement(struct reader *reader, const struct statement *statement,
			  struct error *error)
{
	const struct words *words = &reader->words;
	struct error cause;
	int result;

	if (words->count < 2)
		return fail(error, "%s needs a value", words->word[0]);
	if (statement->take == include)
		return include(reader, words->word[1], error);
	if (statement->take)
		result = statement->take(reader, words->word[1], &cause);
	else
		result = guest_config_set(reader->config, statement->setting, words->word[1],
					  &cause);
	return result ? fail(error, "%s %.100s: %s", words->word[0], words->word[1], cause.text) :
			0;
}

static int define_number_symbols(struct reader *reader, unsigned int number, struct error *error)
{
	static const char *const names[] = { "CUU", "CCUU", "DEVN", "cuu", "ccuu", "devn" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		char value[16];

		snprintf(value, sizeof(value), *names[i] < 'a' ? "%0*X" : "%0*x",
			 (int)strlen(names[i]), number);
		if (symbol_define(&reader->symbols, names[i], value, error))
			return -1;
	}
	return symbol_define(&reader->symbols, "CSS", "0", error);
}

/* The line is split again, now that the symbols for the device's number have values. */
static int add_device(struct reader *reader, const char *line, unsigned int first_word,
		      unsigned int number, struct error *error)
{
	struct device_config *device = device_config_new(DEVICE_UNIT);
	struct unit_options options;
	struct words words;
	int result;

	if (!device || asprintf(&device->origin, "%s:%u", reader->path, reader->line_number) < 0) {
		free(device);
		return fail(error, "out of memory");
	}
	device->number = number;
	result = define_number_symbols(reader, number, error) ||
		 words_split(&words, line, reader->symbols, error) ||
		 copy_string(&device->unit.type, reader->words.word[first_word + 1], error);
	for (unsigned int i = first_word + 2; !result && i < words.count; i++)
		result = device_add_argument(device, words.word[i], error);
	if (result || unit_parse(&device->unit, &options, error)) {
		device_config_free(device);
		return -1;
	}
	if (options.nr_files && options.type->class <= UNIT_READER &&
	    !(options.flags & UNIT_SOCKET))
		look_for(reader, options.files[0]);
	return device_list_add(&reader->config->devices, device, error);
}

/* NUMBER, FIRST-LAST or FIRST.COUNT, and then a comma or the end. */
static bool scan_range(const char **text, uint64_t *first, uint64_t *last)
{
	char mark;

	if (!scan_number(text, 16, first) || *first > MAX_DEVICE_NUMBER)
		return false;
	*last = *first;
	mark = **text;
	if (mark == '-' || mark == '.') {
		++*text;
		if (!scan_number(text, mark == '-' ? 16 : 10, last) || *last > MAX_DEVICE_NUMBER)
			return false;
		if (mark == '.')
			*last += *first - 1;
	}
	return *first <= *last && *last <= MAX_DEVICE_NUMBER && (!**text || **text == ',');
}

static int take_devices(struct reader *reader, const char *line, unsigned int first_word,
			struct error *error)
{
	const char *whole = reader->words.word[first_word], *colon = strchr(whole, ':');
	const char *next = colon ? colon + 1 : whole, *type;
	uint64_t first, last;

	if (!*whole || whole[strspn(whole, "0123456789abcdefABCDEF:,.-")])
		return fail(error, "there is no statement '%.100s'", whole);
	if (reader->words.count < first_word + 2)
		return fail(error, "device %s has no type", whole);
	type = reader->words.word[first_word + 1];
	if (is_among(type, strlen(type), missing_devices)) {
		note(reader, type, "devices are not supported, so this one is left out");
		return 0;
	}
	if (colon && whole + strspn(whole, "0") != colon) {
		note(reader, whole, "is not in channel subsystem 0, and is left out");
		return 0;
	}
	do {
		if (!scan_range(&next, &first, &last))
			return fail(error, "'%s' is not a device number or a range of them", whole);
		for (; first <= last; first++) {
			if (add_device(reader, line, first_word, first, error))
				return -1;
		}
	} while (*next++);
	return 0;
}

static int take_line(struct reader *reader, const char *line, struct error *error)
{
	const char *name;

	if (words_split(&reader->words, line, reader->symbols, error))
		return -1;
	if (!reader->words.count)
		return 0;
	name = reader->words.word[0];
	for (size_t i = 0; i < ARRAY_SIZE(statements); i++) {
		if (is_among(name, strlen(name), statements[i].names))
			return take_statement(reader, &statements[i], error);
	}
	if (is_among(name, strlen(name), idle_statements)) {
		note(reader, name, "has no effect");
		return 0;
	}
	return take_devices(reader, line, reader->words.count > 1 && !strcasecmp(name, "attach"),
			    error);
}

static int take_lines(struct reader *reader, char *text, struct error *error)
{
	struct error cause;

	for (const char *line; (line = strsep(&text, "\n"));) {
		reader->line_number++;
		if (!take_line(reader, line, &cause))
			continue;
		if (reader->placed)
			*error = cause;
		else
			error_format(error, "%s:%u: %s", reader->path, reader->line_number,
				     cause.text);
		reader->placed = true;
		return -1;
	}
	return 0;
}

static int read_file(struct reader *reader, const char *path, struct error *error)
{
	unsigned int outer_line = reader->line_number;
	const char *outer_path = reader->path;
	struct error cause;
	char *text;
	ssize_t len;
	int result;

	if (reader->depth > MAX_DEPTH || ++reader->nr_files > MAX_FILES)
		return fail(error, "there are more than %d levels of INCLUDE, or %d files",
			    MAX_DEPTH, MAX_FILES);
	len = text_read(AT_FDCWD, path, MAX_FILE_SIZE, &text);
	if (len < 0)
		return fail(error, "%s: %s", path,
			    len == -EFBIG ? "a configuration has at most 1 MiB" : strerror(-len));
	if (text_tidy(text, len, &cause)) {
		free(text);
		return fail(error, "%s: %s", path, cause.text);
	}
	reader->path = path;
	reader->line_number = 0;
	reader->depth++;
	result = take_lines(reader, text, error);
	reader->depth--;
	reader->path = outer_path;
	reader->line_number = outer_line;
	free(text);
	return result;
}

/*
 * A few systems really count from 1960 or 1988. Any other epoch is a way to put the year back, and
 * keeps the day and the month.
 */
static int64_t clock_offset(const struct reader *reader)
{
	bool real = reader->epoch == 1960 || reader->epoch == 1988;
	struct tm usual = { .tm_mday = 1 }, epoch = usual, date;
	time_t now = time(NULL);

	if (real)
		epoch.tm_year = reader->epoch - TOD_EPOCH;
	gmtime_r(&now, &date);
	date.tm_year += reader->years - (real ? 0 : reader->epoch - TOD_EPOCH);
	return timegm(&date) - now - (timegm(&epoch) - timegm(&usual)) +
	       (reader->zone / 100 * 60 + reader->zone % 100) * 60;
}

static int complete_units(struct reader *reader, struct error *error)
{
	const char *folder = reader->folder ? reader->folder : reader->folders[0];

	for (struct device_config *device = reader->config->devices; device;
	     device = device->next) {
		enum unit_class class = unit_find_type(device->unit.type)->class;
		struct unit_options options;

		if (unit_resolve_files(&device->unit, folder, error) ||
		    unit_parse(&device->unit, &options, error))
			return -1;
		if (!reader->codepage || options.codepage || class < UNIT_READER ||
		    class == UNIT_DISPLAY)
			continue;
		if ((!device->unit.nr_arguments && class != UNIT_TYPEWRITER &&
		     device_add_argument(device, "*", error)) ||
		    device_add_argument(device, reader->codepage, error))
			return -1;
	}
	return 0;
}

static int find_folders(struct reader *reader, const char *path, struct error *error)
{
	char whole[PATH_MAX];

	if (!getcwd(reader->folders[0], PATH_MAX))
		return fail(error, "cannot find the current folder: %s", strerror(errno));
	if (!realpath(path, whole))
		strcpy(whole, reader->folders[0]);
	strcpy(reader->folders[1], dirname(whole));
	strcpy(reader->folders[2], dirname(whole));
	return 0;
}

int hercules_config_read(struct guest_config *config, const char *path, struct error *error)
{
	struct reader reader = { .config = config, .epoch = TOD_EPOCH };
	int result;

	config->attended = true;
	config->arch = VMM_ARCH_ESA390;
	config->storage_size = USUAL_STORAGE;
	result = find_folders(&reader, path, error) || read_file(&reader, path, error) ||
		 complete_units(&reader, error);
	if (!result && !config->devices)
		result = fail(error, "%s: the configuration has no devices", path);
	config->clock_offset = clock_offset(&reader);
	symbols_free(reader.symbols);
	free(reader.codepage);
	return result ? -1 : 0;
}
