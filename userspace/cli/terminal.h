/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Raw mode for a terminal on standard input. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include <stdbool.h>

/* Has every signal that would kill the process restore the terminal first. */
void terminal_guard(void);

/* Puts the terminal in raw mode. False if the process is in the background, and so must not. */
bool terminal_take(void);

/* Restores it if it was taken. Safe in a signal handler. */
void terminal_restore(void);

/* Notes that another program may have set the modes, as a shell does while a job is stopped. */
void terminal_recheck(void);

#endif
