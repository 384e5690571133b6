// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist exec */
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "cli/booted.h"
#include "cli/cli.h"
#include "cli/options.h"
#include "config/state_folder.h"
#include "debian/job.h"
#include "machine/confine/confine.h"
#include "machine/machine.h"
#include "machine/stats.h"

/* As env and timeout have it: 126 and 127 are for a program that cannot be run. */
#define EXIT_OWN_FAILURE 125
#define STILL_RUNNING (-1)
#define OWN_FAILURE (-2)

#define CONSOLE_TAIL 4096

static const char help[] =
	"Usage: zassist exec [OPTION]... PROGRAM [ARGUMENT]...\n"
	"Runs a program in a new Debian s390x guest, and passes on its input, output and exit status.\n"
	"\n"
	"  --share DIR[,ro]     a folder that the guest has at the same path; may be repeated\n"
	"                       (default: the current folder)\n"
	"  --env NAME[=VALUE]   set a variable, or pass it on; may be repeated\n"
	"  --root DIR           the guest's root, in place of the small Debian system\n"
	"  --console            show the kernel's messages on standard error\n"
	"  --boot               boot the guest, and neither use nor make a saved system\n"
	"\n"
	"As for `zassist run`: -m, --memory, --cpus, --disk, --device, --net, --backend, --engine, --stats,\n"
	"--storage, --storage-file, --segment, --state.\n"
	"\n"
	"The first use fetches Debian's kernel and libraries into ~/.cache/zassist, and saves\n"
	"a booted system there, from which later ones start.\n"
	"Exit status: the program's; 128 plus the signal that killed it; 127 if it is not found,\n"
	"126 if it cannot be run, and 125 if zassist or the guest fails.\n";

enum {
	OPTION_SETTING = 0x100,
	OPTION_BOOT,
	OPTION_CONSOLE,
	OPTION_ENV,
	OPTION_HELP,
	OPTION_ROOT,
	OPTION_SHARE,
	OPTION_STATE,
	OPTION_STATS
};

static const struct option options[] = {
	{ "backend", required_argument, NULL, OPTION_SETTING },
	{ "boot", no_argument, NULL, OPTION_BOOT },
	{ "console", no_argument, NULL, OPTION_CONSOLE },
	{ "cpus", required_argument, NULL, OPTION_SETTING },
	{ "device", required_argument, NULL, OPTION_SETTING },
	{ "disk", required_argument, NULL, OPTION_SETTING },
	{ "engine", required_argument, NULL, OPTION_SETTING },
	{ "env", required_argument, NULL, OPTION_ENV },
	{ "help", no_argument, NULL, OPTION_HELP },
	{ "memory", required_argument, NULL, OPTION_SETTING },
	{ "net", required_argument, NULL, OPTION_SETTING },
	{ "root", required_argument, NULL, OPTION_ROOT },
	{ "segment", required_argument, NULL, OPTION_SETTING },
	{ "share", required_argument, NULL, OPTION_SHARE },
	{ "state", required_argument, NULL, OPTION_STATE },
	{ "stats", no_argument, NULL, OPTION_STATS },
	{ "storage", required_argument, NULL, OPTION_SETTING },
	{ "storage-file", required_argument, NULL, OPTION_SETTING },
	{ 0 },
};

struct exec {
	struct guest_config config;
	struct job job;
	bool boot;
	bool stats;
	bool help;

	struct machine *machine;
	int status_pipe[2], failure_pipe[2], console_pipe[2];
	char console[2 * CONSOLE_TAIL]; /* the last that it showed */
	size_t console_len;
};

static int add_setting(struct job *job, const char *text, struct error *error)
{
	size_t len = 0;
	const char *value;
	char **settings;

	while (isalnum((unsigned char)text[len]) || text[len] == '_')
		len++;
	if (!len || isdigit((unsigned char)*text) || (text[len] && text[len] != '='))
		return fail(error, "expected NAME or NAME=VALUE");
	value = text[len] ? text + len + 1 : getenv(text);
	if (!value)
		return 0;
	settings = reallocarray(job->settings, job->nr_settings + 1, sizeof(*settings));
	if (!settings)
		return fail(error, "out of memory");
	job->settings = settings;
	if (asprintf(&settings[job->nr_settings], "%.*s=%s", (int)len, text, value) < 0)
		return fail(error, "out of memory");
	job->nr_settings++;
	return 0;
}

static int take_option(void *context, const struct option *option, const char *value,
		       struct error *error)
{
	struct exec *exec = context;

	switch (option->val) {
	case OPTION_BOOT:
		exec->boot = true;
		return 0;
	case OPTION_CONSOLE:
		exec->job.verbose = true;
		return 0;
	case OPTION_ENV:
		return add_setting(&exec->job, value, error);
	case OPTION_HELP:
		exec->help = true;
		return 0;
	case OPTION_ROOT:
		exec->job.root = value;
		return 0;
	case OPTION_SHARE:
		return job_share(&exec->config, value, error);
	case OPTION_STATE:
		return choose_state_folder(value, error);
	case OPTION_STATS:
		exec->stats = true;
		return 0;
	default:
		return guest_config_set(&exec->config, option->name, value, error);
	}
}

static void take_console(struct exec *exec)
{
	ssize_t len;

	if (exec->console_len > CONSOLE_TAIL) {
		memmove(exec->console, exec->console + exec->console_len - CONSOLE_TAIL,
			CONSOLE_TAIL);
		exec->console_len = CONSOLE_TAIL;
	}
	len = read(exec->console_pipe[0], exec->console + exec->console_len, CONSOLE_TAIL);
	if (len > 0)
		exec->console_len += len;
}

static int take_failure(struct exec *exec, struct error *error)
{
	int code = EIO;

	if (read(exec->failure_pipe[0], &code, sizeof(code)) > 0 && code == EPIPE)
		return 128 + SIGPIPE;
	error_format(error, "cannot write the program's output: %s", strerror(code));
	return OWN_FAILURE;
}

static int take_status(struct exec *exec, struct error *error)
{
	char line[8] = "";
	const char *rest = line;
	uint64_t status;

	if (read(exec->status_pipe[0], line, sizeof(line) - 1) > 0 && *rest == '\n' && !*++rest)
		return STILL_RUNNING;
	if (scan_number(&rest, 10, &status) && status <= UINT8_MAX)
		return (int)status;
	error_format(error, "the guest gave no exit status");
	return OWN_FAILURE;
}

static int explain_end(struct exec *exec, struct error *error)
{
	struct error why = { "it powered off or rebooted" };

	machine_state(exec->machine, &why);
	fwrite(exec->console, 1, exec->console_len, stderr);
	error_format(error, "the guest ended before the program did: %s", why.text);
	return OWN_FAILURE;
}

static int wait_and_act(struct exec *exec, struct error *error)
{
	bool ended = machine_state(exec->machine, error) != MACHINE_RUNNING &&
		     !machine_output_pending(exec->machine);
	struct pollfd fds[] = {
		{ .fd = exec->failure_pipe[0], .events = POLLIN },
		{ .fd = exec->status_pipe[0], .events = POLLIN },
		{ .fd = exec->console_pipe[0], .events = POLLIN },
		{ .fd = machine_event_fd(exec->machine), .events = POLLIN },
	};
	eventfd_t count;

	if (!poll(fds, ARRAY_SIZE(fds), ended ? 0 : -1))
		return explain_end(exec, error);
	if (fds[0].revents)
		return take_failure(exec, error);
	if (fds[1].revents)
		return take_status(exec, error);
	if (fds[2].revents)
		take_console(exec);
	if (fds[3].revents)
		eventfd_read(fds[3].fd, &count);
	return STILL_RUNNING;
}

/* Booting also gives the right message for whatever else has kept a guest from resuming. */
static int create_machine(struct exec *exec, const struct console_port *console,
			  struct error *error)
{
	struct saved *saved = exec->boot ? NULL : booted_system(&exec->job, &exec->config);
	int result = confine(&exec->config, error);

	if (!result && saved)
		exec->machine = machine_resume(&exec->config, console, saved, RESUME_CLONE, error);
	saved_close(saved);
	if (!result && !exec->machine)
		exec->machine = machine_create(&exec->config, console, error);
	return exec->machine ? 0 : -1;
}

static int run_job(struct exec *exec, struct error *error)
{
	struct ports_config *ports = &exec->job.ports;
	struct console_port console;
	struct error unread;
	int status;

	if (pipe2(exec->status_pipe, O_CLOEXEC) || pipe2(exec->failure_pipe, O_CLOEXEC) ||
	    pipe2(exec->console_pipe, O_CLOEXEC)) {
		error_format(error, "cannot create a pipe: %s", strerror(errno));
		return OWN_FAILURE;
	}
	ports->ports[JOB_STDIN].fd = STDIN_FILENO;
	ports->ports[JOB_STDOUT].fd = STDOUT_FILENO;
	ports->ports[JOB_STDERR].fd = STDERR_FILENO;
	ports->ports[JOB_STATUS].fd = exec->status_pipe[1];
	ports->failure_fd = exec->failure_pipe[1];
	console = (struct console_port){ .fd = exec->job.verbose ? STDERR_FILENO :
								   exec->console_pipe[1] };
	if (job_configure(&exec->job, &exec->config, error) ||
	    create_machine(exec, &console, error))
		return OWN_FAILURE;
	machine_start(exec->machine);
	do
		status = wait_and_act(exec, error);
	while (status == STILL_RUNNING);
	if (exec->stats && print_stats(exec->machine, stderr, &unread))
		complain(&unread, 0);
	machine_destroy(exec->machine);
	return status;
}

int command_exec(int argc, char **argv)
{
	struct exec exec = { 0 };
	struct option_parser parser = { "exec", options, take_option, &exec };
	int first, status = OWN_FAILURE;
	struct error error;

	guest_config_init(&exec.config);
	first = parse_options(&parser, argc, argv, 1, &error);
	if (first >= 0 && exec.help) {
		fputs(help, stdout);
		status = finish_output(EXIT_SUCCESS);
	} else if (first == argc) {
		error_format(&error, "no program given; try `zassist exec --help`");
	} else if (first >= 0) {
		exec.job.arguments = argv + first;
		status = run_job(&exec, &error);
	}
	guest_config_free(&exec.config);
	for (size_t i = 0; i < exec.job.nr_settings; i++)
		free(exec.job.settings[i]);
	free(exec.job.settings);
	return status == OWN_FAILURE ? complain(&error, EXIT_OWN_FAILURE) : status;
}
