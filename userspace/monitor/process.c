// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Starts a guest's process, and talks to it for as long as it lives. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "monitor/internal.h"

#define CONTROL_FILE "control"
#define LOCK_FILE "lock"
#define LOG_FILE "log"

#define RETRY_MS 5

struct request {
	struct request *next;
	uint64_t id;
	struct message *answer;
	enum {
		REQUEST_WAITING,
		REQUEST_ANSWERED,
		REQUEST_LOST,
	} outcome;
};

/* Through the descriptor, because the folder's own path may be too long for a socket's address. */
static struct sockaddr_un control_address(int folder_fd)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	snprintf(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d/" CONTROL_FILE,
		 folder_fd);
	return address;
}

/* A socket, or a negative errno. */
static int connect_control(int folder_fd)
{
	struct sockaddr_un address = control_address(folder_fd);
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), result;

	if (fd < 0)
		return -errno;
	if (!connect(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;
	result = -errno;
	close(fd);
	return result;
}

/* The process that holds the folder's lock, or 0. */
static pid_t lock_holder(int folder_fd)
{
	int fd = openat(folder_fd, LOCK_FILE, O_RDONLY | O_CLOEXEC);
	struct flock lock = { .l_type = F_WRLCK };
	bool held = fd >= 0 && !fcntl(fd, F_GETLK, &lock) && lock.l_type != F_UNLCK;

	if (fd >= 0)
		close(fd);
	return held ? lock.l_pid : 0;
}

/* Any other failure to connect, such as a full backlog, says nothing against the process. */
static bool nobody_listens(int result)
{
	return result == -ECONNREFUSED || result == -ENOENT;
}

bool process_listens(int folder_fd)
{
	int fd = connect_control(folder_fd);

	if (fd >= 0)
		close(fd);
	return !nobody_listens(fd);
}

void process_kill(const struct process *process)
{
	pid_t pid = process->child ? process->child : lock_holder(process->folder_fd);

	if (pid > 0)
		kill(pid, SIGKILL);
}

static void take_answer(struct process *process, const struct message *message)
{
	uint64_t id = message_number(message, "id");

	for (struct request *request = process->requests; request; request = request->next) {
		if (request->id == id) {
			memcpy(request->answer, message,
			       offsetof(struct message, data) + message->len);
			request->outcome = REQUEST_ANSWERED;
		}
	}
}

static void take_message(struct guest *guest, const struct message *message)
{
	struct process *process = guest->process;

	if (message_is(message, "ok") || message_is(message, "error")) {
		take_answer(process, message);
	} else if (message_is(message, "state")) {
		process->state = *message;
		process->greeted = true;
		guest_take_state(guest);
	} else if (message_is(message, "progress")) {
		guest->job.done = message_number(message, "done");
		guest->job.report_ms = now_ms();
		guest->job.total = message_number(message, "total");
	} else if (message_is(message, "reboot")) {
		guest_announce(guest, EVENT_REBOOTED, NULL);
	}
	pthread_cond_broadcast(&guest->monitor->changed);
}

static void converse(struct guest *guest, int connection)
{
	struct pollfd input = { .fd = connection, .events = POLLIN };
	struct process *process = guest->process;
	struct message message;
	int result;

	process->connection = connection;
	do {
		monitor_unlock(guest->monitor);
		poll(&input, 1, -1);
		result = message_receive(connection, &message, NULL);
		monitor_lock(guest->monitor);
		if (!result)
			take_message(guest, &message);
	} while (!result || result == -EAGAIN || result == -EINTR);
	process->connection = -1;
	close(connection);
	for (struct request *request = process->requests; request; request = request->next) {
		if (request->outcome == REQUEST_WAITING)
			request->outcome = REQUEST_LOST;
	}
	pthread_cond_broadcast(&guest->monitor->changed);
}

/* Until then it may hold its disks, which a restart needs. */
static void await_exit(struct guest *guest)
{
	struct process *process = guest->process;
	pid_t child = process->child;
	siginfo_t info = { 0 };

	if (!child) {
		while (lock_holder(process->folder_fd))
			monitor_sleep(guest->monitor, RETRY_MS);
		return;
	}
	/* It is reaped under the lock, so that process_kill() cannot hit an heir to its id. */
	monitor_unlock(guest->monitor);
	waitid(P_PID, child, &info, WEXITED | WNOWAIT);
	monitor_lock(guest->monitor);
	waitpid(child, NULL, 0);
	process->child = 0;
	if (info.si_code == CLD_KILLED || info.si_code == CLD_DUMPED)
		monitor_log("%s: its process died of signal %d", guest->name, info.si_status);
}

static void *watch(void *argument)
{
	struct guest *guest = argument;
	struct monitor *monitor = guest->monitor;
	int connection;

	monitor_lock(monitor);
	while (!nobody_listens(connection = connect_control(guest->process->folder_fd))) {
		if (connection >= 0)
			converse(guest, connection);
		monitor_sleep(monitor, RETRY_MS);
	}
	await_exit(guest);
	guest->process->gone = true;
	pthread_cond_broadcast(&monitor->changed);
	while (guest->busy || guest->process->requests)
		monitor_wait(monitor, &monitor->changed, NO_DEADLINE);
	guest->busy = true;
	guest_take_end(guest);
	guest_release(guest);
	monitor_unlock(monitor);
	return NULL;
}

/* Takes @folder_fd if it succeeds. */
static int begin_watching(struct guest *guest, struct domain *domain, int folder_fd, pid_t child,
			  struct error *error)
{
	struct process *process = calloc(1, sizeof(*process));
	struct message record;

	if (!process)
		return fail(error, "out of memory");
	if (message_load(folder_fd, START_FILE, &record) || !message_number(&record, "id") ||
	    message_number(&record, "id") > INT_MAX) {
		free(process);
		return fail(error, "the record of its start is missing or damaged");
	}
	if (start_detached("watch", watch, guest, error)) {
		free(process);
		return -1;
	}
	guest_hold(guest);
	process->folder_fd = folder_fd;
	process->child = child;
	process->connection = -1;
	process->start_paused = message_number(&record, "paused");
	process->start_time = now_ms();
	guest->process = process;
	guest->live = domain;
	guest->restored = !faccessat(folder_fd, PROTOCOL_RESUME_FILE, F_OK, 0);
	guest->id = (int)message_number(&record, "id");
	guest->state = child ? GUEST_STARTING : GUEST_BOOTED;
	if (guest->id > guest->monitor->last_id)
		guest->monitor->last_id = guest->id;
	return 0;
}

/* The child of a process with threads: only what is safe in a signal handler. */
static _Noreturn void become_guest(const char *program, char *folder, int folder_fd, int listener)
{
	static const char failure[] = "zassist: cannot run the guest's process\n";
	char *arguments[] = { "zassist", "guest", folder, NULL };
	int log = openat(folder_fd, LOG_FILE, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
	int null = open("/dev/null", O_RDONLY | O_CLOEXEC);
	struct flock lock = { .l_type = F_WRLCK };
	sigset_t none;

	sigemptyset(&none);
	if (setsid() >= 0 && !fchdir(folder_fd) && dup2(null, STDIN_FILENO) >= 0 &&
	    dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0 &&
	    dup2(listener, PROTOCOL_LISTEN_FD) >= 0 && !fcntl(PROTOCOL_LISTEN_FD, F_SETFD, 0)) {
		closefrom(PROTOCOL_LISTEN_FD + 1);
		signal(SIGPIPE, SIG_DFL);
		sigprocmask(SIG_SETMASK, &none, NULL);
		if (!fcntl(open(LOCK_FILE, O_RDWR | O_CREAT, 0600), F_SETLK, &lock))
			execv(program, arguments);
	}
	_exit(write(STDERR_FILENO, failure, sizeof(failure) - 1) < 0 ? 126 : 127);
}

/*
 * The socket listens before there is a process, so whenever the monitor dies, its successor learns
 * by connecting whether there is one.
 */
static pid_t fork_guest(struct guest *guest, int folder_fd)
{
	struct sockaddr_un address = control_address(folder_fd);
	int listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	char folder[PATH_MAX], uuid[UUID_TEXT_SIZE];
	pid_t child = -1;

	if (listener < 0)
		return -errno;
	snprintf(folder, sizeof(folder), "%s/guests/%s", guest->monitor->folder,
		 format_uuid(guest->uuid, uuid));
	unlinkat(folder_fd, CONTROL_FILE, 0);
	if (!bind(listener, (struct sockaddr *)&address, sizeof(address)) &&
	    !listen(listener, SOMAXCONN))
		child = fork();
	if (!child)
		become_guest(guest->monitor->program, folder, folder_fd, listener);
	if (child < 0)
		child = -errno;
	close(listener);
	return child;
}

/* Returns 0 or a negative errno. */
static int name_saved_state(int folder_fd, const struct launch *launch)
{
	struct message record;

	if (!launch->saved_path)
		return unlinkat(folder_fd, PROTOCOL_RESUME_FILE, 0) && errno != ENOENT ? -errno : 0;
	message_init(&record, "resume");
	message_add(&record, "path", "%s", launch->saved_path);
	return message_save(folder_fd, PROTOCOL_RESUME_FILE, &record);
}

static int spawn(struct guest *guest, struct domain *domain, const struct launch *launch,
		 int folder_fd, struct error *error)
{
	struct message record;
	pid_t child;
	int result;

	if (process_listens(folder_fd))
		return fail(error, "its process %d still runs, but could not be adopted",
			    lock_holder(folder_fd));
	if (folder_save_domain(folder_fd, domain, error))
		return -1;
	unlinkat(folder_fd, PROTOCOL_EXIT_FILE, 0);
	message_init(&record, "start");
	message_add(&record, "version", "%d", PROTOCOL_VERSION);
	message_add(&record, "id", "%d", guest->monitor->last_id % INT_MAX + 1);
	message_add(&record, "paused", "%d", launch->paused);
	result =
		name_saved_state(folder_fd, launch) ?: message_save(folder_fd, START_FILE, &record);
	child = result ? result : fork_guest(guest, folder_fd);
	if (child < 0)
		return fail(error, "cannot start a process: %s", strerror(-child));
	if (!begin_watching(guest, domain, folder_fd, child, error))
		return 0;
	kill(child, SIGKILL);
	waitpid(child, NULL, 0);
	return -1;
}

int process_spawn(struct guest *guest, struct domain *domain, const struct launch *launch,
		  struct error *error)
{
	int folder_fd = folder_open(guest->monitor, guest->uuid, true);

	if (folder_fd < 0)
		return fail(error, "cannot create a folder in %s/guests: %s",
			    guest->monitor->folder, strerror(-folder_fd));
	if (!spawn(guest, domain, launch, folder_fd, error))
		return 0;
	close(folder_fd);
	return -1;
}

int process_adopt(struct guest *guest, struct domain *domain, struct error *error)
{
	int folder_fd = folder_open(guest->monitor, guest->uuid, false);

	if (folder_fd < 0)
		return fail(error, "%s", strerror(-folder_fd));
	if (!begin_watching(guest, domain, folder_fd, 0, error))
		return 0;
	close(folder_fd);
	return -1;
}

static int send_request(struct process *process, struct message *message, int fd,
			struct error *error)
{
	uint64_t version = message_number(&process->state, "version");
	int result;

	if (process->connection < 0 || !process->greeted)
		return refuse(error, REFUSED_STATE, "the guest's process is not listening");
	if (version != PROTOCOL_VERSION)
		return fail(error, "the guest's process speaks version %" PRIu64 " of the protocol",
			    version);
	message_add(message, "id", "%" PRIu64, ++process->last_request);
	result = message_send(process->connection, message, fd);
	return result ? fail(error, "cannot send to the guest's process: %s", strerror(-result)) :
			0;
}

void process_tell(struct guest *guest, struct message *message)
{
	struct error unused;

	send_request(guest->process, message, -1, &unused);
}

int process_ask(struct guest *guest, struct message *message, int fd, uint64_t limit_ms,
		struct error *error)
{
	struct process *process = guest->process;
	struct request request = { .answer = message }, **link;
	uint64_t deadline = now_ms() + limit_ms;
	int result;

	if (!process)
		return refuse(error, REFUSED_STATE, "domain is not running");
	result = send_request(process, message, fd, error);
	if (result)
		return result;
	request.id = process->last_request;
	request.next = process->requests;
	process->requests = &request;
	while (request.outcome == REQUEST_WAITING &&
	       monitor_wait(guest->monitor, &guest->monitor->changed, deadline))
		;
	for (link = &process->requests; *link != &request;)
		link = &(*link)->next;
	*link = request.next;

	if (process->gone)
		pthread_cond_broadcast(&guest->monitor->changed);
	if (request.outcome == REQUEST_WAITING)
		return refuse(error, REFUSED_TIMEOUT, "the guest's process does not answer");
	if (request.outcome == REQUEST_LOST)
		return refuse(error, REFUSED_STATE, "the guest's process ended before it answered");
	return message_is(message, "ok") ? 0 : fail(error, "%s", message_text(message, "message"));
}
