// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Paths are judged by their text. That is enough because nothing can go up: no path, and no link
 * that the product makes, may hold "..", and so every folder that it has open is within.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/landlock.h>
#include <netdb.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include "config/state_folder.h"
#include "confine.h"

#define DESCRIPTORS "/proc/self/fd/"
#define MAX_ALLOCATION (16 << 20)

atomic_uint confine_refusals;
static const char *home;

void confine_to(const char *folder)
{
	home = folder;
}

static void allow_beneath(int ruleset, const char *path, uint64_t access)
{
	struct landlock_path_beneath_attr rule = { access, open(path, O_PATH) };

	if (rule.parent_fd < 0 && errno == ENOENT)
		return;
	if (syscall(SYS_landlock_add_rule, ruleset, LANDLOCK_RULE_PATH_BENEATH, &rule, 0))
		abort();
	close(rule.parent_fd);
}

bool confine_process(const char *kept)
{
	long version =
		syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
	const uint64_t running = LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE;
	/* Debian's header is older than these: truncation, TCP's two calls, and the two scopes. */
	const struct {
		uint64_t files, network, scopes;
	} handled = { (LANDLOCK_ACCESS_FS_REFER << (version >= 3 ? 2 : 1)) - 1,
		      version >= 4 ? 3 : 0, version >= 6 ? 3 : 0 };
	int ruleset;

	/* Under the first version, no file can move from one folder to another. */
	if (version < 2)
		return false;
	ruleset = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof(handled), 0);
	allow_beneath(ruleset, home, handled.files);
	allow_beneath(ruleset, kept, handled.files);
	/* For iconv's tables, the sanitizers and their symbolizer. */
	allow_beneath(ruleset, "/dev/null", LANDLOCK_ACCESS_FS_WRITE_FILE);
	allow_beneath(ruleset, "/usr", running);
	allow_beneath(ruleset, "/etc/ld.so.cache", running);
	allow_beneath(ruleset, "/proc/self/exe", running);
	allow_beneath(ruleset, "/proc", LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR);
	if (prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL) ||
	    syscall(SYS_landlock_restrict_self, ruleset, 0))
		abort();
	close(ruleset);
	return true;
}

static bool begins(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

static bool goes_up(const char *path)
{
	for (const char *dots = path; (dots = strstr(dots, "..")); dots++) {
		if ((dots == path || dots[-1] == '/') && (!dots[2] || dots[2] == '/'))
			return true;
	}
	return false;
}

static bool is_at_home(const char *path)
{
	return begins(path, home) && strchr("/", path[strlen(home)]);
}

static bool is_own_descriptor(const char *path)
{
	char link[64], target[PATH_MAX] = "";
	size_t len = strlen(DESCRIPTORS);

	if (!begins(path, DESCRIPTORS))
		return false;
	snprintf(link, sizeof(link), "%.*s", (int)(len + strcspn(path + len, "/")), path);
	return readlink(link, target, sizeof(target) - 1) > 0 &&
	       (is_at_home(target) || begins(target, "/memfd:"));
}

bool confine_allows(const char *path)
{
	if (!goes_up(path) && (*path != '/' || is_at_home(path) || is_own_descriptor(path)))
		return true;
	confine_refusals++;
	errno = EACCES;
	return false;
}

static bool allows_link_to(const char *target)
{
	errno = EACCES;
	return *target != '/' && !goes_up(target);
}

static bool allows_address(const struct sockaddr *address, socklen_t len)
{
	const size_t start = offsetof(struct sockaddr_un, sun_path);
	char path[sizeof(struct sockaddr_un)];

	errno = EACCES;
	if (address->sa_family != AF_UNIX || len <= start)
		return false;
	snprintf(path, sizeof(path), "%.*s", (int)(len - start), (const char *)address + start);
	/* A name that begins with a zero byte is in no folder. */
	return *path && confine_allows(path);
}

#define CALL_IF(condition, type, failure, name, parameters, ...)    \
	type confined_##name parameters                             \
	{                                                           \
		return (condition) ? name(__VA_ARGS__) : (failure); \
	}
#define ON_PATH(name, parameters, ...) \
	CALL_IF(confine_allows(path), int, -1, name, parameters, __VA_ARGS__)
#define ON_PATHS(name, parameters, ...) \
	CALL_IF(confine_allows(from) && confine_allows(to), int, -1, name, parameters, __VA_ARGS__)
#define ANSWER(type, name, result) \
	type confined_##name(void) \
	{                          \
		errno = EPERM;     \
		return result;     \
	}
#define REFUSE(name) ANSWER(int, name, -1)

int __open_2(const char *path, int flags);
int __openat_2(int at, const char *path, int flags);

typedef int (*entry_filter)(const struct dirent *);
typedef int (*entry_order)(const struct dirent **, const struct dirent **);

/* clang-format off */
ON_PATH(access, (const char *path, int mode), path, mode)
ON_PATH(faccessat, (int at, const char *path, int mode, int flags), at, path, mode, flags)
ON_PATH(chmod, (const char *path, mode_t mode), path, mode)
ON_PATH(fchmodat, (int at, const char *path, mode_t mode, int flags), at, path, mode, flags)
ON_PATH(chown, (const char *path, uid_t user, gid_t group), path, user, group)
ON_PATH(mkdir, (const char *path, mode_t mode), path, mode)
ON_PATH(mkdirat, (int at, const char *path, mode_t mode), at, path, mode)
ON_PATH(mkostemp, (char *path, int flags), path, flags)
ON_PATH(open, (const char *path, int flags, mode_t mode), path, flags, mode)
ON_PATH(openat, (int at, const char *path, int flags, mode_t mode), at, path, flags, mode)
ON_PATH(readlink, (const char *path, char *to, size_t size), path, to, size)
ON_PATH(rmdir, (const char *path), path)
ON_PATH(scandir, (const char *path, struct dirent ***list, entry_filter filter, entry_order order),
	path, list, filter, order)
ON_PATH(scandirat, (int at, const char *path, struct dirent ***list, entry_filter filter,
		    entry_order order), at, path, list, filter, order)
ON_PATH(stat, (const char *path, struct stat *status), path, status)
ON_PATH(lstat, (const char *path, struct stat *status), path, status)
ON_PATH(fstatat, (int at, const char *path, struct stat *status, int flags), at, path, status, flags)
ON_PATH(statfs, (const char *path, struct statfs *status), path, status)
ON_PATH(statvfs, (const char *path, struct statvfs *status), path, status)
ON_PATH(truncate, (const char *path, off_t size), path, size)
ON_PATH(unlink, (const char *path), path)
ON_PATH(unlinkat, (int at, const char *path, int flags), at, path, flags)
ON_PATH(utimensat, (int at, const char *path, const struct timespec *times, int flags),
	at, path, times, flags)
ON_PATHS(link, (const char *from, const char *to), from, to)
ON_PATHS(linkat, (int at, const char *from, int in, const char *to, int flags), at, from, in, to, flags)
ON_PATHS(rename, (const char *from, const char *to), from, to)
ON_PATHS(renameat, (int at, const char *from, int in, const char *to), at, from, in, to)
ON_PATHS(renameat2, (int at, const char *from, int in, const char *to, unsigned int flags),
	 at, from, in, to, flags)
CALL_IF(confine_allows(path), FILE *, NULL, fopen, (const char *path, const char *mode), path, mode)
CALL_IF(confine_allows(path), DIR *, NULL, opendir, (const char *path), path)
CALL_IF(confine_allows(path), ssize_t, -1, readlinkat,
	(int at, const char *path, char *to, size_t size), at, path, to, size)
CALL_IF(confine_allows(path) && !S_ISCHR(mode) && !S_ISBLK(mode), int, -1, mknodat,
	(int at, const char *path, mode_t mode, dev_t device), at, path, mode, device)
CALL_IF(confine_allows(path) && allows_link_to(target), int, -1, symlinkat,
	(const char *target, int at, const char *path), target, at, path)
CALL_IF(allows_address(address, len), int, -1, bind,
	(int fd, const struct sockaddr *address, socklen_t len), fd, address, len)
CALL_IF(allows_address(address, len), int, -1, connect,
	(int fd, const struct sockaddr *address, socklen_t len), fd, address, len)
CALL_IF((errno = EAFNOSUPPORT, family == AF_UNIX), int, -1, socket,
	(int family, int type, int protocol), family, type, protocol)
CALL_IF((errno = ENOSPC, len <= MAX_ALLOCATION), int, -1, fallocate,
	(int fd, int mode, off_t offset, off_t len), fd, mode, offset, len)
CALL_IF(len <= MAX_ALLOCATION, int, ENOSPC, posix_fallocate,
	(int fd, off_t offset, off_t len), fd, offset, len)

/* What _FORTIFY_SOURCE makes of some of those. */
ON_PATH(__open_2, (const char *path, int flags), path, flags)
ON_PATH(__openat_2, (int at, const char *path, int flags), at, path, flags)
REFUSE(__readlink_chk) REFUSE(__readlinkat_chk)

REFUSE(chdir) REFUSE(fchdir) REFUSE(chroot) REFUSE(creat) REFUSE(remove) REFUSE(symlink)
REFUSE(mknod) REFUSE(mkfifo) REFUSE(mkfifoat) REFUSE(mkstemp) REFUSE(lchown) REFUSE(fchownat)
REFUSE(utime) REFUSE(utimes) REFUSE(statx) REFUSE(nftw) REFUSE(glob)
REFUSE(shm_open) REFUSE(setxattr) REFUSE(inotify_add_watch) REFUSE(sendto) REFUSE(if_nametoindex)
REFUSE(fork) REFUSE(vfork) REFUSE(clone) REFUSE(system) REFUSE(execv) REFUSE(execve) REFUSE(execvp)
REFUSE(kill) REFUSE(tgkill) REFUSE(slirp_add_hostfwd)
ANSWER(int, posix_spawn, EPERM) ANSWER(int, posix_spawnp, EPERM) ANSWER(int, getaddrinfo, EAI_FAIL)
ANSWER(void *, popen, NULL) ANSWER(void *, freopen, NULL) ANSWER(void *, tmpfile, NULL)
ANSWER(void *, mkdtemp, NULL) ANSWER(void *, dlopen, NULL)

/* An input means the same in any environment, and waits for no disk. */
ANSWER(char *, secure_getenv, NULL) ANSWER(int, fsync, 0) ANSWER(int, fdatasync, 0)

/* libslirp would make sockets of a guest's frames. */
ANSWER(int, slirp_input, 0)

char *confined_realpath(const char *path, char *result)
/* clang-format on */
{
	/* The monitor wants its program's name, though it can start none. */
	if (!strcmp(path, "/proc/self/exe"))
		path = home;
	return confine_allows(path) ? realpath(path, result) : NULL;
}

char *confined_getenv(const char *name)
{
	return !strcmp(name, STATE_VARIABLE) || !strcmp(name, "TMPDIR") ? "." : NULL;
}

char *confined___realpath_chk(const char *path, char *result, size_t size)
{
	return confined_realpath(path, result);
}

long confined_syscall(long number, long a, const char *b, long c, long d, long e, long f)
{
	errno = ENOSYS;
	if (number == SYS_futex || (number == SYS_openat2 && confine_allows(b)))
		return syscall(number, a, b, c, d, e, f);
	return -1;
}
