// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The first process of the test machine. It mounts the host's files, loads zassist.ko, runs the
 * command that /job describes, unloads the module, and reports on the kernel's console.
 *
 * On the host, "init --tsc-khz" prints the rate of the time-stamp counter, which the machine shares.
 */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/reboot.h>
#include <net/if.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/swap.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
#include <x86intrin.h>

#define PAGE 4096
#define SWAP_DEVICE "/dev/vda"
#define KMEMLEAK "/sys/kernel/debug/kmemleak"

static int kmsg = -1;

/* run reads these lines. Their level passes the console's filter. */
static void __attribute__((format(printf, 1, 2))) report(const char *format, ...)
{
	char text[800], line[sizeof(text) + 16];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (write(kmsg, line, snprintf(line, sizeof(line), "<2>vm: %s\n", text)) < 0)
		_exit(1);
}

static void __attribute__((noreturn)) power_off(void)
{
	sync();
	reboot(LINUX_REBOOT_CMD_POWER_OFF);
	_exit(1);
}

static long must(long rc, const char *what)
{
	if (rc < 0) {
		report("%s: %s", what, strerror(errno));
		power_off();
	}
	return rc;
}

static int must_open(const char *path, int flags)
{
	return (int)must(open(path, flags | O_CLOEXEC), path);
}

/* The whole of a file, with a null after it. */
static char *slurp(const char *path, size_t *size)
{
	int fd = must_open(path, O_RDONLY);
	char *text = NULL;
	size_t used = 0;
	long got;

	do {
		char *larger = realloc(text, used + PAGE + 1);

		if (!larger)
			power_off();
		text = larger;
		got = must(read(fd, text + used, PAGE), path);
		used += got;
	} while (got);
	close(fd);
	text[used] = '\0';
	if (size)
		*size = used;
	return text;
}

/* A file of null-terminated strings, as a vector that is never freed. */
static char **slurp_strings(const char *path)
{
	size_t size, count = 0;
	char *text = slurp(path, &size);
	char **strings = calloc(size + 2, sizeof(*strings));

	if (!strings)
		power_off();
	strings[0] = text;
	for (char *at = text; at < text + size; at += strlen(at) + 1)
		strings[count++] = at;
	return strings;
}

static void mount_at(const char *source, const char *path, const char *type, const char *options)
{
	mkdir(path, 0755);
	must(mount(source, path, type, 0, options), path);
}

static void load_module(const char *path)
{
	int fd = must_open(path, O_RDONLY);

	must(syscall(SYS_finit_module, fd, "", 0), path);
	close(fd);
}

static void load_drivers(void)
{
	glob_t found;

	if (glob("/modules/*.ko", 0, NULL, &found))
		return;
	for (size_t i = 0; i < found.gl_pathc; i++)
		load_module(found.gl_pathv[i]);
	globfree(&found);
}

/*
 * The first memory control group makes the kernel patch its page allocator. QEMU can keep the
 * breakpoint that this uses if the other processor runs there, so it is done while that one idles.
 */
static void start_memory_accounting(void)
{
	int fd = open("/sys/fs/cgroup/cgroup.subtree_control", O_WRONLY | O_CLOEXEC);

	if (fd < 0)
		return;
	if (write(fd, "+memory", strlen("+memory")) > 0)
		mkdir("/sys/fs/cgroup/first", 0755);
	close(fd);
}

static void enter_host_files(void)
{
	mount_at("host", "/host", "9p", "trans=virtio,version=9p2000.L,msize=512000,cache=loose");
	must(chdir("/host"), "/host");
	must(mount(".", "/", NULL, MS_MOVE, NULL), "moving the root");
	must(chroot("."), "chroot");
	mount_at("dev", "/dev", "devtmpfs", NULL);
	mount_at("shm", "/dev/shm", "tmpfs", "size=90%");
	mount_at("proc", "/proc", "proc", NULL);
	mount_at("sys", "/sys", "sysfs", NULL);
	mount_at("debug", "/sys/kernel/debug", "debugfs", NULL);
	/* The debug kernel has neither of these. */
	mount("trace", "/sys/kernel/tracing", "tracefs", 0, NULL);
	mount("cgroup", "/sys/fs/cgroup", "cgroup2", 0, NULL);
	start_memory_accounting();
	mount_at("pts", "/dev/pts", "devpts", NULL);
	must(symlink("/proc/self/fd", "/dev/fd"), "/dev/fd");
	must(symlink("fd/0", "/dev/stdin"), "/dev/stdin");
	must(symlink("fd/1", "/dev/stdout"), "/dev/stdout");
	must(symlink("fd/2", "/dev/stderr"), "/dev/stderr");
}

/* Devices appear a moment after their drivers. */
static int await_device(const char *path, int flags)
{
	for (int tries = 0; tries < 3000; tries++) {
		int fd = open(path, flags | O_CLOEXEC);

		if (fd >= 0)
			return fd;
		usleep(10000);
	}
	return must_open(path, flags);
}

static void start_swap(void)
{
	int fd = await_device(SWAP_DEVICE, O_RDWR);
	uint32_t header[PAGE / sizeof(uint32_t)] = { 0 };
	static const char magic[10] = "SWAPSPACE2";

	/* The version and the last page follow 1 KiB of boot block. */
	header[256] = 1;
	header[257] = must(lseek(fd, 0, SEEK_END), SWAP_DEVICE) / PAGE - 1;
	memcpy((char *)header + PAGE - sizeof(magic), magic, sizeof(magic));
	must(pwrite(fd, header, PAGE, 0), SWAP_DEVICE);
	close(fd);
	must(swapon(SWAP_DEVICE, 0), "swapon");
}

static void start_loopback(void)
{
	struct ifreq request = { .ifr_name = "lo", .ifr_flags = IFF_UP | IFF_LOOPBACK };
	int fd = socket(AF_INET, SOCK_DGRAM, 0);

	if (fd < 0) /* the debug kernel has no IP */
		return;
	must(ioctl(fd, SIOCSIFFLAGS, &request), "lo");
	close(fd);
}

static void check_clock(void)
{
	char *name =
		slurp("/sys/devices/system/clocksource/clocksource0/current_clocksource", NULL);

	if (strncmp(name, "tsc", 3) != 0)
		report("the clock source is %s", name);
	free(name);
}

static int open_port(int stream)
{
	char pattern[32];
	glob_t found;
	int fd;

	snprintf(pattern, sizeof(pattern), "/dev/vport*p%d", stream + 1);
	for (int tries = 0; glob(pattern, 0, NULL, &found); tries++) {
		errno = ENODEV;
		must(tries < 3000 ? usleep(10000) : -1, pattern);
	}
	fd = await_device(found.gl_pathv[0], O_RDWR);
	globfree(&found);
	return fd;
}

static void __attribute__((noreturn)) copy(int from, int to)
{
	static char buffer[32768];
	long got, put;

	while ((got = read(from, buffer, sizeof(buffer))) > 0)
		for (long done = 0; done < got; done += put) {
			put = write(to, buffer + done, got - done);
			if (put < 0)
				_exit(1);
		}
	_exit(0);
}

/*
 * Returns the command's end of a pipe that a new process connects to the port of a standard
 * stream. A port itself would not do: it opens only once, and programs reopen /dev/stdout.
 */
static int relay(int stream)
{
	int port = open_port(stream), ends[2];
	bool input = stream == STDIN_FILENO;

	must(pipe2(ends, O_CLOEXEC), "pipe");
	if (!must(fork(), "fork")) {
		signal(SIGTERM, input ? SIG_DFL : SIG_IGN);
		dup2(input ? port : ends[0], STDIN_FILENO);
		dup2(input ? ends[1] : port, STDOUT_FILENO);
		close_range(STDERR_FILENO, ~0U, 0);
		copy(STDIN_FILENO, STDOUT_FILENO);
	}
	close(port);
	close(ends[input]);
	return ends[!input];
}

/* Ends every other process. The relays ignore the first signal, and end with their pipes. */
static void end_the_rest(void)
{
	kill(-1, SIGTERM);
	for (int tries = 0; waitpid(-1, NULL, WNOHANG) >= 0; tries++) {
		if (tries == 1000)
			kill(-1, SIGKILL);
		usleep(5000);
	}
}

static int run_command(const char *folder, char **argv, char **environment)
{
	int streams[3], status = 0;
	long command;

	for (int i = 0; i < 3; i++)
		streams[i] = relay(i);
	command = must(fork(), "fork");
	if (!command) {
		for (int i = 0; i < 3; i++)
			dup2(streams[i], i);
		setsid();
		environ = environment;
		if (!chdir(folder))
			execvp(*argv, argv);
		status = errno;
		dprintf(STDERR_FILENO, "vm: %s: %s\n", *argv, strerror(status));
		_exit(status == ENOENT ? 127 : 126);
	}
	for (int i = 0; i < 3; i++)
		close(streams[i]);
	while (must(wait(&status), "wait") != command)
		continue;
	end_the_rest();
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static long vm_statistic(const char *name)
{
	char *text = slurp("/proc/vmstat", NULL), *at = strstr(text, name);
	long value = at ? strtol(at + strlen(name), NULL, 10) : -1;

	free(text);
	return value;
}

static void check_pins(void)
{
	long pinned;

	free(slurp("/proc/sys/vm/stat_refresh", NULL));
	pinned = vm_statistic("nr_foll_pin_acquired") - vm_statistic("nr_foll_pin_released");
	if (pinned)
		report("%ld pages are still pinned", pinned);
}

/* kmemleak passes over objects that are under 5 s old, or that changed since its last scan. */
static void check_leaks(void)
{
	char *text;
	int fd;

	if (access(KMEMLEAK, F_OK))
		return;
	sleep(6);
	fd = must_open(KMEMLEAK, O_WRONLY);
	for (int i = 0; i < 2; i++)
		must(write(fd, "scan", 4), KMEMLEAK);
	close(fd);
	text = slurp(KMEMLEAK, NULL);
	for (char *line = strtok(text, "\n"); line; line = strtok(NULL, "\n"))
		report("%s", line);
	free(text);
}

/* A dead process's address space, and so its VM, may be left to a kernel thread. */
static void unload_module(void)
{
	for (int tries = 0; syscall(SYS_delete_module, "zassist", O_NONBLOCK); tries++)
		must(errno == EWOULDBLOCK && tries < 500 ? usleep(10000) : -1, "unloading zassist");
}

/* Reads both clocks at one instant, as nearly as the scheduler allows. */
static double read_clocks(uint64_t *ticks)
{
	struct timespec now;

	do {
		*ticks = __rdtsc();
		clock_gettime(CLOCK_MONOTONIC_RAW, &now);
	} while (__rdtsc() - *ticks > 100000);
	return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static int print_tsc_khz(void)
{
	uint64_t first, last;
	double start = read_clocks(&first), end;

	usleep(50000);
	end = read_clocks(&last);
	printf("%.0f\n", (double)(last - first) / (end - start));
	return 0;
}

int main(int argc, char **argv)
{
	static char **command, **environment, *folder;
	int status;

	if (argc == 2 && !strcmp(argv[1], "--tsc-khz"))
		return print_tsc_khz();
	if (getpid() != 1) {
		fputs("init: this runs only as the first process of selftests/vm/run\n", stderr);
		return 2;
	}

	mount_at("dev", "/dev", "devtmpfs", NULL);
	kmsg = must_open("/dev/kmsg", O_WRONLY);
	load_drivers();
	report("start");
	load_module("/zassist.ko");
	folder = slurp("/job/folder", NULL);
	command = slurp_strings("/job/command");
	environment = slurp_strings("/job/environment");
	enter_host_files();
	start_swap();
	start_loopback();

	status = run_command(folder, command, environment);
	check_clock();
	unload_module();
	check_pins();
	check_leaks();
	sync();
	report("exit %d", status);
	power_off();
}
