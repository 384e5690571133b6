// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The folder of one guest's process. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/file.h"
#include "config/xml.h"
#include "monitor/internal.h"

int folder_open(struct monitor *monitor, const uint8_t uuid[UUID_SIZE], bool create)
{
	char name[UUID_TEXT_SIZE];
	int fd;

	format_uuid(uuid, name);
	if (create && mkdirat(monitor->guests_fd, name, 0700) && errno != EEXIST)
		return -errno;
	fd = openat(monitor->guests_fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return fd < 0 ? -errno : fd;
}

void folder_remove(struct monitor *monitor, const uint8_t uuid[UUID_SIZE])
{
	int fd = folder_open(monitor, uuid, false);
	char name[UUID_TEXT_SIZE];
	DIR *folder;

	if (fd < 0)
		return;
	folder = process_listens(fd) ? NULL : fdopendir(fd);
	if (!folder) {
		close(fd);
		return;
	}
	for (struct dirent *entry; (entry = readdir(folder));)
		unlinkat(fd, entry->d_name, 0);
	closedir(folder);
	unlinkat(monitor->guests_fd, format_uuid(uuid, name), AT_REMOVEDIR);
}

int folder_save_domain(int folder_fd, const struct domain *domain, struct error *error)
{
	char *xml = domain_format(domain, -1);
	int result = -ENOMEM;

	if (xml && strlen(xml) > XML_MAX_SIZE)
		result = -EFBIG;
	else if (xml)
		result = file_replace(folder_fd, PROTOCOL_DEFINITION_FILE, xml, strlen(xml),
				      FILE_VOLATILE);
	free(xml);
	return result ? fail(error, "cannot save the running definition: %s", strerror(-result)) :
			0;
}

int guest_update_live(struct guest *guest, struct domain *domain, struct error *error)
{
	if (!domain)
		return -1;
	/* It is true of the process whether or not it can be saved. */
	domain_free(guest->live);
	guest->live = domain;
	return folder_save_domain(guest->process->folder_fd, domain, error);
}

enum guest_state read_ending(int folder_fd, struct error *why, bool *announced)
{
	struct message record;
	const char *reason;

	*announced = !message_load(folder_fd, PROTOCOL_EXIT_FILE, &record);
	if (!*announced) {
		error_format(why, "its process ended without warning");
		return GUEST_CRASHED;
	}
	reason = message_text(&record, "reason");
	error_format(why, "%s", message_text(&record, "message"));
	if (!strcmp(reason, "shutdown"))
		return GUEST_SHUT_DOWN;
	if (!strcmp(reason, "destroyed"))
		return GUEST_DESTROYED;
	if (!strcmp(reason, "saved"))
		return GUEST_SAVED;
	return strcmp(reason, "crashed") ? GUEST_FAILED : GUEST_CRASHED;
}
