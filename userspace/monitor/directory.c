// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The directory: a file for each definition. The first line is a processing instruction with the
 * format's version and what domain XML has no place for, so the whole is still domain XML.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/file.h"
#include "config/xml.h"
#include "monitor/internal.h"

#define ENTRY_SUFFIX ".xml"
#define ENTRY_NAME_SIZE (UUID_TEXT_SIZE + sizeof(ENTRY_SUFFIX))

static const char *const headers[] = {
	[false] = "<?zassist-directory version='1' autostart='no'?>",
	[true] = "<?zassist-directory version='1' autostart='yes'?>",
};

static char *entry_name(const uint8_t uuid[UUID_SIZE], char name[ENTRY_NAME_SIZE])
{
	char text[UUID_TEXT_SIZE];

	snprintf(name, ENTRY_NAME_SIZE, "%s" ENTRY_SUFFIX, format_uuid(uuid, text));
	return name;
}

static bool has_header(const char *text, bool autostart)
{
	return !strncmp(text, headers[autostart], strlen(headers[autostart]));
}

static int read_entry(struct monitor *monitor, const uint8_t uuid[UUID_SIZE], const char *text,
		      size_t len, struct error *error)
{
	struct domain *domain;
	struct guest *guest;
	int result;

	if (!has_header(text, false) && !has_header(text, true))
		return fail(error, "it is damaged, or from a later version of zassist");
	domain = domain_parse(text, len, NULL, error);
	if (!domain)
		return -1;
	if (memcmp(domain->config.uuid, uuid, UUID_SIZE) != 0)
		result = fail(error, "it has another UUID than its name says");
	else
		result = monitor_enrol(monitor, &domain, &guest, error);
	if (result) {
		domain_free(domain);
		return result;
	}
	guest->defined = domain;
	guest->autostart = has_header(text, true);
	guest_release(guest);
	return 0;
}

static void load_entry(struct monitor *monitor, const uint8_t uuid[UUID_SIZE])
{
	char name[ENTRY_NAME_SIZE], *text = NULL;
	ssize_t len = file_read(monitor->directory_fd, entry_name(uuid, name), XML_MAX_SIZE, &text);
	struct error error;

	if (len < 0 ? fail(&error, "%s", strerror((int)-len)) :
		      read_entry(monitor, uuid, text, len, &error))
		monitor_log("%s/directory/%s is left alone: %s", monitor->folder, name, error.text);
	free(text);
}

void directory_load(struct monitor *monitor)
{
	for_each_uuid(monitor, monitor->directory_fd, ENTRY_SUFFIX, load_entry);
}

static int save_entry(struct guest *guest, const struct domain *domain, bool autostart,
		      struct error *error)
{
	struct monitor *monitor = guest->monitor;
	char name[ENTRY_NAME_SIZE], *xml, *text;
	int len, result;

	entry_name(guest->uuid, name);
	if (!guest->defined && !faccessat(monitor->directory_fd, name, F_OK, 0))
		return fail(error, "%s/directory/%s could not be read, and is in the way",
			    monitor->folder, name);
	xml = domain_format(domain, -1);
	len = xml ? asprintf(&text, "%s\n%s", headers[autostart], xml) : -1;
	free(xml);
	if (len < 0)
		return fail(error, "out of memory");
	/* What could not be read again must not be written. */
	if ((size_t)len > XML_MAX_SIZE)
		result = -EFBIG;
	else
		result = file_replace(monitor->directory_fd, name, text, len, FILE_DURABLE);
	free(text);
	if (result)
		return fail(error, "cannot write %s/directory/%s: %s", monitor->folder, name,
			    strerror(-result));
	return 0;
}

int guest_redefine(struct guest *guest, struct domain *domain, struct error *error)
{
	struct domain *old = guest->defined;

	if (!domain || save_entry(guest, domain, guest->autostart, error)) {
		domain_free(domain);
		return -1;
	}
	guest->defined = domain;
	guest_announce(guest, old ? EVENT_REDEFINED : EVENT_DEFINED, NULL);
	domain_free(old);
	return 0;
}

int monitor_define(struct monitor *monitor, const char *xml, struct guest **guest,
		   struct error *error)
{
	struct domain *domain = domain_parse(xml, strlen(xml), NULL, error);
	int result;

	if (!domain)
		return REFUSED_XML;
	result = check_extents(monitor, domain, error);
	if (!result)
		result = monitor_enrol(monitor, &domain, guest, error);
	if (result) {
		domain_free(domain);
		return result;
	}
	result = guest_begin_change(*guest, error);
	if (result)
		domain_free(domain);
	else
		result = guest_end_change(*guest, guest_redefine(*guest, domain, error));
	if (result)
		guest_release(*guest);
	return result;
}

static int undefine(struct guest *guest, struct error *error)
{
	struct monitor *monitor = guest->monitor;
	char name[ENTRY_NAME_SIZE];

	if (guest_has_managed_save(guest))
		return refuse(
			error, REFUSED_STATE,
			"domain '%s' has a managed save; remove it first, or give --managed-save",
			guest->name);
	if (unlinkat(monitor->directory_fd, entry_name(guest->uuid, name), 0) && errno != ENOENT)
		return fail(error, "cannot remove %s/directory/%s: %s", monitor->folder, name,
			    strerror(errno));
	fsync(monitor->directory_fd);
	domain_free(guest->defined);
	guest->defined = NULL;
	guest->autostart = false;
	if (!guest->live) {
		folder_remove(monitor, guest->uuid);
		managed_tidy(guest);
	}
	guest_announce(guest, EVENT_UNDEFINED, NULL);
	return 0;
}

int guest_undefine(struct guest *guest, struct error *error)
{
	unsigned int scope = SCOPE_DEFINITION;
	int result = guest_begin_scoped_change(guest, &scope, error);

	return result ? result : guest_end_change(guest, undefine(guest, error));
}

int guest_set_autostart(struct guest *guest, bool autostart, struct error *error)
{
	unsigned int scope = SCOPE_DEFINITION;
	int result = guest_begin_scoped_change(guest, &scope, error);

	if (result)
		return result;
	result = save_entry(guest, guest->defined, autostart, error);
	if (!result)
		guest->autostart = autostart;
	return guest_end_change(guest, result);
}
