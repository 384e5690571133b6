// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The life of a guest's process, and its connections. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "config/domain.h"
#include "machine/internal.h"
#include "machine/process/process.h"
#include "machine/process/server.h"
#include "machine/units/spooler.h"

enum {
	FD_LISTENER,
	FD_SIGNALS,
	FD_MACHINE,
	FD_CLERK,
	FD_RELAY,
	FD_PEERS = FD_RELAY + RELAY_FDS,
	NR_FDS = FD_PEERS + MAX_PEERS,
};

static void drop(struct peer *peer)
{
	close(peer->socket);
	peer->serial = 0;
}

static void tell(struct peer *peer, const struct message *message)
{
	if (peer->serial && message_send(peer->socket, message, -1))
		drop(peer);
}

static void tell_all(struct server *server, const struct message *message)
{
	for (unsigned int i = 0; i < MAX_PEERS; i++)
		tell(&server->peers[i], message);
}

static bool has_ended(const struct message *state)
{
	return !strcmp(message_text(state, "state"), "ended");
}

/* The end is announced only when the guest has let go of its disks. */
static void announce_changes(struct server *server)
{
	struct machine *machine = server->machine;
	struct message notice;
	uint64_t reboots;

	pthread_mutex_lock(&machine->lock);
	reboots = machine->control.reboots;
	pthread_mutex_unlock(&machine->lock);
	for (message_init(&notice, "reboot"); server->reboots < reboots; server->reboots++)
		tell_all(server, &notice);
	if (describe_progress(server, &notice))
		tell_all(server, &notice);

	describe_state(server, &notice);
	if (notice.len == server->state.len && !memcmp(notice.data, server->state.data, notice.len))
		return;
	server->state = notice;
	if (!has_ended(&notice))
		tell_all(server, &notice);
}

static void answer(struct server *server, struct job *jobs)
{
	while (jobs) {
		struct job *job = jobs;

		for (unsigned int i = 0; i < MAX_PEERS; i++) {
			if (server->peers[i].serial == job->peer)
				tell(&server->peers[i], &job->answer);
		}
		if (job->passed_fd >= 0)
			close(job->passed_fd);
		jobs = job->next;
		server->nr_jobs--;
		free(job);
	}
}

static void announce_and_answer(struct server *server, struct job *jobs)
{
	announce_changes(server);
	if (has_ended(&server->state))
		jobs_append(&server->last_jobs, jobs);
	else
		answer(server, jobs);
}

static void take_request(struct server *server, struct peer *peer)
{
	struct job *job = malloc(sizeof(*job));
	int result = job ? message_receive(peer->socket, &job->request, &job->passed_fd) : -ENOMEM;
	enum request_pace pace;

	if (result) {
		free(job);
		if (result != -EAGAIN)
			drop(peer);
		return;
	}
	job->next = NULL;
	job->server = server;
	job->peer = peer->serial;
	server->nr_jobs++;
	pace = job_classify(job);
	if (pace == PACE_SLOW) {
		clerk_submit(&server->clerk, job);
		return;
	}
	job_run(job);
	if (pace == PACE_LAST)
		jobs_append(&server->last_jobs, job);
	else
		announce_and_answer(server, job);
}

/* False if nobody was waiting. One too many is turned away. */
static bool admit(struct server *server, bool greet)
{
	int socket = accept4(PROTOCOL_LISTEN_FD, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);

	if (socket < 0)
		return false;
	for (struct peer *peer = server->peers; peer < server->peers + MAX_PEERS; peer++) {
		if (peer->serial)
			continue;
		*peer = (struct peer){ socket, ++server->last_serial };
		if (greet)
			tell(peer, &server->state);
		return true;
	}
	close(socket);
	return true;
}

static void take_signal(struct server *server)
{
	struct signalfd_siginfo info;

	if (read(server->signal_fd, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo == SIGTERM)
		machine_shut_down(server->machine);
	else
		machine_stop(server->machine);
}

static void wait_and_act(struct server *server)
{
	struct pollfd fds[NR_FDS] = {
		[FD_LISTENER] = { .fd = PROTOCOL_LISTEN_FD, .events = POLLIN },
		[FD_SIGNALS] = { .fd = server->signal_fd, .events = POLLIN },
		[FD_MACHINE] = { .fd = machine_event_fd(server->machine), .events = POLLIN },
		[FD_CLERK] = { .fd = server->clerk.done_fd, .events = POLLIN },
	};
	int limit = relay_prepare(&server->relay, server->machine, fds + FD_RELAY);
	eventfd_t count;

	for (unsigned int i = 0; i < MAX_PEERS; i++) {
		bool heard = server->peers[i].serial && server->nr_jobs < MAX_JOBS;

		fds[FD_PEERS + i] =
			(struct pollfd){ heard ? server->peers[i].socket : -1, POLLIN, 0 };
	}
	if (poll(fds, NR_FDS, limit) <= 0)
		return;
	relay_act(&server->relay, server->machine, fds + FD_RELAY);
	if (fds[FD_SIGNALS].revents)
		take_signal(server);
	if (fds[FD_MACHINE].revents && !eventfd_read(fds[FD_MACHINE].fd, &count))
		announce_changes(server);
	if (fds[FD_CLERK].revents)
		announce_and_answer(server, clerk_collect(&server->clerk));
	for (unsigned int i = 0; i < MAX_PEERS; i++) {
		if (fds[FD_PEERS + i].revents && server->peers[i].serial)
			take_request(server, &server->peers[i]);
	}
	if (fds[FD_LISTENER].revents && !has_ended(&server->state))
		admit(server, true);
}

static int catch_signals(struct server *server, struct error *error)
{
	sigset_t set;

	signal(SIGPIPE, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	sigemptyset(&set);
	sigaddset(&set, SIGTERM);
	sigaddset(&set, SIGINT);
	sigprocmask(SIG_BLOCK, &set, NULL);
	server->signal_fd = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
	return server->signal_fd < 0 ?
		       fail(error, "cannot create a signalfd: %s", strerror(errno)) :
		       0;
}

static int read_definition(struct server *server, const char *folder, struct error *error)
{
	char *path;
	int result;

	if (asprintf(&path, "%s/%s", folder, PROTOCOL_DEFINITION_FILE) < 0)
		return fail(error, "out of memory");
	result = domain_load(path, &server->config, error) ?:
			 device_list_complete(server->config.devices, error);
	free(path);
	return result;
}

static int build(struct server *server, const char *folder, struct error *error)
{
	struct console_port port = { .raw_terminal = true };
	struct machine *machine;

	if (relay_open(&server->relay, error) || catch_signals(server, error) ||
	    read_definition(server, folder, error) || spooler_open(&server->config, error))
		return -1;
	port.fd = server->relay.pipe[1];
	machine = server->machine = create_or_resume(server, &port, error);
	if (!machine)
		return -1;
	strcpy(server->pause_reason, "new");
	pthread_mutex_lock(&machine->lock);
	bus_set_direct(machine->bus, false);
	machine_hold(machine, HOLD_PAUSE);
	pthread_mutex_unlock(&machine->lock);
	machine_start(machine);
	server->cp = cp_create(machine, CP_UNDER_MONITOR, error);
	if (!server->cp)
		return -1;
	cp_set_progress(server->cp, (struct progress){ note_progress, server });
	return clerk_start(&server->clerk, error);
}

static void serve(struct server *server)
{
	announce_changes(server);
	while (!has_ended(&server->state))
		wait_and_act(server);
	clerk_stop(&server->clerk);
	announce_and_answer(server, clerk_collect(&server->clerk));
	relay_drain(&server->relay, server->machine);
}

static void take_leave(struct server *server)
{
	int result;

	cp_destroy(server->cp);
	if (server->machine)
		machine_destroy(server->machine);
	spooler_close();
	relay_close(&server->relay);
	result = message_save(server->folder_fd, PROTOCOL_EXIT_FILE, &server->state);
	if (result)
		fprintf(stderr, "zassist: cannot write the file '%s': %s\n", PROTOCOL_EXIT_FILE,
			strerror(-result));
	for (unsigned int i = 0; i < MAX_PEERS && admit(server, false); i++)
		continue;
	tell_all(server, &server->state);
	answer(server, server->last_jobs);

	/* With a request unread, closing would take the last messages away from the peer. */
	for (struct peer *peer = server->peers; peer < server->peers + MAX_PEERS; peer++) {
		if (!peer->serial)
			continue;
		shutdown(peer->socket, SHUT_RD);
		while (recv(peer->socket, NULL, 0, MSG_DONTWAIT | MSG_TRUNC) > 0)
			continue;
	}
}

static int check_listener(struct error *error)
{
	socklen_t len = sizeof(int);
	int listens = 0;

	if (getsockopt(PROTOCOL_LISTEN_FD, SOL_SOCKET, SO_ACCEPTCONN, &listens, &len) || !listens)
		return fail(error,
			    "descriptor %d does not listen; it is the monitor that runs this",
			    PROTOCOL_LISTEN_FD);
	fcntl(PROTOCOL_LISTEN_FD, F_SETFD, FD_CLOEXEC);
	fcntl(PROTOCOL_LISTEN_FD, F_SETFL, O_NONBLOCK);
	return 0;
}

int process_run(const char *folder, struct error *error)
{
	static struct server server;
	const char *cause;

	if (check_listener(error))
		return -1;
	server.folder_fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (server.folder_fd < 0)
		return fail(error, "%s: %s", folder, strerror(errno));
	guest_config_init(&server.config);
	if (build(&server, folder, error))
		describe_stillborn(error, &server.state);
	else
		serve(&server);
	take_leave(&server);
	guest_config_free(&server.config);
	cause = message_next(&server.state, "message", NULL);
	return cause ? fail(error, "%s", cause) : 0;
}
