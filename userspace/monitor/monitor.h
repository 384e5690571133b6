/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * All the guests of one state folder.
 *
 * One lock covers everything here, and every function is called under it unless it says otherwise.
 * A function that talks to a guest's process drops the lock while it waits, so one guest that does
 * not answer delays nobody else. A caller therefore holds a reference to the guest, and reads its
 * fields afresh after each call. Changes to one guest take turns.
 */
#ifndef MONITOR_MONITOR_H
#define MONITOR_MONITOR_H

#include <pthread.h>
#include <sys/types.h>

#include "config/domain.h"
#include "machine/protocol.h"

#define MONITOR_MAX_GUESTS 4096

/* What a function returns, besides 0 and the -1 of fail(), when it sets its error. */
enum refusal {
	REFUSED_STATE = -2, /* the guest is not in a state for that */
	REFUSED_ARGUMENT = -3,
	REFUSED_XML = -4,
	REFUSED_NO_GUEST = -5,
	REFUSED_TIMEOUT = -6,
};

#define refuse(error, why, ...) (error_format(error, __VA_ARGS__), why)

enum guest_state {
	GUEST_NEVER_RUN,
	GUEST_SHUT_DOWN,
	GUEST_DESTROYED,
	GUEST_CRASHED,
	GUEST_FAILED,
	GUEST_SAVED,
	/* From here on it has a process. */
	GUEST_STARTING,
	GUEST_PAUSED,
	GUEST_DISPLACED, /* paused until there is a processor for it */
	GUEST_BOOTED,
	GUEST_RESUMED,
};

/* The paper's times: from the request to the end, and the part in which no CPU ran. */
struct creep_times {
	uint64_t total_ns;
	uint64_t freeze_ns;
};

/* A save that is under way. */
struct job_progress {
	bool active;
	uint64_t start_ms;
	uint64_t done, total; /* bytes */
	uint64_t report_ms; /* when the process last told those, which other long commands do too */
};

struct guest {
	struct guest *next;
	struct monitor *monitor;
	unsigned int references;
	char name[GUEST_MAX_NAME + 1];
	uint8_t uuid[UUID_SIZE];

	struct domain *defined; /* its directory entry; NULL if it is transient */
	bool autostart;

	struct domain *live; /* what its process runs; NULL if it has none */
	struct process *process;
	int id; /* of this run, or -1 */
	enum guest_state state;
	bool native;
	enum vmm_backend backend;
	bool restored; /* this run began from a saved state */
	cpu_set_t processors[VMM_MAX_CPUS]; /* where each CPU may run */
	struct creep_times creep_in, creep_out; /* the latest */

	struct lane *lane; /* the dispatcher's, for this run; or NULL */

	bool busy; /* a change is under way */
	struct job_progress job;
	cpu_set_t reserved; /* for a creep-out that is under way */
	cpu_set_t helpers; /* in native mode, where its other threads were last sent */
	uint64_t pause_time; /* when its grace ends, if it has been warned */
	unsigned int short_lives; /* automatic restarts in a row that did not last */
};

enum event_kind {
	EVENT_DEFINED,
	EVENT_REDEFINED,
	EVENT_UNDEFINED,
	EVENT_STARTED,
	EVENT_STATE, /* to guest->state */
	EVENT_PANICKED,
	EVENT_REBOOTED,
	EVENT_ATTACHED, /* @device */
	EVENT_DETACHED,
};

struct event {
	enum event_kind kind;
	const struct guest *guest;
	const char *device;
};

/* Is told of each event under the lock, which it must not drop. */
struct observer {
	struct observer *next;
	void (*notify)(struct observer *observer, const struct event *event);
};

struct monitor_options {
	const char *folder;
	gid_t group; /* that may use the sockets; or -1 */
	cpu_set_t processors; /* empty for all that the monitor itself may use */
	unsigned int grace_seconds;
};

struct monitor {
	struct monitor_options options;
	char *folder; /* absolute */
	char *program;
	int folder_fd, directory_fd, guests_fd, saved_fd;

	pthread_mutex_t lock;
	pthread_cond_t changed; /* an answer, a guest's state, or whether it is busy */
	pthread_cond_t grace_changed;
	struct guest *guests; /* by name */
	struct observer *observers;
	struct dispatcher *dispatcher;
	int last_id;
	bool closing; /* the guests are being saved, and no more may start */
};

/*
 * Takes the state folder, reads the directory and adopts the guests that still run. The monitor
 * lasts as long as the process; it is made to be killed at any moment. Without the lock.
 */
struct monitor *monitor_open(const struct monitor_options *options, struct error *error);
void monitor_autostart(struct monitor *monitor);

void monitor_lock(struct monitor *monitor);
void monitor_unlock(struct monitor *monitor);
void monitor_observe(struct monitor *monitor, struct observer *observer);
void monitor_log(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For a thread that nobody joins. */
int start_detached(const char *name, void *(*run)(void *), void *argument, struct error *error);

/* These give no reference. */
struct guest *monitor_find_name(struct monitor *monitor, const char *name);
struct guest *monitor_find_uuid(struct monitor *monitor, const uint8_t uuid[UUID_SIZE]);

struct guest *guest_hold(struct guest *guest);
void guest_release(struct guest *guest);

/* Whether it is defined or has a process. A guest that is neither lingers only for references. */
static inline bool guest_exists(const struct guest *guest)
{
	return guest->defined || guest->live;
}

static inline bool guest_running(const struct guest *guest)
{
	return guest->state >= GUEST_BOOTED;
}

static inline const struct domain *guest_domain(const struct guest *guest)
{
	return guest->live ? guest->live : guest->defined;
}

/* What a change or a query is about. Neither bit means the process if there is one. */
#define SCOPE_LIVE 1U
#define SCOPE_DEFINITION 2U

/* Sets at least one bit, and checks that the guest has what the bits ask for. */
int guest_resolve_scope(const struct guest *guest, unsigned int *scope, struct error *error);

/* The first two give a reference to the guest. */
int monitor_define(struct monitor *monitor, const char *xml, struct guest **guest,
		   struct error *error);
int monitor_create(struct monitor *monitor, const char *xml, bool paused, struct guest **guest,
		   struct error *error);
int guest_undefine(struct guest *guest, struct error *error);
int guest_set_autostart(struct guest *guest, bool autostart, struct error *error);

/* It resumes from its managed save, if it has one. */
int guest_start(struct guest *guest, bool paused, struct error *error);
int guest_pause(struct guest *guest, struct error *error);
int guest_resume(struct guest *guest, struct error *error);
int guest_shut_down(struct guest *guest, struct error *error);
int guest_reboot(struct guest *guest, struct error *error);
int guest_reset(struct guest *guest, struct error *error);
int guest_destroy(struct guest *guest, struct error *error);

/* Sets *@fd to a stream socket. */
int guest_open_console(struct guest *guest, bool force, int *fd, struct error *error);

#define UNCHANGED (-1)

struct mode_change {
	int native; /* false, true or UNCHANGED */
	int backend; /* an enum vmm_backend or UNCHANGED */
	struct creep_times times; /* the result; zeros if there was nothing to do */
};

int guest_change_mode(struct guest *guest, struct mode_change *change, unsigned int scope,
		      struct error *error);
int guest_pin(struct guest *guest, unsigned int cpu, const cpu_set_t *set, unsigned int scope,
	      struct error *error);

/* @xml is the device's element. */
int guest_attach(struct guest *guest, const char *xml, unsigned int scope, struct error *error);
int guest_detach(struct guest *guest, const char *xml, unsigned int scope, struct error *error);

struct guest_stats {
	unsigned int nr_cpus;
	struct cpu_stats {
		uint64_t time_ns;
		pid_t thread;
		bool running;
	} cpus[VMM_MAX_CPUS];
	uint64_t time_ns; /* of them all */
	struct message answer;
};

enum disk_counter {
	COUNT_READS,
	COUNT_BYTES_READ,
	COUNT_WRITES,
	COUNT_BYTES_WRITTEN,
	COUNT_FLUSHES,
	COUNT_ERRORS,
	NR_COUNTERS,
};

enum network_counter {
	COUNT_PACKETS_IN,
	COUNT_BYTES_IN,
	COUNT_PACKETS_OUT,
	COUNT_BYTES_OUT,
};

/* On failure, @stats has no CPUs and no devices. */
int guest_read_stats(struct guest *guest, struct guest_stats *stats, struct error *error);
/* False if the device has no counters. */
bool stats_of_device(const struct guest_stats *stats, const struct device_config *device,
		     uint64_t counters[NR_COUNTERS]);
/* The host processor that the CPU last ran on, or -1. */
int stats_last_processor(const struct cpu_stats *cpu);

/*
 * Runs an operator command, for @guest or, if that is NULL, for all guests or the one that the line
 * names first. Sets *@text to the output, for the caller to free.
 */
int monitor_command(struct monitor *monitor, struct guest *guest, const char *line, char **text,
		    struct error *error);

#endif
