// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reads domain XML, but for its devices. */
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/random.h>

#include "config/domain_internal.h"
#include "config/file.h"

const char *const mode_names[] = { [false] = "virtual", [true] = "native", NULL };

xmlNode *domain_settings(xmlNode *root)
{
	for_each_element(child, xml_child(root, "metadata"))
	{
		if (is_own_metadata(child))
			return child;
	}
	return NULL;
}

int domain_read_path(const struct reading *reading, const xmlNode *element, const char *text,
		     char **path)
{
	if (strpbrk(text, "\r\n") || (!strcmp(text, "/") && !xml_attribute(element, "dir")))
		return xml_fail(reading->error, element, "'%.200s' is not a file's name", text);
	if (*text == '/')
		return copy_string(path, text, reading->error);
	if (!*text || !reading->folder)
		return xml_fail(reading->error, element, "'%.200s' is not an absolute path", text);
	if (asprintf(path, "%s/%s", reading->folder, text) >= 0)
		return 0;
	*path = NULL;
	return fail(reading->error, "out of memory");
}

static int set(const struct reading *reading, const xmlNode *element, const char *key,
	       const char *value)
{
	struct error cause;

	if (guest_config_set(reading->config, key, value, &cause))
		return xml_fail(reading->error, element, "%s", cause.text);
	return 0;
}

/* For a value that white space around it is no part of. Does nothing without an element. */
static int set_word(const struct reading *reading, const xmlNode *element, const char *key)
{
	const char *text = xml_text(element);
	char word[64];
	size_t len;

	if (!text)
		return 0;
	text += strspn(text, " \t\r\n");
	for (len = strlen(text); len && isspace((unsigned char)text[len - 1]);)
		len--;
	if (len >= sizeof(word))
		return xml_fail(reading->error, element, "the text is too long");
	snprintf(word, sizeof(word), "%.*s", (int)len, text);
	return set(reading, element, key, word);
}

static bool is_name(const char *name)
{
	for (; *name; name++) {
		if (*name == '/' || iscntrl((unsigned char)*name))
			return false;
	}
	return true;
}

static int read_identity(const struct reading *reading, xmlNode *root)
{
	xmlNode *name = xml_child(root, "name"), *title = xml_child(root, "title");

	if (!name)
		return xml_fail(reading->error, root, "<name> is missing");
	if (!is_name(xml_text(name)))
		return xml_fail(reading->error, name,
				"a name cannot hold a slash or a control character");
	if (title && strchr(xml_text(title), '\n'))
		return xml_fail(reading->error, title, "a title is one line");
	if (set(reading, name, "name", xml_text(name)))
		return -1;
	return set_word(reading, xml_child(root, "uuid"), "uuid");
}

/* libvirt's units: K and KiB are 1024 bytes, but KB is 1000. 0 if there is no such unit. */
static uint64_t unit_size(const char *unit)
{
	static const char prefixes[] = "KMGTPE";
	const char *prefix = *unit ? strchr(prefixes, toupper((unsigned char)*unit)) : NULL;
	uint64_t base = 1024, size = 1;

	if (!prefix)
		return !fnmatch("b?(yte?(s))", unit, FNM_EXTMATCH | FNM_CASEFOLD);
	if (!strcasecmp(unit + 1, "B"))
		base = 1000;
	else if (unit[1] && strcasecmp(unit + 1, "iB") != 0)
		return 0;
	for (const char *step = prefixes; step <= prefix; step++)
		size *= base;
	return size;
}

/* In KiB, rounded up to whole pages. */
static int read_size(const struct reading *reading, const xmlNode *element, uint64_t *kib)
{
	const char *unit = xml_attribute(element, "unit");
	uint64_t count = strtoull(xml_text(element), NULL, 10), size = unit ? unit_size(unit) : KIB;

	if (!size)
		return xml_fail(reading->error, element, "unknown unit '%.20s'", unit);
	if (count > INT64_MAX / size)
		return xml_fail(reading->error, element, "the size is too large");
	*kib = (count * size + 4 * KIB - 1) / (4 * KIB) * 4;
	return 0;
}

static int read_storage(const struct reading *reading, xmlNode *root)
{
	xmlNode *memory = xml_child(root, "memory"), *current = xml_child(root, "currentMemory");
	xmlNode *kind = xml_child(domain_settings(root), "storage");
	bool locked = xml_child(xml_child(root, "memoryBacking"), "locked");
	uint64_t kib, current_kib;
	char text[32];

	if (!memory)
		return xml_fail(reading->error, root, "<memory> is missing");
	if (read_size(reading, memory, &kib) ||
	    read_size(reading, current ? current : memory, &current_kib))
		return -1;
	if (current_kib < kib)
		return xml_fail(reading->error, current,
				"a guest starts with all of its <memory>; remove this element");
	reading->config->resident = kind ? strcmp(xml_text(kind), "V=V") != 0 : locked;
	if (locked && !reading->config->resident)
		return xml_fail(reading->error, kind, "V=V storage cannot be <locked>");
	snprintf(text, sizeof(text), "%" PRIu64 "K", kib);
	return set(reading, memory, "memory", text);
}

static int read_cpuset(const struct reading *reading, const xmlNode *element, cpu_set_t *set)
{
	struct error cause;

	if (parse_processors(xml_attribute(element, "cpuset"), set, &cause))
		return xml_fail(reading->error, element, "%s", cause.text);
	return CPU_COUNT(set) ? 0 : xml_fail(reading->error, element, "the cpuset is empty");
}

static int read_cpus(const struct reading *reading, xmlNode *root, struct domain *domain)
{
	xmlNode *vcpu = xml_child(root, "vcpu");
	bool pinned[VMM_MAX_CPUS] = { false };

	if (set_word(reading, vcpu, "cpus"))
		return -1;
	if (xml_attribute(vcpu, "current") && !xml_attribute_is(vcpu, "current", xml_text(vcpu)))
		return xml_fail(reading->error, vcpu, "a guest starts with all of its CPUs");
	for (unsigned int i = 0; i < domain->config.cpus && xml_attribute(vcpu, "cpuset"); i++) {
		if (read_cpuset(reading, vcpu, &domain->affinity[i]))
			return -1;
	}
	for_each_element(pin, xml_child(root, "cputune"))
	{
		unsigned long cpu = strtoul(xml_attribute(pin, "vcpu"), NULL, 10);

		if (cpu >= domain->config.cpus)
			return xml_fail(reading->error, pin, "the guest has no CPU %lu", cpu);
		if (pinned[cpu])
			return xml_fail(reading->error, pin, "CPU %lu is pinned twice", cpu);
		pinned[cpu] = true;
		if (read_cpuset(reading, pin, &domain->affinity[cpu]))
			return -1;
	}
	return 0;
}

static int read_os(const struct reading *reading, xmlNode *root)
{
	xmlNode *os = xml_child(root, "os"), *type = xml_child(os, "type");
	xmlNode *kernel = xml_child(os, "kernel"), *initrd = xml_child(os, "initrd");
	xmlNode *line = xml_child(os, "cmdline");
	const char *machine = xml_attribute(type, "machine");
	struct guest_config *config = reading->config;

	if (!type)
		return xml_fail(reading->error, os ? os : root,
				"<os><type>hvm</type></os> is missing");
	if (machine && fnmatch("s390-ccw?(-virtio?(-+([a-z0-9.])))", machine, FNM_EXTMATCH))
		return xml_fail(reading->error, type, "the only machine is 's390-ccw-virtio'");
	if (!kernel && (initrd || line))
		return xml_fail(reading->error, initrd ? initrd : line, "this needs a <kernel>");
	if ((kernel && domain_read_path(reading, kernel, xml_text(kernel), &config->kernel)) ||
	    (initrd && domain_read_path(reading, initrd, xml_text(initrd), &config->initrd)))
		return -1;
	return line ? set(reading, line, "append", xml_text(line)) : 0;
}

static int read_clock(const struct reading *reading, const xmlNode *clock)
{
	const char *seconds = xml_attribute(clock, "adjustment");

	if (xml_attribute_is(clock, "offset", "utc") && xml_attribute(clock, "basis"))
		return xml_fail(reading->error, clock, "only a variable offset has a basis");
	return seconds ? set(reading, clock, "clock-offset", seconds) : 0;
}

static bool has_text(xmlNode *parent, const char *name, const char *text)
{
	const char *found = xml_text(xml_child(parent, name));

	return found && !strcmp(found, text);
}

static int read_classes(const struct reading *reading, const xmlNode *element,
			unsigned int *classes)
{
	*classes = 0;
	for (const char *c = xml_text(element); *c; c++) {
		int letter = toupper((unsigned char)*c);

		if (letter >= 'A' && letter <= 'G')
			*classes |= PRIVILEGE_CLASS(letter);
		else if (!isspace(letter))
			return xml_fail(reading->error, element, "the classes are A to G");
	}
	return 0;
}

static int read_image(const struct reading *reading, const xmlNode *element)
{
	char *path = NULL, *value;
	int result = domain_read_path(reading, element, xml_attribute(element, "file"), &path);

	if (result)
		return result;
	if (asprintf(&value, "%s@%s", path, xml_attribute(element, "address")) < 0) {
		result = fail(reading->error, "out of memory");
	} else {
		result = set(reading, element, "load", value);
		free(value);
	}
	free(path);
	return result;
}

static int read_console_log(const struct reading *reading, const xmlNode *element)
{
	struct error cause;

	reading->config->logs_console = true;
	for (const xmlAttr *each = element->properties; each; each = each->next) {
		const char *name = (const char *)each->name;

		if (spool_setting_parse(&reading->config->console_log, SPOOL_OUTPUT_KEYS, name,
					xml_attribute(element, name), &cause))
			return xml_fail(reading->error, element, "%s", cause.text);
	}
	return 0;
}

static int read_segment(const struct reading *reading, const xmlNode *element)
{
	char value[64];

	snprintf(value, sizeof(value), "%.32s,%s", xml_attribute(element, "name"),
		 xml_attribute(element, "access") ?: "ro");
	return set(reading, element, "segment", value);
}

static int read_setting(const struct reading *reading, xmlNode *element, struct domain *domain)
{
	if (xml_is(element, "mode")) {
		domain->native = !strcmp(xml_text(element), mode_names[true]);
		return 0;
	}
	if (xml_is(element, "attended")) {
		domain->config.attended = true;
		return 0;
	}
	if (xml_is(element, "storage"))
		return 0;
	if (xml_is(element, "terminals"))
		return copy_string(&domain->config.console_address, xml_text(element),
				   reading->error);
	if (xml_is(element, "group")) {
		snprintf(domain->group, sizeof(domain->group), "%s", xml_text(element));
		return 0;
	}
	if (xml_is(element, "share")) {
		domain->share = strtoul(xml_text(element), NULL, 10);
		return 0;
	}
	if (xml_is(element, "class"))
		return read_classes(reading, element, &domain->config.classes);
	if (xml_is(element, "segment"))
		return read_segment(reading, element);
	if (xml_is(element, "load"))
		return read_image(reading, element);
	if (xml_is(element, "console-log"))
		return read_console_log(reading, element);
	if (is_unit_element(element))
		return domain_read_device(reading, element);
	return set_word(reading, element, (const char *)element->name);
}

/* The disk with the lowest <boot order>, unless something else says what to load. */
static int read_boot_order(const struct reading *reading, xmlNode *devices)
{
	uint64_t lowest = UINT64_MAX;
	const struct device_config *disk;
	xmlNode *first = NULL;

	for_each_element(element, devices)
	{
		xmlNode *boot = xml_child(element, "boot");
		uint64_t order =
			boot ? strtoull(xml_attribute(boot, "order"), NULL, 10) : UINT64_MAX;

		if (!order || (boot && order == lowest))
			return xml_fail(reading->error, boot,
					"each order is a different number, from 1");
		if (order < lowest) {
			lowest = order;
			first = boot;
		}
	}
	if (!first || reading->config->kernel || reading->config->ipl)
		return 0;
	disk = first->parent->_private;
	if (xml_attribute(first, "loadparm") &&
	    set(reading, first, "loadparm", xml_attribute(first, "loadparm")))
		return -1;
	return set(reading, first, "ipl", disk->name);
}

static int read_domain(const struct reading *reading, struct domain *domain)
{
	xmlNode *root = xmlDocGetRootElement(domain->document);
	xmlNode *devices = xml_child(root, "devices");

	if (domain_check_grammar(root, "", reading->error) || read_identity(reading, root) ||
	    read_storage(reading, root) || read_cpus(reading, root, domain) ||
	    read_os(reading, root) || read_clock(reading, xml_child(root, "clock")))
		return -1;
	domain->share = NORMAL_SHARE;
	domain->config.no_reboot = has_text(root, "on_reboot", "destroy");
	domain->restart_on_poweroff = has_text(root, "on_poweroff", "restart");
	domain->restart_on_crash = has_text(root, "on_crash", "restart");
	for_each_element(element, domain_settings(root))
	{
		if (read_setting(reading, element, domain))
			return -1;
	}
	for_each_element(element, devices)
	{
		if (domain_read_device(reading, element))
			return -1;
	}
	return read_boot_order(reading, devices);
}

int domain_load(const char *path, struct guest_config *config, struct error *error)
{
	struct domain domain = { .config = *config };
	struct reading reading = { .config = &domain.config, .error = error };
	char *text, *copy;
	ssize_t len = file_read(AT_FDCWD, path, XML_MAX_SIZE, &text);
	int result;

	if (len == -EFBIG)
		return fail(error, "%s: larger than %llu KiB", path, XML_MAX_SIZE / KIB);
	if (len < 0)
		return fail(error, "%s: %s", path, strerror((int)-len));
	domain.document = xml_parse(text, len, path, error);
	free(text);
	if (!domain.document)
		return -1;
	copy = strdup(path);
	reading.folder = copy ? dirname(copy) : NULL;
	result = read_domain(&reading, &domain);
	*config = domain.config;
	xmlFreeDoc(domain.document);
	free(copy);
	return result;
}

/* Locally administered, in the range that libvirt gives its guests. */
static bool complete_mac(xmlNode *element, uint8_t mac[MAC_SIZE])
{
	static const uint8_t none[MAC_SIZE], prefix[] = { 0x52, 0x54, 0x00 };

	if (!memcmp(mac, none, MAC_SIZE)) {
		if (getrandom(mac, MAC_SIZE, 0) != MAC_SIZE)
			return false;
		memcpy(mac, prefix, sizeof(prefix));
	}
	return domain_write_mac(element, mac);
}

static bool complete_devices(xmlNode *parent)
{
	for_each_element(element, parent)
	{
		struct device_config *device = element->_private;

		if (!device)
			continue;
		if (device->kind == DEVICE_NETWORK && !complete_mac(element, device->network.mac))
			return false;
		if (device->kind == DEVICE_DISK && device->disk.type == DISK_VIRTIO &&
		    !xml_set(xml_child(element, "target"), "bus", "virtio"))
			return false;
		if (device->kind == DEVICE_DISK && !xml_set(element, "device", "disk"))
			return false;
		if (device->kind == DEVICE_DISK && !xml_attribute(element, "type") &&
		    !xml_set(element, "type", "file"))
			return false;
		if (!domain_write_number(element, device->number))
			return false;
	}
	return true;
}

/* What the guest sees must not change when its definition is edited, or zassist's defaults are. */
static int complete(struct domain *domain, struct error *error)
{
	xmlNode *root = xmlDocGetRootElement(domain->document);
	xmlNode *type = xml_child(xml_child(root, "os"), "type");
	xmlNode *current = xml_child(root, "currentMemory");
	struct guest_config *config = &domain->config;
	struct error cause;

	if (device_list_complete(config->devices, &cause) || guest_config_check(config, &cause))
		return xml_fail(error, root, "%s", cause.text);
	xmlUnsetProp(root, BAD_CAST "id");
	if (current)
		xml_remove(current);
	if (!domain_write_uuid(root, config->uuid) ||
	    !domain_write_memory(root, config->storage_size) || !xml_set(type, "arch", "s390x") ||
	    (!xml_attribute(type, "machine") && !xml_set(type, "machine", "s390-ccw-virtio")) ||
	    (!xml_child(root, "vcpu") && !xml_add(root, "vcpu", "1")) ||
	    !complete_devices(xml_need(root, "devices")) ||
	    !complete_devices(domain_settings(root)))
		return fail(error, "out of memory");
	return 0;
}

struct domain *domain_from_document(xmlDoc *document, struct error *error)
{
	struct domain *domain = calloc(1, sizeof(*domain));
	struct reading reading = { .links_allowed = true, .error = error };

	if (!domain) {
		xmlFreeDoc(document);
		error_format(error, "out of memory");
		return NULL;
	}
	domain->document = document;
	guest_config_init(&domain->config);
	reading.config = &domain->config;
	if (!read_domain(&reading, domain) && !complete(domain, error))
		return domain;
	domain_free(domain);
	return NULL;
}

struct domain *domain_parse(const char *text, size_t len, const char *source, struct error *error)
{
	xmlDoc *document = xml_parse(text, len, source, error);

	return document ? domain_from_document(document, error) : NULL;
}

void domain_free(struct domain *domain)
{
	if (!domain)
		return;
	xmlFreeDoc(domain->document);
	guest_config_free(&domain->config);
	free(domain);
}
