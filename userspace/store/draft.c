// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store/draft.h"
#include "store/file.h"

static void choose_own_name(struct draft *draft)
{
	snprintf(draft->own_name, sizeof(draft->own_name), ".zassist-%08x%08x", arc4random(),
		 arc4random());
}

int draft_create(struct draft *draft, const char *path)
{
	char folder[PATH_MAX], name[PATH_MAX];
	struct stat status;

	*draft = (struct draft){ .fd = -1, .folder_fd = -1 };
	if (!stat(path, &status) && !S_ISREG(status.st_mode))
		return S_ISDIR(status.st_mode) ? EISDIR : ESPIPE;
	if (!realpath(path, folder) && snprintf(folder, PATH_MAX, "%s", path) >= PATH_MAX)
		return ENAMETOOLONG;
	strcpy(name, folder);
	if (snprintf(draft->name, sizeof(draft->name), "%s", basename(name)) > NAME_MAX)
		return ENAMETOOLONG;
	draft->folder_fd = open(dirname(folder), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (draft->folder_fd < 0)
		return errno;

	/* A file with no name leaves nothing behind if its writer is killed. */
	draft->fd = openat(draft->folder_fd, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
	if (draft->fd < 0) {
		choose_own_name(draft);
		draft->fd = openat(draft->folder_fd, draft->own_name,
				   O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
	}
	if (draft->fd < 0)
		return errno;
	file_lock(draft->fd, LOCK_USE, false);
	return 0;
}

int draft_publish(struct draft *draft, bool replace)
{
	int folder = draft->folder_fd;
	char path[32];

	if (!*draft->own_name) {
		choose_own_name(draft);
		snprintf(path, sizeof(path), "/proc/self/fd/%d", draft->fd);
		if (linkat(AT_FDCWD, path, folder, draft->own_name, AT_SYMLINK_FOLLOW))
			return errno;
	}
	if (replace ? renameat(folder, draft->own_name, folder, draft->name) :
		      linkat(folder, draft->own_name, folder, draft->name, 0))
		return errno;
	return fsync(folder) && errno != EINVAL ? errno : 0;
}

void draft_close(struct draft *draft)
{
	if (*draft->own_name)
		unlinkat(draft->folder_fd, draft->own_name, 0);
	if (draft->fd >= 0)
		close(draft->fd);
	if (draft->folder_fd >= 0)
		close(draft->folder_fd);
}
