// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Takes over from an earlier monitor, which may have died in the middle of anything. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/file.h"
#include "config/xml.h"
#include "monitor/internal.h"

static bool process_has_device(const struct process *process, int number)
{
	for (const char *each = NULL; (each = message_next(&process->state, "device", each));) {
		if (strtol(each, NULL, 16) == number)
			return true;
	}
	return false;
}

/* A device is saved before it is attached and after it is detached, so there may be too many. */
static int reconcile(struct guest *guest, struct error *error)
{
	const struct device_config *device = guest->live->config.devices;
	struct message request;

	/* Commands queue behind the changes that the last monitor asked for, so those are over. */
	message_init(&request, "command");
	message_add(&request, "line", "help");
	if (process_ask(guest, &request, -1, SLOW_CHANGE_MS, error))
		return guest->process->connection < 0 ? 0 : -1;
	while (device) {
		if (process_has_device(guest->process, device->number)) {
			device = device->next;
			continue;
		}
		if (guest_update_live(guest,
				      domain_without_device(guest->live, device->number, error),
				      error))
			return -1;
		device = guest->live->config.devices;
	}
	if (guest->live->native == guest->native)
		return 0;
	return guest_update_live(
		guest, domain_with_setting(guest->live, "mode", mode_names[guest->native], error),
		error);
}

static void *settle(void *argument)
{
	struct guest *guest = argument;
	struct monitor *monitor = guest->monitor;
	struct process *process;
	struct error error;

	monitor_lock(monitor);
	process = guest->process;
	while (!process->greeted && !process->gone)
		monitor_wait(monitor, &monitor->changed, NO_DEADLINE);
	if (process->connection >= 0 &&
	    message_number(&process->state, "version") == PROTOCOL_VERSION &&
	    strcmp(message_text(&process->state, "state"), "ended") != 0 &&
	    (guest->state == GUEST_STARTING ? guest_finish_start(guest, &error) :
					      reconcile(guest, &error)))
		monitor_log("%s: %s", guest->name, error.text);
	guest_end_change(guest, 0);
	guest_release(guest);
	monitor_unlock(monitor);
	return NULL;
}

static int adopt(struct monitor *monitor, int folder_fd, struct error *error)
{
	struct domain *domain;
	struct guest *guest;
	char *xml;
	ssize_t len = file_read(folder_fd, PROTOCOL_DEFINITION_FILE, XML_MAX_SIZE, &xml);

	if (len < 0)
		return fail(error, PROTOCOL_DEFINITION_FILE ": %s", strerror((int)-len));
	domain = domain_parse(xml, len, NULL, error);
	free(xml);
	if (!domain || monitor_enrol(monitor, &domain, &guest, error)) {
		domain_free(domain);
		return -1;
	}
	if (process_adopt(guest, domain, error)) {
		domain_free(domain);
	} else if (!start_detached("settle", settle, guest, error)) {
		guest->busy = true;
		return 0;
	}
	guest_release(guest);
	return -1;
}

static void visit(struct monitor *monitor, const uint8_t uuid[UUID_SIZE])
{
	struct guest *guest = monitor_find_uuid(monitor, uuid);
	int folder_fd = folder_open(monitor, uuid, false);
	char name[UUID_TEXT_SIZE];
	struct error error;
	bool announced;

	if (folder_fd < 0)
		return;
	if (process_listens(folder_fd)) {
		if (adopt(monitor, folder_fd, &error))
			monitor_log("the guest in %s/guests/%s cannot be adopted: %s",
				    monitor->folder, format_uuid(uuid, name), error.text);
	} else if (!guest) {
		folder_remove(monitor, uuid);
	} else if (!faccessat(folder_fd, START_FILE, F_OK, 0)) {
		guest->state = read_ending(folder_fd, &error, &announced);
	}
	close(folder_fd);
}

static bool any_busy(const struct monitor *monitor)
{
	for (const struct guest *guest = monitor->guests; guest; guest = guest->next) {
		if (guest->busy)
			return true;
	}
	return false;
}

void monitor_adopt_guests(struct monitor *monitor)
{
	uint64_t deadline = now_ms() + QUERY_MS;

	for_each_uuid(monitor, monitor->guests_fd, "", visit);
	/* Clients should find the guests as they are, but not wait for one that hangs. */
	while (any_busy(monitor) && monitor_wait(monitor, &monitor->changed, deadline))
		;
}
