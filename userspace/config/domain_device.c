// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reads the devices of domain XML whose grammar has been checked. */
#include <arpa/inet.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/domain_internal.h"
#include "config/unit.h"

#define MAX_FORWARDS 256

static uint64_t number_of(const xmlNode *element, const char *attribute, uint64_t absent)
{
	const char *text = xml_attribute(element, attribute);

	return text ? strtoull(text, NULL, 10) : absent;
}

static int need_child(const struct reading *reading, xmlNode *element, const char *name,
		      xmlNode **child)
{
	*child = xml_child(element, name);
	return *child ? 0 : xml_fail(reading->error, element, "<%s> is missing", name);
}

static int read_link(const struct reading *reading, xmlNode *source, struct disk_config *disk)
{
	const char *owner = xml_attribute(source, "pool"), *name = xml_attribute(source, "volume");

	if (!owner || !*owner || !name || !*name || strpbrk(owner, "/\n") || strpbrk(name, "/\n") ||
	    source->children || xml_attribute(source, "file") || xml_attribute(source, "dev"))
		return xml_fail(reading->error, source,
				"a link has just pool='GUEST' and volume='DISK'");
	if (!reading->links_allowed)
		return xml_fail(reading->error, source,
				"only the monitor can link to another guest's disk");
	return copy_string(&disk->path, name, reading->error);
}

static int read_source(const struct reading *reading, xmlNode *element, struct disk_config *disk)
{
	const char *key = xml_attribute_is(element, "type", "block") ? "dev" : "file";
	xmlNode *source, *slices, *slice;

	if (need_child(reading, element, "source", &source))
		return -1;
	if (xml_attribute_is(element, "type", "volume"))
		return read_link(reading, source, disk);
	for (const xmlAttr *each = source->properties; each; each = each->next) {
		if (!xmlStrEqual(each->name, BAD_CAST key) &&
		    !xmlStrEqual(each->name, BAD_CAST "index"))
			return xml_fail(reading->error, source,
					"this type of disk takes '%s', not '%s'", key, each->name);
	}
	if (!xml_attribute(source, key))
		return xml_fail(reading->error, source, "the attribute '%s' is missing", key);
	slices = xml_child(source, "slices");
	if (slices) {
		if (need_child(reading, slices, "slice", &slice))
			return -1;
		disk->offset = number_of(slice, "offset", 0);
		disk->size = number_of(slice, "size", 0);
		if (!disk->size)
			return xml_fail(reading->error, slice, "a minidisk cannot be empty");
	}
	return domain_read_path(reading, source, xml_attribute(source, key), &disk->path);
}

static int read_disk(const struct reading *reading, xmlNode *element, struct device_config *device)
{
	const char *serial = xml_text(xml_child(element, "serial")), *name;
	struct disk_config *disk = &device->disk;
	xmlNode *target;

	if (read_source(reading, element, disk) || need_child(reading, element, "target", &target))
		return -1;
	disk->type = xml_child(element, "product") ? DISK_FBA : DISK_VIRTIO;
	disk->read_only = xml_child(element, "readonly");
	disk->shared = xml_child(element, "shareable");
	disk->transient = xml_child(element, "transient");
	name = xml_attribute(target, "dev");
	if (strlen(name) > 32 || fnmatch("[vsh]d+([a-zA-Z0-9_])", name, FNM_EXTMATCH))
		return xml_fail(reading->error, target, "expected a name such as dev='vda'");
	if (disk->type == DISK_FBA && xml_attribute(target, "bus"))
		return xml_fail(reading->error, target, "an FBA disk is on no bus");
	if (disk->type == DISK_VIRTIO && *name != 'v' && !xml_attribute(target, "bus"))
		return xml_fail(reading->error, target,
				"'%s' asks for a SCSI or IDE disk; name it such as 'vda'", name);
	if (serial && copy_string(&disk->serial, serial, reading->error))
		return -1;
	return copy_string(&device->name, name, reading->error);
}

static int read_range(const struct reading *reading, const xmlNode *range, struct forward forward,
		      struct device_config *device)
{
	uint64_t first = number_of(range, "start", 0), last = number_of(range, "end", first);
	uint64_t to = number_of(range, "to", first);

	if (!first || !to || last < first || last > UINT16_MAX || to > UINT16_MAX - (last - first))
		return xml_fail(reading->error, range, "ports are from 1 to %d", UINT16_MAX);
	if (device->network.nr_forwards + last - first >= MAX_FORWARDS)
		return xml_fail(reading->error, range, "an interface forwards at most %d ports",
				MAX_FORWARDS);
	while (first <= last) {
		forward.host_port = first++;
		forward.guest_port = to++;
		if (device_add_forward(device, &forward, reading->error))
			return -1;
	}
	return 0;
}

static int read_forwards(const struct reading *reading, xmlNode *element,
			 struct device_config *device)
{
	struct forward forward = { .udp = xml_attribute_is(element, "proto", "udp"),
				   .host_address.s_addr = htonl(INADDR_LOOPBACK) };
	const char *address = xml_attribute(element, "address");
	xmlNode *first;

	if (address && inet_pton(AF_INET, address, &forward.host_address) != 1)
		return xml_fail(reading->error, element, "expected an IPv4 address");
	if (need_child(reading, element, "range", &first))
		return -1;
	for_each_element(range, element)
	{
		if (read_range(reading, range, forward, device))
			return -1;
	}
	return 0;
}

static int read_interface(const struct reading *reading, xmlNode *element,
			  struct device_config *device)
{
	const char *tap = xml_attribute(xml_child(element, "target"), "dev");
	struct network_config *network = &device->network;
	xmlNode *mac = xml_child(element, "mac");
	struct error cause;

	network->type = xml_attribute_is(element, "type", "user") ? NETWORK_USER : NETWORK_TAP;
	if (mac && parse_mac(xml_attribute(mac, "address"), network->mac, &cause))
		return xml_fail(reading->error, mac, "%s", cause.text);
	for_each_element(child, element)
	{
		if (xml_is(child, "portForward") && read_forwards(reading, child, device))
			return -1;
	}
	return tap ? copy_string(&network->interface, tap, reading->error) : 0;
}

static int read_filesystem(const struct reading *reading, xmlNode *element,
			   struct device_config *device)
{
	xmlNode *driver, *source, *target;

	/* Without a driver, libvirt means 9P. */
	if (need_child(reading, element, "driver", &driver) ||
	    need_child(reading, element, "source", &source) ||
	    need_child(reading, element, "target", &target) ||
	    domain_read_path(reading, source, xml_attribute(source, "dir"), &device->share.path))
		return -1;
	device->share.read_only = xml_child(element, "readonly");
	return copy_string(&device->share.tag, xml_attribute(target, "dir"), reading->error);
}

static int read_rng(const struct reading *reading, xmlNode *element, struct device_config *device)
{
	xmlNode *backend;

	if (need_child(reading, element, "backend", &backend))
		return -1;
	if (xml_attribute_is(backend, "model", "builtin") && *xml_text(backend))
		return xml_fail(reading->error, backend, "the builtin model reads no file");
	return 0;
}

/* Only a unit's own syntax says which of its words are files, so it is asked to resolve them. */
static int check_absolute(const struct reading *reading, const xmlNode *element,
			  const struct device_config *device)
{
	struct device_config *copy = device_config_copy(device);
	int result = copy ? unit_resolve_files(&copy->unit, "/folder", reading->error) :
			    fail(reading->error, "out of memory");

	for (unsigned int i = 0; !result && i < device->unit.nr_arguments; i++) {
		if (strcmp(copy->unit.arguments[i], device->unit.arguments[i]) != 0)
			result = xml_fail(reading->error, element,
					  "'%.200s' is not an absolute path",
					  device->unit.arguments[i]);
	}
	device_config_free(copy);
	return result;
}

static int read_unit(const struct reading *reading, xmlNode *element, struct device_config *device)
{
	struct unit_options options;
	struct error cause;

	for_each_element(argument, element)
	{
		if (device_add_argument(device, xml_text(argument), reading->error))
			return -1;
	}
	if (copy_string(&device->unit.type, xml_attribute(element, "type"), reading->error))
		return -1;
	if ((reading->folder && unit_resolve_files(&device->unit, reading->folder, &cause)) ||
	    unit_parse(&device->unit, &options, &cause))
		return xml_fail(reading->error, element, "%s", cause.text);
	return reading->folder ? 0 : check_absolute(reading, element, device);
}

static int add_attribute(const xmlNode *element, const char *name, struct device_config *device,
			 struct error *error)
{
	char *word;
	int result;

	if (!strcmp(name, "type") || !strcmp(name, "number"))
		return 0;
	if (asprintf(&word, "%s=%s", name, xml_attribute(element, name)) < 0)
		return fail(error, "out of memory");
	result = device_add_argument(device, word, error);
	free(word);
	return result;
}

/* These are short for a unit whose arguments are `* spooled` and the attributes. */
static int read_spooled(const struct reading *reading, xmlNode *element,
			struct device_config *device)
{
	static const char *const usual_types[] = {
		[SPOOL_READER] = "3505", [SPOOL_PUNCH] = "3525", [SPOOL_PRINTER] = "1403"
	};
	const char *usual = usual_types[spool_find_queue((const char *)element->name)];
	const char *name = xml_attribute(element, "type") ?: usual;
	const struct unit_type *type = unit_find_type(name);
	struct unit_options options;
	struct error cause;

	if (!type || type->class != unit_find_type(usual)->class)
		return xml_fail(reading->error, element, "'%.20s' is not a type of %s", name,
				element->name);
	if (copy_string(&device->unit.type, name, reading->error) ||
	    device_add_argument(device, "*", reading->error) ||
	    device_add_argument(device, "spooled", reading->error))
		return -1;
	for (const xmlAttr *each = element->properties; each; each = each->next) {
		if (add_attribute(element, (const char *)each->name, device, reading->error))
			return -1;
	}
	if (unit_parse(&device->unit, &options, &cause))
		return xml_fail(reading->error, element, "%s", cause.text);
	return 0;
}

/* libvirt reads a device number as decimal unless it begins with 0x. */
static int read_number(const xmlNode *element, int *number, struct error *error)
{
	const xmlNode *address = xml_child((xmlNode *)element, "address");
	const char *text = xml_attribute(element, "number");
	struct error cause;
	uint64_t value;

	if (text && parse_device_number(text, number, &cause))
		return xml_fail(error, element, "%s", cause.text);
	text = xml_attribute(address, "devno");
	if (!text)
		return 0;
	if (!scan_number(&text, 0, &value) || *text || value > MAX_DEVICE_NUMBER)
		return xml_fail(error, address, "expected a devno from 0x0000 to 0xffff");
	*number = (int)value;
	return 0;
}

static const struct reader {
	const char *name;
	enum device_kind kind;
	int (*read)(const struct reading *reading, xmlNode *element, struct device_config *device);
} readers[] = {
	{ "disk", DEVICE_DISK, read_disk },
	{ "interface", DEVICE_NETWORK, read_interface },
	{ "filesystem", DEVICE_SHARE, read_filesystem },
	{ "rng", DEVICE_RNG, read_rng },
	{ "memballoon", DEVICE_BALLOON, NULL },
	{ "unit", DEVICE_UNIT, read_unit },
	{ "reader", DEVICE_UNIT, read_spooled },
	{ "punch", DEVICE_UNIT, read_spooled },
	{ "printer", DEVICE_UNIT, read_spooled },
};

/* NULL for what is part of every machine, such as a console, or stands for nothing. */
static const struct reader *reader_of(const xmlNode *element)
{
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
		if (xml_is(element, readers[i].name) && !xml_attribute_is(element, "model", "none"))
			return &readers[i];
	}
	return NULL;
}

bool is_unit_element(const xmlNode *element)
{
	const struct reader *reader = reader_of(element);

	return reader && reader->kind == DEVICE_UNIT;
}

static int note_origin(const struct reading *reading, const xmlNode *element,
		       struct device_config *device)
{
	struct error origin;

	if (!element->doc->URL)
		return 0;
	error_format(&origin, "%s:%ld", element->doc->URL, xmlGetLineNo(element));
	return copy_string(&device->origin, origin.text, reading->error);
}

int domain_read_device(const struct reading *reading, xmlNode *element)
{
	const struct reader *reader = reader_of(element);
	struct device_config *device;
	struct error cause;

	/* libvirt writes these two for a machine that has nothing on either bus. */
	if (xml_is(element, "controller") &&
	    xml_attribute_is(element, "type", "usb") != xml_attribute_is(element, "model", "none"))
		return xml_fail(reading->error, element, "there is no PCI or USB bus");
	if (xml_attribute_is(element, "model", "none") && xml_child(element, "address"))
		return xml_fail(reading->error, element, "model='none' has no <address>");
	if (!reader)
		return 0;
	device = device_config_new(reader->kind);
	if (!device)
		return fail(reading->error, "out of memory");
	if (read_number(element, &device->number, reading->error) ||
	    note_origin(reading, element, device) ||
	    (reader->read && reader->read(reading, element, device))) {
		device_config_free(device);
		return -1;
	}
	if (device_list_add(&reading->config->devices, device, &cause))
		return xml_fail(reading->error, element, "%s", cause.text);
	element->_private = device;
	return 0;
}

int domain_add_device(const char *xml, struct guest_config *config, struct error *error)
{
	struct reading reading = { .config = config, .error = error };
	xmlDoc *document = domain_parse_device(xml, error);
	xmlNode *root = xmlDocGetRootElement(document);
	int result = root ? domain_read_device(&reading, root) : -1;

	if (!result && !root->_private)
		result = xml_fail(error, root, "this cannot be attached");
	xmlFreeDoc(document);
	return result;
}

xmlNode *domain_device_element(const struct domain *domain, int number)
{
	xmlNode *root = xmlDocGetRootElement(domain->document);
	xmlNode *parents[] = { xml_child(root, "devices"), domain_settings(root) };

	for (size_t i = 0; i < ARRAY_SIZE(parents); i++) {
		for_each_element(element, parents[i])
		{
			const struct device_config *device = element->_private;

			if (device && device->number == number)
				return element;
		}
	}
	return NULL;
}

const char *domain_device_alias(const struct domain *domain, const struct device_config *device)
{
	return xml_attribute(xml_child(domain_device_element(domain, device->number), "alias"),
			     "name");
}

bool domain_link(const struct domain *domain, const struct device_config *device,
		 struct disk_link *link)
{
	xmlNode *source = xml_child(domain_device_element(domain, device->number), "source");

	link->owner = xml_attribute(source, "pool");
	link->disk = xml_attribute(source, "volume");
	return link->owner;
}

/* Whether @device has all that @wanted says of it. */
static bool fits(const struct device_config *device, xmlNode *wanted, int number)
{
	const char *mac = xml_attribute(xml_child(wanted, "mac"), "address");
	const char *name = xml_attribute(xml_child(wanted, "target"), "dev");
	const char *tag = xml_attribute(xml_child(wanted, "target"), "dir");
	uint8_t bytes[MAC_SIZE];
	struct error unused;

	if (number != ANY_DEVICE_NUMBER && number != device->number)
		return false;
	if (mac &&
	    (parse_mac(mac, bytes, &unused) || memcmp(bytes, device->network.mac, MAC_SIZE) != 0))
		return false;
	if (device->kind == DEVICE_DISK)
		return name ? !strcmp(name, device->name) : number != ANY_DEVICE_NUMBER;
	return !tag || !strcmp(tag, device->share.tag);
}

static const struct device_config *find_device(const struct domain *domain, xmlNode *wanted,
					       struct error *error)
{
	const struct reader *reader = reader_of(wanted);
	const struct device_config *found = NULL;
	int number = ANY_DEVICE_NUMBER, count = 0;

	if (read_number(wanted, &number, error))
		return NULL;
	for (struct device_config *each = domain->config.devices; each; each = each->next) {
		if (reader && each->kind == reader->kind && fits(each, wanted, number)) {
			found = each;
			count++;
		}
	}
	if (count == 1)
		return found;
	xml_error(error, wanted, "the guest has %s such device", count ? "more than one" : "no");
	return NULL;
}

const struct device_config *domain_find_device(const struct domain *domain, const char *xml,
					       struct error *error)
{
	xmlDoc *document = domain_parse_device(xml, error);
	const struct device_config *found =
		document ? find_device(domain, xmlDocGetRootElement(document), error) : NULL;

	xmlFreeDoc(document);
	return found;
}
