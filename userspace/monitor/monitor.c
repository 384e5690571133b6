// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The state folder, the lock and the list of guests. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/state_folder.h"
#include "monitor/internal.h"
#include "monitor/scheduler.h"
#include "monitor/spooling.h"
#include "store/pool.h"

#define THREAD_STACK_SIZE MIB

void monitor_lock(struct monitor *monitor)
{
	pthread_mutex_lock(&monitor->lock);
}

void monitor_unlock(struct monitor *monitor)
{
	pthread_mutex_unlock(&monitor->lock);
}

bool monitor_wait(struct monitor *monitor, pthread_cond_t *condition, uint64_t deadline)
{
	struct timespec time = ns_to_timespec(deadline * NSEC_PER_MSEC);

	if (now_ms() >= deadline)
		return false;
	if (deadline == NO_DEADLINE)
		pthread_cond_wait(condition, &monitor->lock);
	else
		pthread_cond_clockwait(condition, &monitor->lock, CLOCK_MONOTONIC, &time);
	return true;
}

void monitor_sleep(struct monitor *monitor, uint64_t ms)
{
	uint64_t deadline = now_ms() + ms;

	while (monitor_wait(monitor, &monitor->changed, deadline))
		;
}

void monitor_log(const char *format, ...)
{
	struct error text, line;
	va_list args;

	va_start(args, format);
	vsnprintf(text.text, sizeof(text.text), format, args);
	va_end(args);
	error_format(&line, "%s", text.text);
	fprintf(stderr, "zassist: %s\n", line.text);
}

int start_detached(const char *name, void *(*run)(void *), void *argument, struct error *error)
{
	pthread_attr_t attributes;
	pthread_t thread;
	int result;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
	result = pthread_create(&thread, &attributes, run, argument);
	pthread_attr_destroy(&attributes);
	if (result)
		return fail(error, "cannot start a thread: %s", strerror(result));
	pthread_setname_np(thread, name);
	pthread_detach(thread);
	return 0;
}

void monitor_observe(struct monitor *monitor, struct observer *observer)
{
	observer->next = monitor->observers;
	monitor->observers = observer;
}

void guest_announce(const struct guest *guest, enum event_kind kind, const char *device)
{
	struct event event = { kind, guest, device };

	for (struct observer *each = guest->monitor->observers; each; each = each->next)
		each->notify(each, &event);
}

struct guest *monitor_find_name(struct monitor *monitor, const char *name)
{
	struct guest *guest = monitor->guests;

	while (guest && (!guest_exists(guest) || strcmp(guest->name, name) != 0))
		guest = guest->next;
	return guest;
}

struct guest *monitor_find_uuid(struct monitor *monitor, const uint8_t uuid[UUID_SIZE])
{
	struct guest *guest = monitor->guests;

	while (guest && (!guest_exists(guest) || memcmp(guest->uuid, uuid, UUID_SIZE) != 0))
		guest = guest->next;
	return guest;
}

struct guest *guest_hold(struct guest *guest)
{
	guest->references++;
	return guest;
}

void guest_release(struct guest *guest)
{
	struct guest **link = &guest->monitor->guests;

	if (--guest->references || guest_exists(guest))
		return;
	while (*link != guest)
		link = &(*link)->next;
	*link = guest->next;
	free(guest);
}

static int add_guest(struct monitor *monitor, const struct guest_config *config,
		     struct guest **guest, struct error *error)
{
	struct guest **link = &monitor->guests;
	unsigned int count = 0;

	for (struct guest *each = monitor->guests; each; each = each->next, count++) {
		if (strcmp(each->name, config->name) < 0)
			link = &each->next;
	}
	if (count >= MONITOR_MAX_GUESTS)
		return fail(error, "a monitor has at most %d guests", MONITOR_MAX_GUESTS);
	*guest = calloc(1, sizeof(**guest));
	if (!*guest)
		return fail(error, "out of memory");
	(*guest)->next = *link;
	(*guest)->monitor = monitor;
	(*guest)->references = 1;
	(*guest)->id = -1;
	snprintf((*guest)->name, sizeof((*guest)->name), "%s", config->name);
	memcpy((*guest)->uuid, config->uuid, UUID_SIZE);
	*link = *guest;
	return 0;
}

static int give_uuid(struct domain **domain, const struct guest *namesake, struct error *error)
{
	uint8_t uuid[UUID_SIZE];
	struct domain *named;

	if (namesake)
		memcpy(uuid, namesake->uuid, UUID_SIZE);
	else if (uuid_make_random(uuid, error))
		return -1;
	named = domain_with_uuid(*domain, uuid, error);
	if (!named)
		return -1;
	domain_free(*domain);
	*domain = named;
	return 0;
}

int monitor_enrol(struct monitor *monitor, struct domain **domain, struct guest **guest,
		  struct error *error)
{
	struct guest *namesake = monitor_find_name(monitor, (*domain)->config.name), *holder;
	char text[UUID_TEXT_SIZE];

	if (uuid_is_zero((*domain)->config.uuid) && give_uuid(domain, namesake, error))
		return -1;
	holder = monitor_find_uuid(monitor, (*domain)->config.uuid);
	if (holder != namesake) {
		holder = holder ? holder : namesake;
		return fail(error, "domain '%s' already exists with uuid %s", holder->name,
			    format_uuid(holder->uuid, text));
	}
	if (!holder)
		return add_guest(monitor, &(*domain)->config, guest, error);
	*guest = guest_hold(holder);
	return 0;
}

int guest_resolve_scope(const struct guest *guest, unsigned int *scope, struct error *error)
{
	if (!guest_exists(guest))
		return refuse(error, REFUSED_NO_GUEST, "domain '%s' no longer exists", guest->name);
	if (!*scope)
		*scope = guest->live ? SCOPE_LIVE : SCOPE_DEFINITION;
	if ((*scope & SCOPE_LIVE) && !guest->live)
		return refuse(error, REFUSED_STATE, "domain is not running");
	if ((*scope & SCOPE_DEFINITION) && !guest->defined)
		return refuse(error, REFUSED_STATE, "a transient domain has no stored definition");
	return 0;
}

int guest_begin_change(struct guest *guest, struct error *error)
{
	uint64_t deadline = now_ms() + CHANGE_MS;
	bool existed = guest_exists(guest);

	/* The end of a process goes first, so that the change sees the guest as it is. */
	while (guest->busy || (guest->process && guest->process->gone)) {
		if (!monitor_wait(guest->monitor, &guest->monitor->changed, deadline))
			return refuse(error, REFUSED_TIMEOUT,
				      "another change to domain '%s' is still under way",
				      guest->name);
	}
	if (existed && !guest_exists(guest))
		return refuse(error, REFUSED_NO_GUEST, "domain '%s' no longer exists", guest->name);
	guest->busy = true;
	return 0;
}

int guest_begin_scoped_change(struct guest *guest, unsigned int *scope, struct error *error)
{
	int result = guest_begin_change(guest, error);

	if (result)
		return result;
	result = guest_resolve_scope(guest, scope, error);
	return result ? guest_end_change(guest, result) : 0;
}

int guest_end_change(struct guest *guest, int result)
{
	guest->busy = false;
	CPU_ZERO(&guest->reserved);
	dispatch(guest->monitor);
	pthread_cond_broadcast(&guest->monitor->changed);
	return result;
}

void for_each_uuid(struct monitor *monitor, int folder_fd, const char *suffix,
		   void (*each)(struct monitor *monitor, const uint8_t uuid[UUID_SIZE]))
{
	struct dirent **entries;
	int count = scandirat(folder_fd, ".", &entries, NULL, alphasort);

	if (count < 0) {
		monitor_log("cannot list a folder in %s: %s", monitor->folder, strerror(errno));
		return;
	}
	for (int i = 0; i < count; i++) {
		char text[UUID_TEXT_SIZE];
		uint8_t uuid[UUID_SIZE];
		struct error unused;

		snprintf(text, sizeof(text), "%.36s", entries[i]->d_name);
		if (!parse_uuid(text, uuid, &unused) &&
		    !strcmp(entries[i]->d_name + strlen(text), suffix))
			each(monitor, uuid);
		free(entries[i]);
	}
	free(entries);
}

static int open_subfolder(struct monitor *monitor, const char *name, int *fd, struct error *error)
{
	if (!mkdirat(monitor->folder_fd, name, 0700))
		fsync(monitor->folder_fd);
	*fd = openat(monitor->folder_fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return *fd < 0 ?
		       fail(error, "cannot use %s/%s: %s", monitor->folder, name, strerror(errno)) :
		       0;
}

/* A record lock, because a child that has not yet become a guest must not inherit it. */
static int take_lock(struct monitor *monitor, struct error *error)
{
	int fd = openat(monitor->folder_fd, "lock", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	struct flock lock = { .l_type = F_WRLCK };

	if (fd >= 0 && !fcntl(fd, F_SETLK, &lock))
		return 0;
	if (fd >= 0 && (errno == EAGAIN || errno == EACCES))
		return fail(error, "another monitor is using %s", monitor->folder);
	return fail(error, "cannot lock %s/lock: %s", monitor->folder, strerror(errno));
}

static int take_folder(struct monitor *monitor, struct error *error)
{
	const struct monitor_options *options = &monitor->options;
	struct stat status;

	if (make_folders(options->folder, error))
		return -1;
	monitor->folder = realpath(options->folder, NULL);
	monitor->folder_fd = open(options->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (!monitor->folder || monitor->folder_fd < 0 || fstat(monitor->folder_fd, &status))
		return fail(error, "cannot use %s: %s", options->folder, strerror(errno));
	if (status.st_uid != geteuid() || (status.st_mode & S_IWOTH))
		return fail(error, "%s belongs to another user, or anybody can write to it",
			    monitor->folder);
	if (take_lock(monitor, error))
		return -1;
	if (options->group != (gid_t)-1 &&
	    (fchown(monitor->folder_fd, -1, options->group) ||
	     fchmod(monitor->folder_fd, (status.st_mode & ALLPERMS) | S_IXGRP)))
		return fail(error, "cannot let the group into %s: %s", monitor->folder,
			    strerror(errno));
	if (choose_state_folder(monitor->folder, error))
		return -1;
	pools_tidy(monitor->folder);
	if (pools_create(monitor->folder, error) ||
	    open_subfolder(monitor, "directory", &monitor->directory_fd, error) ||
	    open_subfolder(monitor, SAVED_FOLDER, &monitor->saved_fd, error))
		return -1;
	return open_subfolder(monitor, "guests", &monitor->guests_fd, error);
}

static int take_processors(cpu_set_t *wanted, struct error *error)
{
	char text[PROCESSORS_TEXT_SIZE];
	cpu_set_t usable, both;

	if (sched_getaffinity(0, sizeof(usable), &usable))
		return fail(error, "cannot list the host's processors: %s", strerror(errno));
	if (!CPU_COUNT(wanted))
		*wanted = usable;
	CPU_AND(&both, wanted, &usable);
	if (!CPU_EQUAL(&both, wanted))
		return fail(error, "the monitor can use only processors %s",
			    format_processors(&usable, text));
	return 0;
}

struct monitor *monitor_open(const struct monitor_options *options, struct error *error)
{
	static struct monitor monitor = {
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.changed = PTHREAD_COND_INITIALIZER,
		.grace_changed = PTHREAD_COND_INITIALIZER,
	};

	monitor.options = *options;
	/* By its name, so that guests which start after an upgrade run the new program. */
	monitor.program = realpath("/proc/self/exe", NULL);
	if (!monitor.program) {
		error_format(error, "cannot find the zassist program: %s", strerror(errno));
		return NULL;
	}
	if (take_processors(&monitor.options.processors, error) || take_folder(&monitor, error) ||
	    scheduler_start(&monitor, error) || spooling_start(&monitor, error) ||
	    start_detached("grace", grace_thread, &monitor, error))
		return NULL;
	monitor_lock(&monitor);
	directory_load(&monitor);
	monitor_adopt_guests(&monitor);
	monitor_unlock(&monitor);
	return &monitor;
}
