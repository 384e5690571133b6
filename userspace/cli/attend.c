// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "cli/attend.h"
#include "cli/terminal.h"
#include "config/clock.h"

#define ESCAPE_KEY '\x1d' /* Ctrl-] */

/* How often to look at what gives no event: a move to the foreground, or a time limit. */
#define RECHECK_MS 200
/* How long output may take to drain once the user wants out. */
#define DRAIN_MS 1000
/* timeout(1) and its like send one SIGTERM to the process and another to its group. */
#define REPEAT_MS 500

/* Those that the parent has set to be ignored, as nohup does, stay so. */
static sigset_t attended_signals(const struct attendant *attendant)
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGTERM, SIGTSTP };
	struct sigaction old;
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGCONT);
	if (attendant->saves_on_signals)
		sigaddset(&set, SIGUSR1);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		if (!sigaction(numbers[i], NULL, &old) && old.sa_handler != SIG_IGN)
			sigaddset(&set, numbers[i]);
	}
	return set;
}

int attendant_init(struct attendant *attendant, struct operator_input *commands,
		   struct error *error)
{
	sigset_t set;

	sigemptyset(&set);
	*attendant = (struct attendant){ .commands = commands,
					 .terminal = !commands && isatty(STDIN_FILENO) };
	attendant->signal_fd = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
	if (attendant->signal_fd < 0)
		return fail(error, "cannot create a signalfd: %s", strerror(errno));
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	if (attendant->terminal)
		terminal_guard();
	return 0;
}

static void stop(struct attendant *attendant)
{
	if (!attendant->stop_time)
		attendant->stop_time = now_ms();
	machine_stop(attendant->machine);
}

static void suspend(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGTSTP);
	terminal_restore();
	raise(SIGTSTP);
	pthread_sigmask(SIG_UNBLOCK, &set, NULL);
	pthread_sigmask(SIG_BLOCK, &set, NULL);
}

/* After a failure the guest runs on. */
static void save(struct attendant *attendant, bool end)
{
	const char *line_end = attendant->terminal && isatty(STDERR_FILENO) ? "\r\n" : "\n";
	struct save_order order = *attendant->save;
	struct save_result result;
	struct error error;

	if (machine_state(attendant->machine, &error) != MACHINE_RUNNING)
		return;
	order.end = end;
	if (machine_save(attendant->machine, &order, &result, &error)) {
		fprintf(stderr, "%szassist: the guest was not saved: %s%s",
			attendant->terminal ? line_end : "", error.text, line_end);
		return;
	}
	fprintf(stderr, "%szassist: ", attendant->terminal ? line_end : "");
	print_save_result(stderr, order.path, &result);
	fputs(line_end, stderr);
}

static void take_signal(struct attendant *attendant)
{
	struct signalfd_siginfo info;

	if (read(attendant->signal_fd, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo == SIGCONT) {
		terminal_recheck();
		return;
	}
	if (info.ssi_signo == SIGTSTP) {
		suspend();
		return;
	}
	if (info.ssi_signo == SIGUSR1 ||
	    (info.ssi_signo == SIGTERM && attendant->saves_on_signals)) {
		save(attendant, info.ssi_signo == SIGTERM);
		return;
	}
	attendant->signal = (int)info.ssi_signo;
	if (info.ssi_signo == SIGTERM && !attendant->shutdown_time) {
		attendant->shutdown_time = now_ms();
		machine_shut_down(attendant->machine);
	} else if (info.ssi_signo != SIGTERM || now_ms() - attendant->shutdown_time > REPEAT_MS) {
		stop(attendant);
	}
}

static void run_escape(struct attendant *attendant, char key)
{
	switch (key) {
	case 'q':
	case 'Q':
		stop(attendant);
		break;
	case 's':
	case 'S':
		machine_shut_down(attendant->machine);
		break;
	case 'v':
	case 'V':
		if (attendant->save)
			save(attendant, true);
		else
			fputs("\r\nzassist: to save the guest, run it with --save\r\n", stderr);
		break;
	case 'z':
	case 'Z':
		/* The whole job, as the terminal's own suspend key would have it. */
		kill(0, SIGTSTP);
		break;
	case ESCAPE_KEY:
		machine_input(attendant->machine, &key, 1);
		break;
	default:
		fputs("\r\nzassist: after Ctrl-], q quits, s shuts the guest down, v saves it and quits, z suspends, and Ctrl-] sends itself\r\n",
		      stderr);
	}
}

static void take_keys(struct attendant *attendant, const char *keys, size_t len)
{
	const char *end = keys + len;

	while (keys < end) {
		const char *escape;

		if (attendant->escaped) {
			attendant->escaped = false;
			run_escape(attendant, *keys++);
			continue;
		}
		escape = memchr(keys, ESCAPE_KEY, end - keys);
		machine_input(attendant->machine, keys, (escape ? escape : end) - keys);
		attendant->escaped = escape;
		keys = escape ? escape + 1 : end;
	}
}

static void take_input(struct attendant *attendant, size_t room)
{
	char buffer[4096];
	ssize_t len = read(STDIN_FILENO, buffer, MIN(room, sizeof(buffer)));

	if (len <= 0)
		attendant->input_ended = !len || (errno != EAGAIN && errno != EINTR);
	if (attendant->commands && (len > 0 || attendant->input_ended))
		operator_type(attendant->commands, buffer, MAX(len, 0));
	else if (len > 0 && attendant->terminal)
		take_keys(attendant, buffer, len);
	else if (len > 0)
		machine_input(attendant->machine, buffer, len);
}

/* How much to read from standard input. */
static size_t input_wanted(struct attendant *attendant, bool running)
{
	if (attendant->input_ended)
		return 0;
	if (attendant->commands)
		return running ? operator_room(attendant->commands) : 0;
	/* A terminal is read even if the guest takes nothing, or the escape key would be dead. */
	if (attendant->terminal)
		return terminal_take() ? SIZE_MAX : 0;
	return running ? machine_input_room(attendant->machine) : 0;
}

static void wait_and_act(struct attendant *attendant, bool running)
{
	size_t room = input_wanted(attendant, running);
	bool recheck = !running || (attendant->commands && attendant->commands->resume_time) ||
		       (attendant->terminal && !attendant->input_ended && !room);
	struct pollfd fds[] = {
		{ .fd = attendant->signal_fd, .events = POLLIN },
		{ .fd = machine_event_fd(attendant->machine), .events = POLLIN },
		{ .fd = room ? STDIN_FILENO : -1, .events = POLLIN },
	};
	eventfd_t count;

	if (poll(fds, ARRAY_SIZE(fds), recheck ? RECHECK_MS : -1) <= 0)
		return;
	if (fds[0].revents)
		take_signal(attendant);
	else if (fds[1].revents)
		eventfd_read(fds[1].fd, &count);
	else
		take_input(attendant, room);
}

static bool done_draining(struct attendant *attendant, enum machine_state state)
{
	if (!machine_output_pending(attendant->machine))
		return true;
	if (state == MACHINE_STOPPED && !attendant->stop_time)
		attendant->stop_time = now_ms();
	return attendant->stop_time && now_ms() - attendant->stop_time > DRAIN_MS;
}

void attend(struct attendant *attendant, struct machine *machine)
{
	sigset_t set = attended_signals(attendant), old;
	enum machine_state state;
	struct error unused;

	attendant->machine = machine;
	signalfd(attendant->signal_fd, &set, 0);
	pthread_sigmask(SIG_BLOCK, &set, &old);
	if (attendant->terminal)
		terminal_take();
	machine_start(machine);
	while ((state = machine_state(machine, &unused)) == MACHINE_RUNNING ||
	       !done_draining(attendant, state)) {
		wait_and_act(attendant, state == MACHINE_RUNNING);
		if (attendant->commands)
			operator_act(attendant->commands);
	}
	terminal_restore();
	close(attendant->signal_fd);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
}
