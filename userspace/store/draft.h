/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A file that appears under its name only when it is whole, and on the disk. */
#ifndef STORE_DRAFT_H
#define STORE_DRAFT_H

#include <limits.h>
#include <stdbool.h>

struct draft {
	int fd, folder_fd;
	char name[NAME_MAX + 1];
	char own_name[32]; /* while it has one */
};

/*
 * Both return 0 or an errno. The file is in use from the start. If @path is a symbolic link, what
 * it leads to is replaced, and never anything but a regular file. The caller syncs it.
 */
int draft_create(struct draft *draft, const char *path);
int draft_publish(struct draft *draft, bool replace);
/* After draft_create(), whatever its result. */
void draft_close(struct draft *draft);

#endif
