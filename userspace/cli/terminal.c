// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <signal.h>
#include <termios.h>
#include <unistd.h>

#include "cli/terminal.h"

static struct termios original;
static volatile sig_atomic_t taken;
static bool known_raw;

static bool in_foreground(void)
{
	pid_t group = tcgetpgrp(STDIN_FILENO);

	/* Job control applies only to the controlling terminal. */
	return group < 0 || group == getpgrp();
}

void terminal_restore(void)
{
	if (taken && in_foreground())
		tcsetattr(STDIN_FILENO, TCSANOW, &original);
	taken = false;
}

void terminal_recheck(void)
{
	known_raw = false;
}

bool terminal_take(void)
{
	struct termios raw;

	if (taken && known_raw)
		return true;
	if (!in_foreground() || (!taken && tcgetattr(STDIN_FILENO, &original)))
		return false;
	raw = original;
	cfmakeraw(&raw);
	/* Output that reaches the terminal through a pipeline still needs its line ends mapped. */
	if (!isatty(STDOUT_FILENO))
		raw.c_oflag = original.c_oflag;
	taken = true;
	known_raw = !tcsetattr(STDIN_FILENO, TCSANOW, &raw);
	return known_raw;
}

static void restore_and_die(int number)
{
	terminal_restore();
	raise(number);
}

static bool kills_by_default(int number)
{
	switch (number) {
	case SIGCHLD:
	case SIGCONT:
	case SIGTSTP:
	case SIGTTIN:
	case SIGTTOU:
	case SIGURG:
	case SIGWINCH:
		return false;
	default:
		return true;
	}
}

void terminal_guard(void)
{
	struct sigaction action = { .sa_handler = restore_and_die, .sa_flags = SA_RESETHAND }, old;

	for (int number = 1; number < NSIG; number++) {
		if (kills_by_default(number) && !sigaction(number, NULL, &old) &&
		    old.sa_handler == SIG_DFL)
			sigaction(number, &action, NULL);
	}
}
