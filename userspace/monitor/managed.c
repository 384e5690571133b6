// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Managed saves, and the saving of all guests as the monitor ends.
 *
 * A guest must not be resumed twice from one state, so the file gets another name before the CPUs
 * run. The next save is an update of that file, and the guest's process gives it the first name
 * again. Whoever is killed meanwhile, a file with the first name is whole and current.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "monitor/internal.h"

#define USED ".used"
#define AUTOMATIC ".auto"

#define REPORT_MS 1000
#define LAST_ANSWER_US 200000

static char *saved_path(const struct monitor *monitor, const uint8_t uuid[UUID_SIZE],
			const char *suffix, char path[PATH_MAX])
{
	char text[UUID_TEXT_SIZE];

	snprintf(path, PATH_MAX, "%s/" SAVED_FOLDER "/%s%s", monitor->folder,
		 format_uuid(uuid, text), suffix);
	return path;
}

static char *path_of_guest(const struct guest *guest, const char *suffix, char path[PATH_MAX])
{
	return saved_path(guest->monitor, guest->uuid, suffix, path);
}

char *guest_managed_save_path(const struct guest *guest, char path[PATH_MAX])
{
	return path_of_guest(guest, "", path);
}

bool guest_has_managed_save(const struct guest *guest)
{
	char path[PATH_MAX];

	return !access(guest_managed_save_path(guest, path), F_OK);
}

void managed_spend(struct guest *guest)
{
	char path[PATH_MAX], used[PATH_MAX];
	struct message record;

	if (message_load(guest->process->folder_fd, PROTOCOL_RESUME_FILE, &record) ||
	    strcmp(message_text(&record, "path"), guest_managed_save_path(guest, path)) != 0)
		return;
	if (!rename(path, path_of_guest(guest, USED, used)))
		fsync(guest->monitor->saved_fd);
	unlink(path_of_guest(guest, AUTOMATIC, path));
}

void managed_tidy(struct guest *guest)
{
	char path[PATH_MAX];

	unlink(path_of_guest(guest, USED, path));
	if (!guest_has_managed_save(guest))
		unlink(path_of_guest(guest, AUTOMATIC, path));
}

int guest_remove_managed_save(struct guest *guest, struct error *error)
{
	int result = guest_begin_change(guest, error);
	char path[PATH_MAX];

	if (result)
		return result;
	if (unlink(guest_managed_save_path(guest, path)) && errno != ENOENT)
		result = fail(error, "cannot remove %s: %s", path, strerror(errno));
	if (!guest->live)
		managed_tidy(guest);
	fsync(guest->monitor->saved_fd);
	return guest_end_change(guest, result);
}

static int save_managed(struct guest *guest, unsigned int scope, enum resume_as how,
			struct error *error)
{
	int result = guest_begin_scoped_change(guest, &scope, error);
	struct message request;
	char path[PATH_MAX];

	if (result)
		return result;
	message_init(&request, "save");
	message_add(&request, "path", "%s", path_of_guest(guest, USED, path));
	message_add(&request, "final_path", "%s", guest_managed_save_path(guest, path));
	return guest_send_save(guest, &request, how, true, error);
}

int guest_managed_save(struct guest *guest, enum resume_as how, struct error *error)
{
	return save_managed(guest, SCOPE_LIVE | SCOPE_DEFINITION, how, error);
}

/* The guest is the one that was saved, but the backend is the one that its definition has now. */
static struct domain *with_defined_backend(const struct guest *guest, struct domain *saved,
					   struct error *error)
{
	enum vmm_backend backend = guest->defined->config.backend;
	struct domain *domain;

	if (!saved || saved->config.backend == backend)
		return saved;
	domain = domain_with_setting(saved, "backend", backend_names[backend], error);
	domain_free(saved);
	return domain;
}

int managed_resume(struct guest *guest, bool paused, struct error *error)
{
	char path[PATH_MAX];
	struct launch launch = { .saved_path = guest_managed_save_path(guest, path) };
	struct error cause;
	struct domain *domain = read_saved_domain(guest->monitor, path, &launch.paused, &cause);
	int result;

	launch.paused |= paused;
	result = guest_launch(guest, with_defined_backend(guest, domain, &cause), &launch, &cause);
	if (result)
		error_format(error, "%.900s; `start --force-boot` discards the managed save",
			     cause.text);
	return result;
}

static void resume_automatically(struct monitor *monitor, const uint8_t uuid[UUID_SIZE])
{
	struct guest *guest = monitor_find_uuid(monitor, uuid);
	char path[PATH_MAX];
	struct error error;
	int result;

	if (guest && guest->live)
		return;
	if (access(saved_path(monitor, uuid, "", path), F_OK)) {
		unlink(saved_path(monitor, uuid, AUTOMATIC, path));
		return;
	}
	if (guest) {
		result = guest_start(guest_hold(guest), false, &error);
		guest_release(guest);
	} else {
		result = monitor_restore(monitor, path, NULL, RESUME_AS_SAVED, &error);
	}
	if (result)
		monitor_log("the guest in %s cannot be resumed: %s", path, error.text);
}

void managed_resume_all(struct monitor *monitor)
{
	for_each_uuid(monitor, monitor->saved_fd, AUTOMATIC, resume_automatically);
}

/* The guests are saved side by side, each for a thread of its own. */
struct closing {
	unsigned int nr_pending, nr_failed;
	struct error first_failure;
};

struct errand {
	struct closing *closing;
	struct guest *guest;
};

static void note_failure(struct closing *closing, const struct guest *guest,
			 const struct error *cause)
{
	monitor_log("%s cannot be saved: %s", guest->name, cause->text);
	if (!closing->nr_failed++)
		error_format(&closing->first_failure, "%s: %s", guest->name, cause->text);
}

static int save_for_next_monitor(struct guest *guest, struct error *error)
{
	char path[PATH_MAX];
	int fd = open(path_of_guest(guest, AUTOMATIC, path), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	int result;

	if (fd < 0)
		return fail(error, "cannot create %s: %s", path, strerror(errno));
	close(fd);
	result = save_managed(guest, SCOPE_LIVE, RESUME_AS_SAVED, error);
	if (result && !guest_has_managed_save(guest))
		unlink(path);
	return result;
}

static void *run_errand(void *argument)
{
	struct errand *errand = argument;
	struct guest *guest = errand->guest;
	struct monitor *monitor = guest->monitor;
	struct error error;

	monitor_lock(monitor);
	/* One that has ended meanwhile needs no saving. */
	if (save_for_next_monitor(guest, &error) && guest->live)
		note_failure(errand->closing, guest, &error);
	errand->closing->nr_pending--;
	guest_release(guest);
	pthread_cond_broadcast(&monitor->changed);
	monitor_unlock(monitor);
	free(errand);
	return NULL;
}

static int start_errand(struct closing *closing, struct guest *guest, struct error *error)
{
	struct errand *errand = malloc(sizeof(*errand));

	if (!errand)
		return fail(error, "out of memory");
	*errand = (struct errand){ closing, guest };
	if (start_detached("save", run_errand, errand, error)) {
		free(errand);
		return -1;
	}
	guest_hold(guest);
	closing->nr_pending++;
	return 0;
}

int monitor_save_all(struct monitor *monitor, struct error *error)
{
	uint64_t due = now_ms() + REPORT_MS;
	struct closing closing = { 0 };

	monitor->closing = true;
	for (struct guest *guest = monitor->guests; guest; guest = guest->next) {
		if (guest->live && start_errand(&closing, guest, error))
			note_failure(&closing, guest, error);
	}
	while (closing.nr_pending) {
		if (monitor_wait(monitor, &monitor->changed, due))
			continue;
		monitor_print_saves(monitor, "zassist: ", stderr);
		due = now_ms() + REPORT_MS;
	}
	if (!closing.nr_failed)
		return 0;
	monitor->closing = false;
	return fail(error, "%u of the guests could not be saved, and run on; %.900s",
		    closing.nr_failed, closing.first_failure.text);
}

static void *end_monitor(void *unused)
{
	usleep(LAST_ANSWER_US);
	kill(getpid(), SIGTERM);
	return NULL;
}

int monitor_end_soon(struct error *error)
{
	return start_detached("end", end_monitor, NULL, error);
}
