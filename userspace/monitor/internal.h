/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the parts of the monitor share. The state folder holds:
 *
 *	lock			locked by the monitor
 *	directory/UUID.xml	a definition
 *	guests/UUID/		the folder of the control protocol, with these besides:
 *		control		the socket on which the process listens
 *		lock		locked by the process, which gives its id for as long as it lives
 *		log		its standard output and error
 *		start		a message that the monitor leaves for its successors
 *		save.xml	a definition that was given for a save
 *	saved/UUID		a managed save
 *	saved/UUID.used		the same once it is resumed: the next one is an update of it
 *	saved/UUID.auto		says that the next monitor is to resume it
 *	shared/, systems/, temporary/	the other pools of store/pool.h
 *
 * No guest's name is ever part of a path.
 */
#ifndef MONITOR_INTERNAL_H
#define MONITOR_INTERNAL_H

#include "config/clock.h"
#include "monitor/saving.h"

#define NO_DEADLINE UINT64_MAX

/* How long a process has to answer: a question, a change, and one that may touch all its storage. */
#define QUERY_MS 5000
#define CHANGE_MS 30000
#define SLOW_CHANGE_MS 600000

/* Drops the lock until @condition is signalled. False, at once, if now_ms() is past @deadline. */
bool monitor_wait(struct monitor *monitor, pthread_cond_t *condition, uint64_t deadline);
void monitor_sleep(struct monitor *monitor, uint64_t ms);
void guest_announce(const struct guest *guest, enum event_kind kind, const char *device);

/*
 * A reference to the guest with @domain's identity, which is new if there is none. Replaces a
 * domain that has no UUID with one that has.
 */
int monitor_enrol(struct monitor *monitor, struct domain **domain, struct guest **guest,
		  struct error *error);

/* Waits for the guest's turn. Until guest_end_change(), its domains are the caller's to replace. */
int guest_begin_change(struct guest *guest, struct error *error);
/* The same, and then guest_resolve_scope(). */
int guest_begin_scoped_change(struct guest *guest, unsigned int *scope, struct error *error);
/* Returns @result. */
int guest_end_change(struct guest *guest, int result);

/* Calls @each for the UUID of every entry of the folder that is named UUID and then @suffix. */
void for_each_uuid(struct monitor *monitor, int folder_fd, const char *suffix,
		   void (*each)(struct monitor *monitor, const uint8_t uuid[UUID_SIZE]));

void directory_load(struct monitor *monitor);
/* Takes @domain, even if it fails; or is a failure with @error already set if that is NULL. */
int guest_redefine(struct guest *guest, struct domain *domain, struct error *error);
/* The same for guest->live, which is kept in the guest's folder. */
int guest_update_live(struct guest *guest, struct domain *domain, struct error *error);

/* Replaces *@domain with one that has disks in the place of links. */
int resolve_links(struct monitor *monitor, struct domain **domain, struct error *error);
/* Refuses a minidisk that covers a part of another, in this domain or in the directory. */
int check_extents(struct monitor *monitor, const struct domain *domain, struct error *error);

/* The monitor's end of a guest's process. A thread watches it from its start to its end. */
struct process {
	int folder_fd;
	pid_t child; /* 0 if it was adopted */
	int connection; /* or -1 */
	bool greeted; /* @state is valid */
	bool gone;
	bool destroying;
	bool start_paused;
	uint64_t start_time;
	uint64_t last_request;
	struct request *requests; /* that wait for an answer */
	struct message state; /* the latest notice */
};

/* How a run begins. */
struct launch {
	bool paused;
	const char *saved_path; /* or NULL, to load the guest */
};

/* Each of these two takes @domain as guest->live if it succeeds. */
int process_spawn(struct guest *guest, struct domain *domain, const struct launch *launch,
		  struct error *error);
int process_adopt(struct guest *guest, struct domain *domain, struct error *error);
/* Whether the process that had this folder is still there. */
bool process_listens(int folder_fd);
void process_kill(const struct process *process);

/* Sends @message, with @fd unless that is -1, and replaces it with the answer. */
int process_ask(struct guest *guest, struct message *message, int fd, uint64_t limit_ms,
		struct error *error);
/* Waits for no answer: the next notice of its state tells what came of it. */
void process_tell(struct guest *guest, struct message *message);

#define START_FILE "start"

/* A descriptor of the guest's folder, or a negative errno. */
int folder_open(struct monitor *monitor, const uint8_t uuid[UUID_SIZE], bool create);
void folder_remove(struct monitor *monitor, const uint8_t uuid[UUID_SIZE]);
int folder_save_domain(int folder_fd, const struct domain *domain, struct error *error);

/* For the thread that watches the process. The last, in the guest's turn, which it ends. */
void guest_take_state(struct guest *guest);
void guest_take_end(struct guest *guest);

/* What a process that is gone has left to tell of its end. */
enum guest_state read_ending(int folder_fd, struct error *why, bool *announced);

/* In the guest's turn: gives a new process its mode and processors, and lets it go or ends it. */
int guest_finish_start(struct guest *guest, struct error *error);
void monitor_adopt_guests(struct monitor *monitor);

/* Takes @domain, which may be NULL after a failure. Ends the guest's turn. */
int guest_launch(struct guest *guest, struct domain *domain, const struct launch *launch,
		 struct error *error);
/* Takes @domain, and gives a reference to the guest, which need not be in the directory. */
int monitor_launch(struct monitor *monitor, struct domain *domain, const struct launch *launch,
		   struct guest **guest, struct error *error);
/* Waits until the run with this id is over. The caller has not the guest's turn. */
bool guest_await_end(struct guest *guest, int id, uint64_t limit_ms);

#define SAVED_FOLDER "saved"

/* In the guest's turn, which it ends: starts it from its managed save. */
int managed_resume(struct guest *guest, bool paused, struct error *error);
/* Its CPUs are about to run, so a managed save that it was resumed from is out of date. */
void managed_spend(struct guest *guest);
/* Removes what is left of a managed save that has been resumed. */
void managed_tidy(struct guest *guest);
/* Resumes the guests that the last monitor saved as it ended. */
void managed_resume_all(struct monitor *monitor);

/* The definition in a saved state, and whether it was paused. It drops the lock. */
struct domain *read_saved_domain(struct monitor *monitor, const char *path, bool *paused,
				 struct error *error);

/* In the guest's turn, which it ends. @request has the fields that name the file. */
int guest_send_save(struct guest *guest, struct message *request, enum resume_as how, bool end,
		    struct error *error);

/* The words with which the monitor pauses a guest. */
#define PAUSED_NEW "new"
#define PAUSED_BY_USER "user"
#define PAUSED_DISPLACED "displaced"

/* Whether any processor is left for @guest in virtual mode. */
int check_shared_processors(const struct guest *guest, struct error *error);
/* Adds to @request where the CPUs are to run. Reserves the processors of native mode. */
int place_guest(struct guest *guest, const struct domain *domain, bool native,
		struct message *request, struct error *error);
/* Moves, warns, pauses and resumes the guests in virtual mode to suit those in native mode. */
void dispatch(struct monitor *monitor);
/* @argument is the monitor. */
void *grace_thread(void *argument);
/* The guest that has the processor to itself, or NULL. */
const struct guest *processor_owner(const struct monitor *monitor, int processor);

#endif
