// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The system calls that a guest's process may make. Any other fails with ENOSYS, which a newer
 * library takes for an older kernel and works around; killing would let an upgrade end guests.
 * That is also how threads come to be made by clone(), whose flags a filter can read.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <linux/if_tun.h>
#include <linux/kvm.h>
#include <sched.h>
#include <seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "machine/confine/internal.h"

/* By name, so that the list may hold calls that are newer than the headers. */
static const struct {
	unsigned int need;
	const char *names;
} groups[] = {
	{ 0, "brk mmap munmap mremap mprotect madvise mincore msync mlock mlock2 munlock "
	     "memfd_create membarrier" },
	{ 0, "exit exit_group futex set_robust_list rseq sched_yield sched_getaffinity getcpu "
	     "restart_syscall rt_sigaction rt_sigprocmask rt_sigreturn rt_sigpending "
	     "rt_sigtimedwait sigaltstack signalfd4" },
	{ 0,
	  "getpid getppid gettid getpgrp getuid geteuid getgid getegid getrusage getrandom sysinfo "
	  "uname umask getcwd" },
	{ 0, "time gettimeofday clock_gettime clock_getres nanosleep clock_nanosleep "
	     "timerfd_create timerfd_settime" },
	{ 0, "poll ppoll pselect6 epoll_create1 epoll_ctl epoll_wait epoll_pwait eventfd2 pipe2" },
	{ 0, "read readv pread64 preadv preadv2 write writev pwrite64 pwritev pwritev2 sendfile "
	     "copy_file_range lseek close dup dup2 dup3 flock fsync fdatasync sync_file_range "
	     "ftruncate fallocate fadvise64 readahead fstat fstatfs fgetxattr getdents64" },
	{ 0, "openat openat2 access faccessat faccessat2 newfstatat statx statfs readlink "
	     "readlinkat" },
	{ 0, "accept4 sendto sendmsg recvfrom recvmsg getsockname getpeername getsockopt "
	     "setsockopt shutdown" },
	{ NEED_FOLDERS,
	  "mkdir mkdirat mknodat rmdir unlink unlinkat rename renameat renameat2 "
	  "link linkat symlinkat truncate chmod fchmod fchmodat fchmodat2 utimensat" },
	{ NEED_INTERNET, "bind listen accept connect" },
	{ NEED_OPERATOR, "socketpair sched_setaffinity fsetxattr fremovexattr" },
};

/* Neither TIOCSTI nor TIOCLINUX, which type on the user's terminal. */
static const unsigned int ioctls[] = {
	TCGETS,	 TCSETS,  TCSETSW,    TCSETSF,	    TIOCGPGRP, TIOCGWINSZ,   FIONREAD,
	FIONBIO, FICLONE, SIOCATMARK, SIOCGIFINDEX, TUNSETIFF, BLKGETSIZE64, BLKSSZGET,
};

/* Not F_SETOWN and F_SETSIG, which send any signal to another process. */
static const unsigned int fcntls[] = {
	F_DUPFD,     F_DUPFD_CLOEXEC, F_GETFD,	    F_SETFD,	  F_GETFL,     F_SETFL,
	F_GETLK,     F_SETLK,	      F_SETLKW,	    F_OFD_GETLK,  F_OFD_SETLK, F_OFD_SETLKW,
	F_ADD_SEALS, F_GET_SEALS,     F_GETPIPE_SZ, F_SETPIPE_SZ,
};

static const unsigned int prctls[] = { PR_SET_NAME, PR_GET_NAME, PR_SET_TIMERSLACK, PR_SET_VMA };

#define NEW_NAMESPACES                                                                 \
	(CLONE_NEWNS | CLONE_NEWCGROUP | CLONE_NEWUTS | CLONE_NEWIPC | CLONE_NEWUSER | \
	 CLONE_NEWPID | CLONE_NEWNET)

struct filter {
	scmp_filter_ctx context;
	int result; /* the first failure */
};

static void allow(struct filter *filter, int call, unsigned int nr_tests,
		  const struct scmp_arg_cmp *tests)
{
	filter->result = filter->result ?:
				 seccomp_rule_add_array(filter->context, SCMP_ACT_ALLOW, call,
							nr_tests, tests);
}

/* The kernel reads only the low half of these arguments. */
static struct scmp_arg_cmp is(unsigned int argument, unsigned int value)
{
	return SCMP_CMP(argument, SCMP_CMP_MASKED_EQ, UINT32_MAX, value);
}

static void allow_if(struct filter *filter, int call, struct scmp_arg_cmp test)
{
	allow(filter, call, 1, &test);
}

static void allow_names(struct filter *filter, const char *names)
{
	while (*names) {
		int len = (int)strcspn(names, " "), call;
		char name[32];

		snprintf(name, sizeof(name), "%.*s", len, names);
		call = seccomp_syscall_resolve_name(name);
		if (call != __NR_SCMP_ERROR)
			allow(filter, call, 0, NULL);
		names += len + !!names[len];
	}
}

static void allow_commands(struct filter *filter)
{
	for (size_t i = 0; i < ARRAY_SIZE(ioctls); i++)
		allow_if(filter, SCMP_SYS(ioctl), is(1, ioctls[i]));
	/* The module's have KVM's type. */
	allow_if(filter, SCMP_SYS(ioctl),
		 SCMP_A1(SCMP_CMP_MASKED_EQ, _IOC_TYPEMASK << _IOC_TYPESHIFT,
			 KVMIO << _IOC_TYPESHIFT));
	for (size_t i = 0; i < ARRAY_SIZE(fcntls); i++)
		allow_if(filter, SCMP_SYS(fcntl), is(1, fcntls[i]));
	for (size_t i = 0; i < ARRAY_SIZE(prctls); i++)
		allow_if(filter, SCMP_SYS(prctl), is(0, prctls[i]));
}

/* Threads, signals and limits: each of this process alone, but for suspending its job. */
static void allow_self(struct filter *filter)
{
	struct scmp_arg_cmp suspend[] = { is(0, 0), is(1, SIGTSTP) };

	allow_if(filter, SCMP_SYS(clone),
		 SCMP_A0(SCMP_CMP_MASKED_EQ, CLONE_THREAD | NEW_NAMESPACES, CLONE_THREAD));
	allow_if(filter, SCMP_SYS(tgkill), is(0, getpid()));
	allow_if(filter, SCMP_SYS(prlimit64), is(0, 0));
	allow(filter, SCMP_SYS(kill), ARRAY_SIZE(suspend), suspend);
}

static void allow_needs(struct filter *filter, unsigned int needs)
{
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		if (!(groups[i].need & ~needs))
			allow_names(filter, groups[i].names);
	}
	if (needs & NEED_INTERNET) {
		allow_if(filter, SCMP_SYS(socket), is(0, AF_INET));
		allow_if(filter, SCMP_SYS(socket), is(0, AF_INET6));
	}
	if (needs & NEED_OPERATOR)
		allow_if(filter, SCMP_SYS(socket), is(0, AF_UNIX));
}

int confine_calls(unsigned int needs)
{
	struct filter filter;

	if (prctl(PR_GET_SECCOMP, 0UL, 0UL, 0UL, 0UL) < 0)
		return 0;
	filter.context = seccomp_init(SCMP_ACT_ERRNO(ENOSYS));
	if (!filter.context)
		return -ENOMEM;
	/*
	 * Some kernels slow every load and store of a filtered process, to keep one part of it from
	 * another. No secret in this process is hidden from its guest.
	 */
	filter.result = seccomp_attr_set(filter.context, SCMP_FLTATR_CTL_SSB, 1) ?:
				seccomp_attr_set(filter.context, SCMP_FLTATR_API_SYSRAWRC, 1);
	allow_needs(&filter, needs);
	allow_commands(&filter);
	allow_self(&filter);
	filter.result = filter.result ?: seccomp_load(filter.context);
	seccomp_release(filter.context);
	return filter.result;
}
