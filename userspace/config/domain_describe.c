// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Domain XML for what was defined by options or by a Hercules configuration. */
#include <arpa/inet.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/domain_internal.h"

static bool add_flag(xmlNode *element, const char *name, bool wanted)
{
	return !wanted || xml_add(element, name, NULL);
}

static bool add_text(xmlNode *element, const char *name, const char *text)
{
	return !text || xml_add(element, name, text);
}

static bool write_disk(xmlNode *element, const struct device_config *device)
{
	char name[16];

	/* libvirt's schema wants a name of this form for every disk. */
	snprintf(name, sizeof(name), "sd%04x", device->number);
	return domain_write_source(element, &device->disk) &&
	       xml_set(xml_add(element, "target", NULL), "dev",
		       device->name ? device->name : name) &&
	       add_text(element, "serial", device->disk.serial) &&
	       add_flag(element, "readonly", device->disk.read_only);
}

static bool write_forward(xmlNode *element, const struct forward *forward)
{
	xmlNode *range = xml_add(element, "range", NULL);
	char address[INET_ADDRSTRLEN];

	inet_ntop(AF_INET, &forward->host_address, address, sizeof(address));
	return xml_set(element, "proto", forward->udp ? "udp" : "tcp") &&
	       xml_set(element, "address", address) &&
	       xml_set_number(range, "start", forward->host_port) &&
	       xml_set_number(range, "to", forward->guest_port);
}

static bool write_interface(xmlNode *element, const struct device_config *device)
{
	const struct network_config *network = &device->network;

	for (unsigned int i = 0; i < network->nr_forwards; i++) {
		if (!write_forward(xml_add(element, "portForward", NULL), &network->forwards[i]))
			return false;
	}
	if (network->interface &&
	    (!xml_set(xml_need(element, "target"), "dev", network->interface) ||
	     !xml_set(xml_need(element, "target"), "managed", "no")))
		return false;
	return xml_set(element, "type", network->interface ? "ethernet" : "user") &&
	       domain_write_mac(element, network->mac);
}

static bool write_filesystem(xmlNode *element, const struct device_config *device)
{
	return xml_set(xml_add(element, "driver", NULL), "type", "virtiofs") &&
	       xml_set(xml_add(element, "source", NULL), "dir", device->share.path) &&
	       xml_set(xml_add(element, "target", NULL), "dir", device->share.tag) &&
	       add_flag(element, "readonly", device->share.read_only);
}

static bool write_rng(xmlNode *element, const struct device_config *device)
{
	return xml_set(element, "model", "virtio") &&
	       xml_set(xml_add(element, "backend", NULL), "model", "builtin");
}

static bool write_balloon(xmlNode *element, const struct device_config *device)
{
	return xml_set(element, "model", "virtio");
}

static bool write_unit(xmlNode *element, const struct device_config *device)
{
	for (unsigned int i = 0; i < device->unit.nr_arguments; i++) {
		if (!xml_add(element, "argument", device->unit.arguments[i]))
			return false;
	}
	return xml_set(element, "type", device->unit.type);
}

static const struct writer {
	const char *name;
	bool (*write)(xmlNode *element, const struct device_config *device);
} writers[] = {
	[DEVICE_DISK] = { "disk", write_disk },
	[DEVICE_NETWORK] = { "interface", write_interface },
	[DEVICE_SHARE] = { "filesystem", write_filesystem },
	[DEVICE_RNG] = { "rng", write_rng },
	[DEVICE_BALLOON] = { "memballoon", write_balloon },
	[DEVICE_UNIT] = { "unit", write_unit },
};

static int add_device(xmlNode *parent, const struct device_config *device, struct error *error)
{
	xmlNode *element;

	if (device->kind >= ARRAY_SIZE(writers) || !writers[device->kind].name ||
	    device->network.restricted)
		return fail(error, "domain XML cannot describe device %04X", device->number);
	if (device->disk.offset && !device->disk.size)
		return fail(error, "under the monitor, a minidisk with an offset needs a size");
	element = xml_add(parent, writers[device->kind].name, NULL);
	if (!writers[device->kind].write(element, device) ||
	    !domain_write_number(element, device->number))
		return fail(error, "out of memory");
	return 0;
}

static bool write_images(xmlNode *settings, const struct guest_config *config)
{
	for (unsigned int i = 0; i < config->nr_images; i++) {
		xmlNode *load = xml_add(settings, "load", NULL);
		char address[24];

		snprintf(address, sizeof(address), "%" PRIX64, config->images[i].address);
		if (!xml_set(load, "file", config->images[i].path) ||
		    !xml_set(load, "address", address))
			return false;
	}
	return add_flag(settings, "restart", config->restart);
}

static bool write_segments(xmlNode *settings, const struct guest_config *config)
{
	for (unsigned int i = 0; i < config->nr_segments; i++) {
		xmlNode *segment = xml_add(settings, "segment", NULL);

		if (!xml_set(segment, "name", config->segments[i].name) ||
		    !xml_set(segment, "access", config->segments[i].writable ? "rw" : "ro"))
			return false;
	}
	return true;
}

static bool write_cpu_id(xmlNode *settings, uint64_t id)
{
	char text[24];

	snprintf(text, sizeof(text), "%016" PRIX64, id);
	return add_text(settings, "cpu-id", id ? text : NULL);
}

static bool write_clock(xmlNode *root, int64_t offset)
{
	xmlNode *clock = xml_add(root, "clock", NULL);
	char text[24];

	snprintf(text, sizeof(text), "%" PRId64, offset);
	return xml_set(clock, "offset", offset ? "variable" : "utc") &&
	       (!offset || xml_set(clock, "adjustment", text));
}

/* What the guest sees, which leaves out how it is run. */
static bool write_machine(xmlNode *root, const struct guest_config *config)
{
	xmlNode *settings, *os;
	char cpus[16];

	snprintf(cpus, sizeof(cpus), "%u", config->cpus);
	if (!xml_set(root, "type", "qemu") || !xml_add(root, "name", config->name) ||
	    !domain_write_uuid(root, config->uuid) ||
	    !domain_write_memory(root, config->storage_size) || !xml_add(root, "vcpu", cpus))
		return false;
	settings = domain_need_settings(root);
	if (uuid_is_zero(config->uuid))
		xml_remove(xml_child(root, "uuid"));
	os = xml_add(root, "os", NULL);
	return xml_set(xml_add(os, "type", "hvm"), "arch", "s390x") &&
	       add_text(os, "kernel", config->kernel) && add_text(os, "initrd", config->initrd) &&
	       add_text(os, "cmdline", config->command_line) &&
	       add_text(root, "on_reboot", config->no_reboot ? "destroy" : NULL) &&
	       add_text(settings, "arch", arch_names[config->arch]) &&
	       add_text(settings, "ipl", config->ipl) &&
	       add_text(settings, "loadparm", *config->loadparm ? config->loadparm : NULL) &&
	       add_flag(settings, "attended", config->attended) &&
	       add_text(settings, "terminals", config->console_address) &&
	       add_text(settings, "system", config->system) &&
	       write_cpu_id(settings, config->cpu_id) && write_clock(root, config->clock_offset) &&
	       write_segments(settings, config) && write_images(settings, config);
}

/* Frees the document of @root, and gives the text of @element unless @result is a failure. */
static char *finish(xmlNode *root, xmlNode *element, int result, struct error *error)
{
	char *text = result ? NULL : xml_format(element);

	xmlFreeDoc(root ? root->doc : NULL);
	if (!result && !text)
		error_format(error, "out of memory");
	if (!text || xml_can_hold(text))
		return text;
	error_format(error, "XML cannot hold a name that is not UTF-8 or has control characters");
	free(text);
	return NULL;
}

char *domain_describe(const struct guest_config *config, struct error *error)
{
	xmlNode *root = xml_new_document("domain");
	int result = write_machine(root, config) ? 0 : fail(error, "out of memory");

	for (struct device_config *each = config->devices; each && !result; each = each->next)
		result = add_device(each->kind == DEVICE_UNIT ? domain_settings(root) :
								xml_need(root, "devices"),
				    each, error);
	return finish(root, root, result, error);
}

char *domain_describe_device(const struct device_config *device, struct error *error)
{
	xmlNode *root = xml_new_document("devices");
	int result = add_device(root, device, error);

	return finish(root, xmlFirstElementChild(root), result, error);
}
