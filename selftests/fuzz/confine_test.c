// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The fuzzer's confinement, between two folders that this test makes: "in" and "in-not". */
#include <errno.h>
#include <fcntl.h>
#include <kselftest_harness.h>
#include <limits.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>

#include "confine.h"

int confined_open(const char *path, int flags, mode_t mode);
int confined_rename(const char *from, const char *to);
int confined_symlinkat(const char *target, int at, const char *path);
int confined_socket(int family, int type, int protocol);
int confined_bind(int fd, const struct sockaddr *address, socklen_t len);
long confined_syscall(long number, long a, const char *b, long c, long d, long e, long f);

FIXTURE(folders)
{
	char top[32], home[64], path[PATH_MAX];
};

FIXTURE_SETUP(folders)
{
	ASSERT_NE(NULL, mkdtemp(strcpy(self->top, "/tmp/zassist-confine.XXXXXX")));
	snprintf(self->home, sizeof(self->home), "%s/in", self->top);
	ASSERT_EQ(0, chdir(self->top) || mkdir("in", 0700) || mkdir("in-not", 0700) || chdir("in"));
	confine_to(self->home);
}

/* The second folder must still be empty. */
FIXTURE_TEARDOWN(folders)
{
	unlink("a..b");
	EXPECT_EQ(0, chdir(self->top) || rmdir("in") || rmdir("in-not") || rmdir(self->top));
}

#define PATH(...) (snprintf(self->path, sizeof(self->path), __VA_ARGS__), self->path)

static int create(const char *path)
{
	int fd = confined_open(path, O_WRONLY | O_CREAT, 0600);

	return fd < 0 ? errno : close(fd);
}

TEST_F(folders, files)
{
	EXPECT_EQ(0, create("a..b"));
	EXPECT_EQ(0, create(PATH("%s/a..b", self->home)));
	EXPECT_EQ(0, create(PATH("/proc/self/fd/%d/a..b", open(".", O_PATH))));
	EXPECT_EQ(0, (int)confine_refusals);

	EXPECT_EQ(EACCES, create("../in-not/a"));
	EXPECT_EQ(EACCES, create(PATH("%s-not/a", self->home)));
	EXPECT_EQ(EACCES, create(PATH("%s/../in-not/a", self->home)));
	EXPECT_EQ(EACCES, create(PATH("/proc/self/fd/%d/a", open("../in-not", O_PATH))));
	EXPECT_EQ(-1, confined_rename("a..b", "../in-not/a"));
	EXPECT_EQ(-1, confined_syscall(SYS_openat2, AT_FDCWD, "..", 0, 0, 0, 0));
	EXPECT_EQ(6, (int)confine_refusals);
}

TEST_F(folders, links)
{
	EXPECT_EQ(-1, confined_symlinkat("..", AT_FDCWD, "a..b"));
	EXPECT_EQ(-1, confined_symlinkat(self->top, AT_FDCWD, "a..b"));
	EXPECT_EQ(0, confined_symlinkat("c/d", AT_FDCWD, "a..b"));
}

TEST_F(folders, sockets)
{
	struct sockaddr_un inside = { AF_UNIX, "a..b" }, outside = { AF_UNIX, "../in-not/a" };
	struct sockaddr_un nameless = { AF_UNIX, "" };
	int fd = confined_socket(AF_UNIX, SOCK_STREAM, 0);

	EXPECT_EQ(-1, confined_socket(AF_INET, SOCK_STREAM, 0));
	EXPECT_EQ(-1, confined_bind(fd, (struct sockaddr *)&outside, sizeof(outside)));
	EXPECT_EQ(-1, confined_bind(fd, (struct sockaddr *)&nameless, sizeof(nameless)));
	EXPECT_EQ(0, confined_bind(fd, (struct sockaddr *)&inside, sizeof(inside)));
}

TEST_F(folders, calls_that_go_round)
{
	pid_t child = fork();
	int status;

	if (!child) {
		if (!confine_process(self->home))
			_exit(KSFT_SKIP);
		_exit(creat("a..b", 0600) < 0 || creat("../in-not/a", 0600) >= 0 ||
		      open("../in-not", O_RDONLY) >= 0 || !mkdir("../in-not/b", 0700) ||
		      !rmdir("../in-not"));
	}
	ASSERT_EQ(child, waitpid(child, &status, 0));
	if (WEXITSTATUS(status) == KSFT_SKIP)
		SKIP(return, "the kernel has no Landlock");
	EXPECT_EQ(0, status);
}

TEST_HARNESS_MAIN
