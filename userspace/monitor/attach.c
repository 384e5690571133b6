// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Attaches and detaches devices. */
#include <stdio.h>
#include <stdlib.h>

#include "monitor/internal.h"

#define LABEL_SIZE 128

static const struct device_config *numbered(const struct domain *domain, int number)
{
	const struct device_config *device = domain->config.devices;

	while (device->number != number)
		device = device->next;
	return device;
}

/* What events call the device. */
static void label_device(const struct domain *domain, int number, char label[LABEL_SIZE])
{
	const struct device_config *device = numbered(domain, number);
	const char *alias = domain_device_alias(domain, device);

	if (alias || device->name)
		snprintf(label, LABEL_SIZE, "%s", alias ? alias : device->name);
	else
		snprintf(label, LABEL_SIZE, "%04x", number);
}

/* Takes *@domain if it succeeds. */
static int attach_live(struct guest *guest, struct domain **domain, int number, struct error *error)
{
	int folder_fd = guest->process->folder_fd, result;
	struct message request;
	struct error unused;
	char label[LABEL_SIZE], *xml;

	if (resolve_links(guest->monitor, domain, error))
		return -1;
	xml = domain_format_device(*domain, numbered(*domain, number));
	if (!xml)
		return fail(error, "out of memory");
	message_init(&request, "attach");
	message_add(&request, "xml", "%s", xml);
	free(xml);
	/* Saved first: a later monitor can drop a device that is not there, but not describe one. */
	result = folder_save_domain(folder_fd, *domain, error);
	if (!result)
		result = process_ask(guest, &request, -1, CHANGE_MS, error);
	if (result) {
		folder_save_domain(folder_fd, guest->live, &unused);
		return result;
	}
	domain_free(guest->live);
	guest->live = *domain;
	*domain = NULL;
	label_device(guest->live, number, label);
	guest_announce(guest, EVENT_ATTACHED, label);
	return 0;
}

/* If it can, with the number and MAC address that the device has in @live. */
static struct domain *add_to_definition(const struct guest *guest, const char *xml,
					const struct domain *live, int number, struct error *error)
{
	char *same = live ? domain_format_device(live, numbered(live, number)) : NULL;
	struct domain *domain =
		same ? domain_with_device(guest->defined, same, &number, error) : NULL;

	free(same);
	return domain ? domain : domain_with_device(guest->defined, xml, &number, error);
}

int guest_attach(struct guest *guest, const char *xml, unsigned int scope, struct error *error)
{
	int result = guest_begin_scoped_change(guest, &scope, error), number = ANY_DEVICE_NUMBER;
	struct domain *live = NULL, *defined = NULL;

	if (result)
		return result;
	if (scope & SCOPE_LIVE) {
		live = domain_with_device(guest->live, xml, &number, error);
		result = live ? check_extents(guest->monitor, live, error) : REFUSED_XML;
	}
	if (!result && (scope & SCOPE_DEFINITION)) {
		defined = add_to_definition(guest, xml, live, number, error);
		result = defined ? check_extents(guest->monitor, defined, error) : REFUSED_XML;
	}
	if (!result && live)
		result = attach_live(guest, &live, number, error);
	if (!result && defined)
		result = guest_redefine(guest, defined, error);
	else
		domain_free(defined);
	domain_free(live);
	return guest_end_change(guest, result);
}

static int detach_live(struct guest *guest, const char *xml, struct error *error)
{
	const struct device_config *device = domain_find_device(guest->live, xml, error);
	struct domain *domain =
		device ? domain_without_device(guest->live, device->number, error) : NULL;
	struct message request;
	char label[LABEL_SIZE];
	int result;

	if (!domain)
		return REFUSED_ARGUMENT;
	label_device(guest->live, device->number, label);
	message_init(&request, "detach");
	message_add(&request, "device", "%04X", device->number);
	result = process_ask(guest, &request, -1, CHANGE_MS, error);
	if (result) {
		domain_free(domain);
		return result;
	}
	result = guest_update_live(guest, domain, error);
	guest_announce(guest, EVENT_DETACHED, label);
	return result;
}

int guest_detach(struct guest *guest, const char *xml, unsigned int scope, struct error *error)
{
	int result = guest_begin_scoped_change(guest, &scope, error);
	struct domain *defined = NULL;

	if (result)
		return result;
	if (scope & SCOPE_DEFINITION) {
		const struct device_config *device = domain_find_device(guest->defined, xml, error);

		defined = device ? domain_without_device(guest->defined, device->number, error) :
				   NULL;
		result = defined ? 0 : REFUSED_ARGUMENT;
	}
	if (!result && (scope & SCOPE_LIVE))
		result = detach_live(guest, xml, error);
	if (!result && defined)
		result = guest_redefine(guest, defined, error);
	else
		domain_free(defined);
	return guest_end_change(guest, result);
}
