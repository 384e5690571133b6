// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What a confined process can and cannot do, to files and processes that the test has made. */
#include <errno.h>
#include <fcntl.h>
#include <linux/landlock.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "machine/confine/confine.h"

#define NR_CHECKS 38

static int count, failures;
static bool landlock;

static void report(const char *what, long result, int wanted)
{
	int got = result < 0 ? errno : 0;
	bool skip = wanted == EACCES && !landlock;

	failures += !skip && got != wanted;
	printf("%s %d %s gives %d%s\n", skip || got == wanted ? "ok" : "not ok", ++count, what, got,
	       skip ? " # SKIP no Landlock" : "");
	fflush(stdout);
}

#define WORKS(call) report(#call, call, 0)
#define FILTERED(call) report(#call, call, ENOSYS)
#define SHUT(call) report(#call, call, EACCES)

static void *try_socket(void *unused)
{
	FILTERED(socket(AF_PACKET, SOCK_RAW, 0));
	return NULL;
}

static void try_processes(pid_t parent)
{
	char *arguments[] = { "false", NULL }, memory[32];
	pthread_t thread;

	FILTERED(execv("/bin/false", arguments));
	FILTERED(fork());
	FILTERED(unshare(0));
	FILTERED(kill(parent, 0));
	FILTERED(tgkill(parent, parent, 0));
	FILTERED(fcntl(STDOUT_FILENO, F_GETOWN));
	FILTERED(ptrace(PTRACE_PEEKDATA, parent, NULL, NULL));
	FILTERED(ioctl(-1, TIOCSTI, "x"));
	FILTERED(syscall(SYS_ioctl, -1, 1UL << 32 | TIOCSTI, "x"));
	snprintf(memory, sizeof(memory), "/proc/%d/mem", parent);
	SHUT(open(memory, O_RDONLY));
	WORKS(raise(0));
	if (!pthread_create(&thread, NULL, try_socket, NULL))
		pthread_join(thread, NULL);
}

static void try_open_ended(pid_t parent)
{
	try_processes(parent);
	WORKS(open("secret", O_RDWR));
	WORKS(rename("secret", "share/moved") ?: rename("share/moved", "secret"));
	WORKS(socket(AF_UNIX, SOCK_STREAM, 0));
}

static void try_sealed(pid_t parent)
{
	try_processes(parent);
	WORKS(open("disk", O_RDONLY));
	SHUT(open("disk", O_RDWR));
	SHUT(open("secret", O_RDONLY));
	SHUT(open("new", O_WRONLY | O_CREAT, 0600));
	SHUT(rename("secret", "share/moved"));
	WORKS(mkdir("share/folder", 0700) ?: rmdir("share/folder"));
	FILTERED(socket(AF_UNIX, SOCK_STREAM, 0));
	FILTERED(socket(AF_INET, SOCK_STREAM, 0));
}

static void try_bare(pid_t parent)
{
	SHUT(open("disk", O_RDONLY));
	FILTERED(chmod("secret", 0600));
	FILTERED(truncate("secret", 0));
}

/* The child's status is how many checks it made, or 0 if one failed. */
static void run_confined(const struct guest_config *config, void (*try)(pid_t parent))
{
	pid_t parent = getpid(), child = fork();
	struct error error;
	int status;

	if (!child) {
		if (confine(config, &error)) {
			printf("# %s\n", error.text);
			exit(0);
		}
		try(parent);
		exit(failures ? 0 : count);
	}
	waitpid(child, &status, 0);
	count = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
	failures += !count;
}

int main(void)
{
	struct device_config disk = { .kind = DEVICE_DISK,
				      .disk = { .path = "disk", .read_only = true } };
	struct device_config share = { &disk, DEVICE_SHARE, .share.path = "share" };
	char folder[4096];

	snprintf(folder, sizeof(folder), "%s/confine.XXXXXX", getenv("TMPDIR") ?: "/tmp");
	if (!mkdtemp(folder) || chdir(folder) || mkdir("share", 0700) ||
	    mknod("disk", S_IFREG | 0600, 0) || mknod("secret", S_IFREG | 0600, 0)) {
		perror(folder);
		return 1;
	}
	unsetenv("ZASSIST_CONFINE");
	landlock =
		syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION) > 1;
	printf("1..%d\n", NR_CHECKS);
	fflush(stdout);
	run_confined(NULL, try_open_ended);
	run_confined(&(struct guest_config){ .devices = &share }, try_sealed);
	run_confined(&(struct guest_config){ 0 }, try_bare);
	return unlink("disk") || unlink("secret") || rmdir("share") || rmdir(folder) || failures;
}
