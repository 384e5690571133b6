// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist monitor */
#include <grp.h>
#include <libxml/parser.h>
#include <malloc.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/options.h"
#include "cli/state.h"
#include "monitor/saving.h"
#include "monitor/socket.h"
#include "virt/server.h"

#define DEFAULT_GRACE 30
#define MAX_GRACE 86400

static const char usage[] =
	"Usage: zassist monitor [OPTION]...\n"
	"Keeps the directory of guests and runs them, for virsh and `zassist cp`.\n"
	"Prints libvirt's URI once it is ready. Guests run on when it ends.\n"
	"\n" STATE_OPTION_HELP
	"  --group GROUP        also admit this group, with all the owner's rights\n"
	"  --processors LIST    the host processors for guests, such as 2-7 (default all)\n"
	"  --grace SECONDS      from the warning to the pause of a guest that has no\n"
	"                       processor left (default 30)\n"
	"  --on-exit leave|save what a signal to end does to the guests: leaves them running\n"
	"                       (default), or saves them for the next monitor to resume\n";

struct arguments {
	struct monitor_options options;
	bool saves_on_exit;
	bool help;
};

static int parse_group(const char *text, gid_t *gid, struct error *error)
{
	const struct group *group = getgrnam(text);
	uint64_t number;

	if (group)
		*gid = group->gr_gid;
	else if (scan_number(&text, 10, &number) && !*text && number < (gid_t)-1)
		*gid = number;
	else
		return fail(error, "there is no such group");
	return 0;
}

static int take_option(void *context, const struct option *option, const char *value,
		       struct error *error)
{
	struct arguments *arguments = context;
	struct monitor_options *options = &arguments->options;
	uint64_t seconds;
	int choice;

	switch (option->val) {
	case 'h':
		arguments->help = true;
		return 0;
	case 's':
		options->folder = value;
		return 0;
	case 'g':
		return parse_group(value, &options->group, error);
	case 'x':
		choice = parse_choice(value, (const char *const[]){ "leave", "save", NULL }, error);
		arguments->saves_on_exit = choice > 0;
		return choice < 0 ? -1 : 0;
	case 'p':
		return parse_processors(value, &options->processors, error);
	default:
		if (!scan_number(&value, 10, &seconds) || *value || seconds > MAX_GRACE)
			return fail(error, "expected 0 to %d seconds", MAX_GRACE);
		options->grace_seconds = seconds;
		return 0;
	}
}

/* For a service of Type=notify; sd_notify(3) has the protocol. A name with @ is abstract. */
static void tell_systemd(const char *text)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const char *name = getenv("NOTIFY_SOCKET");
	size_t len = name ? strlen(name) : 0;
	int fd;

	if (!len || len > sizeof(address.sun_path))
		return;
	memcpy(address.sun_path, name, len);
	if (*name == '@')
		address.sun_path[0] = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	sendto(fd, text, strlen(text), 0, (struct sockaddr *)&address,
	       offsetof(struct sockaddr_un, sun_path) + len);
	close(fd);
}

/* Returns with the monitor locked, so that no file is left half changed by the exit. */
static int serve(const struct arguments *arguments, struct error *error)
{
	struct monitor *monitor;
	sigset_t endings;
	int number, result;

	sigemptyset(&endings);
	sigaddset(&endings, SIGINT);
	sigaddset(&endings, SIGTERM);
	pthread_sigmask(SIG_BLOCK, &endings, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGCHLD, SIG_DFL);
	xmlInitParser();

	monitor = monitor_open(&arguments->options, error);
	if (!monitor)
		return -1;
	monitor_lock(monitor);
	if (operator_service_start(monitor, error) || virt_service_start(monitor, error))
		return -1;
	monitor_autostart(monitor);
	print_uri(monitor->folder, error);
	fflush(stdout);
	monitor_unlock(monitor);
	tell_systemd("READY=1");

	sigwait(&endings, &number);
	monitor_lock(monitor);
	result = arguments->saves_on_exit ? monitor_save_all(monitor, error) : 0;
	unlinkat(monitor->folder_fd, LIBVIRT_SOCKET, 0);
	unlinkat(monitor->folder_fd, OPERATOR_SOCKET, 0);
	return result;
}

int command_monitor(int argc, char **argv)
{
	static const struct option options[] = {
		{ "grace", required_argument, NULL, 'w' },
		{ "group", required_argument, NULL, 'g' },
		{ "help", no_argument, NULL, 'h' },
		{ "on-exit", required_argument, NULL, 'x' },
		{ "processors", required_argument, NULL, 'p' },
		{ "state", required_argument, NULL, 's' },
		{ 0 },
	};
	struct arguments arguments = { .options = { .group = -1, .grace_seconds = DEFAULT_GRACE } };
	struct option_parser parser = { argv[0], options, take_option, &arguments };
	struct sockaddr_un address;
	char folder[PATH_MAX];
	struct error error;
	int next = parse_options(&parser, argc, argv, 1, &error);

	if (next < 0 || refuse_arguments(argc, argv, next, &error))
		return complain(&error, EXIT_USAGE);
	if (arguments.help) {
		fputs(usage, stdout);
		return finish_output(EXIT_SUCCESS);
	}
	if (find_state_folder(arguments.options.folder, folder, &error) ||
	    socket_address(folder, OPERATOR_SOCKET, &address, &error))
		return complain(&error, EXIT_USAGE);
	arguments.options.folder = folder;
	/* Each call has a thread, and each arena would keep the most that any call has needed. */
	mallopt(M_ARENA_MAX, 1);
	/* Other threads still run, so the libraries must not be torn down. */
	_Exit(serve(&arguments, &error) ? complain(&error, EXIT_FAILURE) : EXIT_SUCCESS);
}
