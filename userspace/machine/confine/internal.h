/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef MACHINE_CONFINE_INTERNAL_H
#define MACHINE_CONFINE_INTERNAL_H

#include "config/guest.h"

/* What a process needs beyond running CPUs and using the files that it may open. */
enum need {
	NEED_FOLDERS = 1 << 0, /* to change the names, modes and times of files */
	NEED_INTERNET = 1 << 1,
	NEED_OPERATOR = 1 << 2, /* Unix sockets, and moving threads */
	NEED_ALL = NEED_FOLDERS | NEED_INTERNET | NEED_OPERATOR,
};

/*
 * Both return 0 or a negative errno, and do nothing on a kernel that lacks the means. A NULL
 * @sealed leaves every file within reach.
 */
int confine_files(const struct guest_config *sealed);
int confine_calls(unsigned int needs);

#endif
