// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist run */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "cli/attend.h"
#include "cli/cli.h"
#include "cli/options.h"
#include "cli/recipe.h"
#include "config/guest_file.h"
#include "config/state_folder.h"
#include "machine/confine/confine.h"
#include "machine/meter.h"
#include "machine/stats.h"
#include "machine/system.h"

#define DUMP_LINE 16

static const char help[] =
	"Usage: zassist run [GUEST] [OPTION]...\n"
	"Runs one guest, with its console on standard input and output.\n"
	"GUEST is a file that defines it, and options change or add to that.\n"
	"\n"
	"What to run:\n"
	"  --kernel FILE        a Linux image or any s390x ELF file\n"
	"  --initrd FILE        the kernel's initial RAM disk\n"
	"  --append TEXT        the kernel's command line\n"
	"  --load FILE@ADDR     copy a bare image into storage; may be repeated\n"
	"  --restart            begin with a restart interruption\n"
	"  --ipl DEVICE         load from this device (default: the first disk)\n"
	"  --loadparm TEXT      the load parameter, such as an entry of zipl's menu\n"
	"  --no-reboot          exit when the guest reboots\n"
	"\n"
	"The machine:\n"
	"  -m, --memory SIZE    storage (default 1G)\n"
	"  --cpus N             1 to 64 (default 1)\n"
	"  --arch z|esa390|xa|s370  the architecture (default z)\n"
	"  --name NAME          the name that the guest sees\n"
	"  --uuid UUID          the UUID that the guest sees\n"
	"  --segment NAME[,rw]  a shared segment that it may attach; may be repeated\n"
	"\n"
	"Devices; each may be repeated, and takes devno=NUMBER:\n"
	"  --disk FILE[,ro|shared|transient][,type=virtio|fba][,serial=TEXT][,offset=SIZE][,size=SIZE]\n"
	"  --net user[,restrict][,hostfwd=[tcp:|udp:][ADDRESS:]HOSTPORT-GUESTPORT][,mac=MAC]\n"
	"  --net tap,ifname=NAME[,mac=MAC]\n"
	"  --share DIR[,ro][,tag=TAG]     for `mount -t virtiofs share /mnt`\n"
	"  --rng                          random numbers from the host\n"
	"  --balloon                      give free storage back to the host (only one)\n"
	"Any other, such as a CKD disk, a tape or a terminal, as a Hercules device statement:\n"
	"  --device 'NUMBER TYPE [ARGUMENT]...'\n"
	"\n"
	"How to run it (the first choice is the default):\n"
	"  --backend auto|module|embedded\n"
	"  --engine translate|interpret\n"
	"  --assist direct|assist|off     the fastest route for privileged instructions\n"
	"  --shadow auto|soft|windows     the shadow tables that the module uses\n"
	"  --invalidation selective|purge what a change of the guest's tables drops\n"
	"  --storage paged|resident       whether the host may page storage\n"
	"  --storage-file FILE[@OFFSET]   take storage from a range of a file\n"
	"  --code-cache SIZE              room for translated code, 1M to 1G\n"
	"\n"
	"Saving:\n"
	"  --save FILE          SIGTERM saves the guest there and ends it; SIGUSR1 only saves\n"
	"  --resume FILE        go on from a saved state, which needs no other options\n"
	"  --save-system NAME   as --save, but to a named saved system\n"
	"  --system NAME        start from a named saved system, which needs no other options\n"
	"  --state DIR          the folder of systems and segments, as for `zassist monitor`\n"
	"\n"
	"At the end:\n"
	"  --dump ADDR.LEN      print storage on standard output; may be repeated\n"
	"  --stats              print counters on standard error\n"
	"\n"
	"A SIZE is in MiB, or ends with K, M, G or T. ADDR and LEN are hexadecimal.\n"
	"On a terminal, Ctrl-] q quits and Ctrl-] ? lists the other keys.\n"
	"Exit status: 0 if the guest powers off, enters a disabled wait at address 0 or\n"
	"is saved, 1 if it stops in any other way, 2 for bad usage or input.\n";

/* Those with the value OPTION_SETTING are keys of guest_config_set(). */
enum {
	OPTION_SETTING = 0x100,
	OPTION_DUMP,
	OPTION_RESUME,
	OPTION_SAVE,
	OPTION_SAVE_SYSTEM,
	OPTION_STATE,
	OPTION_STATS
};

static const struct option options[] = {
	{ "append", required_argument, NULL, OPTION_SETTING },
	{ "arch", required_argument, NULL, OPTION_SETTING },
	{ "assist", required_argument, NULL, OPTION_SETTING },
	{ "backend", required_argument, NULL, OPTION_SETTING },
	{ "balloon", optional_argument, NULL, OPTION_SETTING },
	{ "code-cache", required_argument, NULL, OPTION_SETTING },
	{ "cpus", required_argument, NULL, OPTION_SETTING },
	{ "device", required_argument, NULL, OPTION_SETTING },
	{ "disk", required_argument, NULL, OPTION_SETTING },
	{ "dump", required_argument, NULL, OPTION_DUMP },
	{ "engine", required_argument, NULL, OPTION_SETTING },
	{ "help", no_argument, NULL, 'h' },
	{ "initrd", required_argument, NULL, OPTION_SETTING },
	{ "invalidation", required_argument, NULL, OPTION_SETTING },
	{ "ipl", required_argument, NULL, OPTION_SETTING },
	{ "kernel", required_argument, NULL, OPTION_SETTING },
	{ "load", required_argument, NULL, OPTION_SETTING },
	{ "loadparm", required_argument, NULL, OPTION_SETTING },
	{ "memory", required_argument, NULL, 'm' },
	{ "name", required_argument, NULL, OPTION_SETTING },
	{ "net", required_argument, NULL, OPTION_SETTING },
	{ "no-reboot", no_argument, NULL, OPTION_SETTING },
	{ "restart", no_argument, NULL, OPTION_SETTING },
	{ "resume", required_argument, NULL, OPTION_RESUME },
	{ "rng", optional_argument, NULL, OPTION_SETTING },
	{ "save", required_argument, NULL, OPTION_SAVE },
	{ "save-system", required_argument, NULL, OPTION_SAVE_SYSTEM },
	{ "segment", required_argument, NULL, OPTION_SETTING },
	{ "shadow", required_argument, NULL, OPTION_SETTING },
	{ "share", required_argument, NULL, OPTION_SETTING },
	{ "state", required_argument, NULL, OPTION_STATE },
	{ "stats", no_argument, NULL, OPTION_STATS },
	{ "storage", required_argument, NULL, OPTION_SETTING },
	{ "storage-file", required_argument, NULL, OPTION_SETTING },
	{ "system", required_argument, NULL, OPTION_SETTING },
	{ "uuid", required_argument, NULL, OPTION_SETTING },
	{ 0 },
};

struct range {
	uint64_t address;
	uint64_t len;
};

struct run {
	struct guest_config config;
	struct range *dumps;
	size_t nr_dumps;
	bool stats;
	bool help;

	char *save_path, *resume_path; /* absolute */
	const char *state, *save_system, *system;
	bool named; /* by --name or --uuid */
	bool defined; /* by the command line; if not, by the saved state */
	struct saved *saved;
	struct saved_definition recipe;

	int signal; /* to die of, as the parent expects of a process that a signal ended */
};

static int add_dump(struct run *run, const char *text, struct error *error)
{
	struct range range, *dumps;

	if (!scan_number(&text, 16, &range.address) || *text++ != '.' ||
	    !scan_number(&text, 16, &range.len) || *text || !range.len)
		return fail(error, "expected ADDRESS.LENGTH, both hexadecimal");
	dumps = reallocarray(run->dumps, run->nr_dumps + 1, sizeof(*dumps));
	if (!dumps)
		return fail(error, "out of memory");
	dumps[run->nr_dumps++] = range;
	run->dumps = dumps;
	return 0;
}

static int check_dumps(const struct run *run, struct error *error)
{
	uint64_t size = run->config.storage_size;

	for (size_t i = 0; i < run->nr_dumps; i++) {
		const struct range *dump = &run->dumps[i];

		if (dump->address > size || dump->len > size - dump->address)
			return fail(error,
				    "--dump %" PRIX64 ".%" PRIX64 ": storage ends at %" PRIX64,
				    dump->address, dump->len, size);
	}
	return 0;
}

static int set_path(char **path, const char *value, struct error *error)
{
	char *folder = *value == '/' ? NULL : get_current_dir_name();
	int len;

	free(*path);
	len = asprintf(path, "%s%s%s", folder ?: "", folder ? "/" : "", value);
	free(folder);
	if (len < 0)
		*path = NULL;
	return !*value ? fail(error, "expected a file") :
	       len < 0 ? fail(error, "out of memory") :
			 0;
}

/* The first pass, for what decides where the definition comes from. */
static int survey_option(void *context, const struct option *option, const char *value,
			 struct error *error)
{
	struct run *run = context;

	if (option->val == OPTION_RESUME)
		return set_path(&run->resume_path, value, error);
	if (option->val == OPTION_SAVE)
		return set_path(&run->save_path, value, error);
	if (option->val == OPTION_SAVE_SYSTEM)
		run->save_system = value;
	else if (option->val == OPTION_STATE)
		run->state = value;
	else if (!strcmp(option->name, "system"))
		run->system = value;
	else if (!strcmp(option->name, "name") || !strcmp(option->name, "uuid"))
		run->named = true;
	else if (option->val == 'm' || option->val == OPTION_SETTING)
		run->defined |= setting_defines_guest(option->name);
	return 0;
}

static int take_option(void *context, const struct option *option, const char *value,
		       struct error *error)
{
	struct run *run = context;

	switch (option->val) {
	case 'h':
		run->help = true;
		return 0;
	case OPTION_DUMP:
		return add_dump(run, value, error);
	case OPTION_STATS:
		run->stats = true;
		return 0;
	case OPTION_RESUME:
	case OPTION_SAVE:
	case OPTION_SAVE_SYSTEM:
	case OPTION_STATE:
		return 0;
	default:
		return guest_config_set(&run->config, option->name, value, error) ?:
			       recipe_add(&run->recipe, option->name, value, error);
	}
}

/* The state folder must not depend on the current one, which a saved definition changes. */
static int find_places(struct run *run, struct error *error)
{
	char path[PATH_MAX];

	if (choose_state_folder(run->state, error) && run->state)
		return -1;
	if (run->resume_path && run->system)
		return fail(error, "give --resume or --system, not both");
	if (!run->save_system)
		return 0;
	if (run->save_path)
		return fail(error, "give --save or --save-system, not both");
	if (system_path(run->save_system, path, error))
		return -1;
	if (!access(path, F_OK))
		return fail(error, "there is a saved system '%s' already", run->save_system);
	return copy_string(&run->save_path, path, error);
}

static int open_saved(struct run *run, const char *system, struct error *error)
{
	if (run->saved || (!run->resume_path && !system))
		return 0;
	run->saved =
		run->resume_path ? saved_open(run->resume_path, error) : system_open(system, error);
	return run->saved ? 0 : -1;
}

static int read_definition(struct run *run, const char *guest, struct error *error)
{
	if (find_places(run, error) || open_saved(run, run->system, error))
		return -1;
	run->defined |= guest || !run->saved || (run->named && run->resume_path);
	if (!run->defined)
		return recipe_follow(saved_definition(run->saved), &run->config, error) ?:
			       recipe_copy(&run->recipe, saved_definition(run->saved), error);
	if (guest && guest_file_read(guest, &run->config, error))
		return -1;
	return recipe_begin(&run->recipe, guest, error);
}

/* The guest's file is read first, so that options change it wherever they stand. */
static int parse_arguments(struct run *run, int argc, char **argv, struct error *error)
{
	struct option_parser parser = { "run", options, survey_option, run };
	const char *guest = NULL;

	if (parse_options_and_file(&parser, argc, argv, &guest, error) ||
	    read_definition(run, guest, error))
		return -1;
	parser.take = take_option;
	if (parse_options_and_file(&parser, argc, argv, &guest, error) ||
	    device_list_complete(run->config.devices, error) ||
	    open_saved(run, run->config.system, error))
		return -1;
	return check_dumps(run, error);
}

static void print_dump(struct vmm_machine *vmm, const struct range *dump)
{
	for (uint64_t offset = 0; offset < dump->len && !ferror(stdout); offset += DUMP_LINE) {
		size_t len = MIN(dump->len - offset, DUMP_LINE);
		uint8_t bytes[DUMP_LINE];

		if (vmm_machine_read(vmm, dump->address + offset, bytes, len))
			return;
		printf("%08" PRIX64 " ", dump->address + offset);
		for (size_t i = 0; i < len; i++)
			printf(i % 4 ? "%02X" : " %02X", bytes[i]);
		putchar('\n');
	}
}

static int run_guest(struct run *run)
{
	struct console_port port = { .fd = STDOUT_FILENO };
	struct operator_input commands = { 0 };
	struct meter meter = { .activity = "saving" }, paging = { .activity = "moving storage" };
	const struct save_order save = {
		.path = run->save_path ?: run->resume_path,
		.system = run->save_system,
		.definition =
			run->defined || run->system ? &run->recipe : saved_definition(run->saved),
		.progress = { meter_report, &meter },
	};
	struct attendant attendant;
	enum machine_state state;
	struct machine *machine;
	struct error error, unread;

	if (confine(save.path ? NULL : &run->config, &error) ||
	    attendant_init(&attendant, run->config.attended ? &commands : NULL, &error))
		return complain(&error, EXIT_FAILURE);
	port.raw_terminal = attendant.terminal && isatty(STDOUT_FILENO);
	machine = machine_resume(&run->config, &port, run->saved,
				 run->resume_path ? 0 : RESUME_CLONE, &error);
	if (!machine)
		return complain(&error, EXIT_USAGE);
	/* Now, while there is nothing to lose, and with the guest's own disks locked. */
	if (run->save_path && save_check_path(run->save_path, &error)) {
		machine_destroy(machine);
		return complain(&error, EXIT_USAGE);
	}
	commands.machine = machine;
	commands.cp = cp_create(machine, CP_ALONE, &error);
	if (!commands.cp) {
		machine_destroy(machine);
		return complain(&error, EXIT_FAILURE);
	}
	cp_set_usual_save(commands.cp, &save);
	cp_set_progress(commands.cp, (struct progress){ meter_report, &paging });
	attendant.save = save.path ? &save : NULL;
	attendant.saves_on_signals = run->save_path;
	attend(&attendant, machine);
	cp_destroy(commands.cp);

	state = machine_state(machine, &error);
	for (size_t i = 0; i < run->nr_dumps; i++)
		print_dump(machine_vmm(machine), &run->dumps[i]);
	if (run->stats && print_stats(machine, stderr, &unread))
		complain(&unread, 0);
	machine_destroy(machine);
	if (state == MACHINE_POWERED_OFF || state == MACHINE_SAVED)
		return EXIT_SUCCESS;
	if (state == MACHINE_STOPPED)
		run->signal = attendant.signal;
	return complain(&error, EXIT_FAILURE);
}

int command_run(int argc, char **argv)
{
	struct run run = { 0 };
	struct error error;
	int status = EXIT_SUCCESS;

	guest_config_init(&run.config);
	if (parse_arguments(&run, argc, argv, &error))
		status = complain(&error, EXIT_USAGE);
	else if (run.help)
		fputs(help, stdout);
	else
		status = run_guest(&run);
	status = finish_output(status);
	guest_config_free(&run.config);
	free(run.dumps);
	saved_close(run.saved);
	saved_definition_free(&run.recipe);
	free(run.save_path);
	free(run.resume_path);
	if (run.signal)
		raise(run.signal);
	return status;
}
