// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist convert */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/options.h"
#include "config/domain.h"
#include "config/hercules.h"

static const char usage[] =
	"Usage: zassist convert CONFIGURATION [OPTION]...\n"
	"Prints the machine of a Hercules configuration as domain XML, for virsh.\n"
	"\n"
	"  --name NAME          the guest's name (default: the file's, less its suffix)\n"
	"  --uuid UUID          its UUID (default: one that the monitor makes)\n"
	"  --ipl DEVICE         load from this device at the start (default: wait for\n"
	"                       the operator's `ipl`)\n"
	"  --loadparm TEXT      the load parameter\n";

static const struct option options[] = {
	{ "help", no_argument, NULL, 'h' },	      { "ipl", required_argument, NULL, 's' },
	{ "loadparm", required_argument, NULL, 's' }, { "name", required_argument, NULL, 's' },
	{ "uuid", required_argument, NULL, 's' },     { 0 },
};

static int note_help(void *help, const struct option *option, const char *value,
		     struct error *error)
{
	*(bool *)help |= option->val == 'h';
	return 0;
}

static int apply(void *config, const struct option *option, const char *value, struct error *error)
{
	return guest_config_set(config, option->name, value, error);
}

static int name_after_file(struct guest_config *config, const char *path, struct error *error)
{
	const char *base = basename(path), *dot = strrchr(base, '.');
	char name[GUEST_MAX_NAME + 1];

	snprintf(name, sizeof(name), "%.*s", (int)(dot && dot > base ? dot - base : GUEST_MAX_NAME),
		 base);
	return guest_config_set(config, "name", name, error);
}

/* What the monitor would refuse is refused here. */
static int print_xml(const struct guest_config *config, struct error *error)
{
	char *xml = guest_config_check(config, error) ? NULL : domain_describe(config, error);
	struct domain *domain = xml ? domain_parse(xml, strlen(xml), "the XML", error) : NULL;
	int result = domain ? 0 : -1;

	if (domain)
		fputs(xml, stdout);
	domain_free(domain);
	free(xml);
	return result;
}

int command_convert(int argc, char **argv)
{
	struct guest_config config;
	bool help = false;
	struct option_parser checker = { argv[0], options, note_help, &help };
	struct option_parser setter = { argv[0], options, apply, &config };
	struct error error;
	const char *path;
	bool failed;

	if (parse_options_and_file(&checker, argc, argv, &path, &error))
		return complain(&error, EXIT_USAGE);
	if (help) {
		fputs(usage, stdout);
		return finish_output(EXIT_SUCCESS);
	}
	if (!path) {
		error_format(&error, "no configuration given; try `zassist convert --help`");
		return complain(&error, EXIT_USAGE);
	}
	guest_config_init(&config);
	failed = hercules_config_read(&config, path, &error) ||
		 name_after_file(&config, path, &error) ||
		 parse_options_and_file(&setter, argc, argv, &path, &error) ||
		 print_xml(&config, &error);
	guest_config_free(&config);
	return finish_output(failed ? complain(&error, EXIT_USAGE) : EXIT_SUCCESS);
}
