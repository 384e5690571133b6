// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist plan */
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/options.h"
#include "plan/plan.h"

#define MAX_RUNS 100
#define MAX_REPEATS 64

static const char usage[] =
	"Usage: zassist plan [OPTION]... MODEL [OPTION]...\n"
	"       zassist plan --fit RECORDS... > MODEL\n"
	"Simulates a load under the scheduler's policy, and prints a table of what comes of it.\n"
	"\n"
	"  --set ADDRESS=VALUE  change a field; ADDRESS is KIND.NAME.KEY, or KIND.KEY for all\n"
	"  --sweep ADDRESS=VALUE,VALUE...\n"
	"                       run once with each value\n"
	"  --policy FILE        the policy, for a model that has none (default: the built-in one)\n"
	"  --show PATTERN       only the figures that match, such as 'domain.*.response'\n"
	"  --csv FILE           also write the figures as CSV; with -, in place of the table\n"
	"  --svg FILE           also draw the sweep; with -, in place of the table\n"
	"  --fit                print the model of the load in a monitor's accounting records\n";

struct words {
	unsigned int count;
	char *list[MAX_REPEATS];
};

struct arguments {
	struct words files, settings, patterns;
	const char *policy, *csv, *svg;
	char *values[MAX_RUNS];
	struct results runs[MAX_RUNS];
	struct sweep sweep;
	bool fit, help;
};

static int add_word(struct words *words, const char *word, struct error *error)
{
	if (words->count == MAX_REPEATS)
		return fail(error, "at most %d of these are taken", MAX_REPEATS);
	return copy_string(&words->list[words->count++], word, error);
}

/* Ends the address in @setting, and returns the value. */
static char *split_setting(char *setting)
{
	char *equals = strchr(setting, '=');

	*equals = '\0';
	return equals + 1;
}

static int take_sweep(struct sweep *sweep, const char *value, struct error *error)
{
	char *copy = NULL, *rest;

	if (sweep->address)
		return fail(error, "only one field is swept");
	if (copy_string(&copy, value, error))
		return -1;
	sweep->address = copy;
	rest = split_setting(copy);
	for (sweep->nr_runs = 0; rest; sweep->nr_runs++) {
		if (sweep->nr_runs == MAX_RUNS)
			return fail(error, "a sweep has at most %d values", MAX_RUNS);
		sweep->values[sweep->nr_runs] = strsep(&rest, ",");
	}
	return 0;
}

static int take_option(void *context, const struct option *option, const char *value,
		       struct error *error)
{
	struct arguments *arguments = context;

	if ((option->val == 's' || option->val == 'w') && !strchr(value, '='))
		return fail(error, "expected ADDRESS=VALUE, as in terminals.users.count=40");
	switch (option->val) {
	case 's':
		return add_word(&arguments->settings, value, error);
	case 'w':
		return take_sweep(&arguments->sweep, value, error);
	case 'o':
		return add_word(&arguments->patterns, value, error);
	case 'p':
		arguments->policy = value;
		return 0;
	case 'c':
		arguments->csv = value;
		return 0;
	case 'g':
		arguments->svg = value;
		return 0;
	case 'f':
		arguments->fit = true;
		return 0;
	default:
		arguments->help = true;
		return 0;
	}
}

static int parse_arguments(int argc, char **argv, struct arguments *arguments, struct error *error)
{
	static const struct option options[] = {
		{ "csv", required_argument, NULL, 'c' },
		{ "fit", no_argument, NULL, 'f' },
		{ "help", no_argument, NULL, 'h' },
		{ "policy", required_argument, NULL, 'p' },
		{ "set", required_argument, NULL, 's' },
		{ "show", required_argument, NULL, 'o' },
		{ "svg", required_argument, NULL, 'g' },
		{ "sweep", required_argument, NULL, 'w' },
		{ 0 },
	};
	struct option_parser parser = { argv[0], options, take_option, arguments };

	for (int next = 1; next < argc; next++) {
		next = parse_options(&parser, argc, argv, next, error);
		if (next < 0 || (next < argc && add_word(&arguments->files, argv[next], error)))
			return -1;
	}
	if (arguments->help)
		return 0;
	if (!arguments->files.count || (arguments->files.count > 1 && !arguments->fit))
		return fail(error, "expected one model file; try `zassist plan --help`");
	if (arguments->fit &&
	    (arguments->settings.count || arguments->patterns.count || arguments->sweep.address ||
	     arguments->policy || arguments->csv || arguments->svg))
		return fail(error, "--fit only prints a model, and takes no other option");
	if (arguments->svg && !arguments->sweep.address)
		return fail(error, "--svg draws a sweep, so it needs --sweep");
	return 0;
}

static int load(const struct arguments *arguments, struct script *script, struct error *error)
{
	if (script_load(script, arguments->files.list[0], error) ||
	    (arguments->policy && script_load(script, arguments->policy, error)))
		return -1;
	if (!script->first)
		return fail(error, "%s: the model has no statements", arguments->files.list[0]);
	if (policy_add_defaults(script, error))
		return -1;
	for (unsigned int i = 0; i < arguments->settings.count; i++) {
		char *address = arguments->settings.list[i], *value = split_setting(address);

		if (script_set(script, address, value, error))
			return -1;
	}
	return 0;
}

static bool matches(const struct figure *figure, const char *pattern)
{
	return !fnmatch(pattern, figure->name, FNM_CASEFOLD);
}

static int select_figures(const struct words *patterns, struct results *results,
			  struct error *error)
{
	bool used[MAX_REPEATS] = { 0 };
	unsigned int kept = 0;

	for (unsigned int i = 0; i < results->count; i++) {
		bool wanted = !patterns->count;

		for (unsigned int each = 0; each < patterns->count; each++) {
			if (matches(&results->figures[i], patterns->list[each]))
				wanted = used[each] = true;
		}
		if (wanted)
			results->figures[kept++] = results->figures[i];
	}
	results->count = kept;
	for (unsigned int each = 0; each < patterns->count; each++) {
		if (!used[each])
			return fail(error, "--show '%.200s': no figure has such a name",
				    patterns->list[each]);
	}
	return 0;
}

/* Without @in_earnest, it only checks that each value makes a model. */
static int run_sweep(struct arguments *arguments, struct script *script, bool in_earnest,
		     struct error *error)
{
	struct sweep *sweep = &arguments->sweep;
	int result = 0;

	for (unsigned int run = 0; run < sweep->nr_runs && !result; run++) {
		struct model *model;

		if (sweep->address && script_set(script, sweep->address, sweep->values[run], error))
			return -1;
		model = model_read(script, error);
		if (!model)
			return -1;
		if (in_earnest)
			result = simulate(model, &sweep->runs[run], error) ?:
					 select_figures(&arguments->patterns, &sweep->runs[run],
							error);
		model_free(model);
	}
	return result;
}

static bool is_standard_output(const char *path)
{
	return path && !strcmp(path, "-");
}

static int save(const struct sweep *sweep, const char *path,
		void (*write)(const struct sweep *sweep, FILE *out), struct error *error)
{
	FILE *out;

	if (!path)
		return 0;
	out = is_standard_output(path) ? stdout : fopen(path, "we");
	if (out)
		write(sweep, out);
	if (!out || (out != stdout && (ferror(out) | fclose(out))))
		return fail(error, "%s: %s", path, strerror(errno));
	return 0;
}

static int plan(struct arguments *arguments, struct error *error)
{
	const struct sweep *sweep = &arguments->sweep;
	struct script script = { 0 };
	bool failed = load(arguments, &script, error) ||
		      run_sweep(arguments, &script, false, error) ||
		      run_sweep(arguments, &script, true, error);

	script_free(&script);
	if (failed)
		return EXIT_USAGE;
	if (!is_standard_output(arguments->csv) && !is_standard_output(arguments->svg))
		write_table(sweep, stdout);
	if (save(sweep, arguments->csv, write_csv, error) ||
	    save(sweep, arguments->svg, write_chart, error))
		return EXIT_FAILURE;
	return EXIT_SUCCESS;
}

int command_plan(int argc, char **argv)
{
	/* What it points to lasts until the program ends. */
	static struct arguments arguments = {
		.sweep = { .nr_runs = 1, .values = arguments.values, .runs = arguments.runs }
	};
	struct error error;
	int status = EXIT_SUCCESS;

	if (parse_arguments(argc, argv, &arguments, &error))
		status = EXIT_USAGE;
	else if (arguments.help)
		fputs(usage, stdout);
	else if (!arguments.fit)
		status = plan(&arguments, &error);
	else if (fit_model(arguments.files.list, arguments.files.count, stdout, &error))
		status = EXIT_USAGE;
	return finish_output(status ? complain(&error, status) : status);
}
