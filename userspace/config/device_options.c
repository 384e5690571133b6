// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Devices as the command line gives them: fields between commas, where ",," stands for a comma. */
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/device.h"

#define DEFAULT_TAG "share"

int parse_device_number(const char *text, int *number, struct error *error)
{
	uint64_t value;

	if (!strncmp(text, "0.0.", 4))
		text += 4;
	if (!scan_number(&text, 16, &value) || *text || value > MAX_DEVICE_NUMBER)
		return fail(error, "expected a device number, from 0 to FFFF");
	*number = (int)value;
	return 0;
}

int parse_mac(const char *text, uint8_t mac[MAC_SIZE], struct error *error)
{
	for (int i = 0; i < MAC_SIZE; i++) {
		uint64_t value;

		if (!scan_number(&text, 16, &value) || value > UINT8_MAX ||
		    *text++ != (i < MAC_SIZE - 1 ? ':' : '\0'))
			return fail(error, "expected a MAC address, such as 52:54:00:12:34:56");
		mac[i] = value;
	}
	return 0;
}

static int set_number(struct device_config *device, const char *value, struct error *error)
{
	return parse_device_number(value, &device->number, error);
}

static int set_name(struct device_config *device, const char *value, struct error *error)
{
	return copy_string(&device->name, value, error);
}

static int set_read_only(struct device_config *device, const char *value, struct error *error)
{
	*(device->kind == DEVICE_DISK ? &device->disk.read_only : &device->share.read_only) = true;
	return 0;
}

static int set_shared(struct device_config *device, const char *value, struct error *error)
{
	device->disk.shared = true;
	return 0;
}

static int set_transient(struct device_config *device, const char *value, struct error *error)
{
	device->disk.transient = true;
	return 0;
}

static int set_type(struct device_config *device, const char *value, struct error *error)
{
	static const char *const names[] = { [DISK_VIRTIO] = "virtio", [DISK_FBA] = "fba", NULL };
	int choice = parse_choice(value, names, error);

	if (choice < 0)
		return -1;
	device->disk.type = choice;
	return 0;
}

static int set_serial(struct device_config *device, const char *value, struct error *error)
{
	return copy_string(&device->disk.serial, value, error);
}

/* A size, or a number of sectors with the suffix S. */
static int parse_extent(const char *text, uint64_t *bytes, struct error *error)
{
	const char *rest = text;
	uint64_t sectors;

	if (!scan_number(&rest, 10, &sectors) || strcasecmp(rest, "s") != 0)
		return parse_size(text, bytes, error);
	if (sectors > UINT64_MAX / SECTOR_SIZE)
		return fail(error, "the size is too large");
	*bytes = sectors * SECTOR_SIZE;
	return 0;
}

static int set_offset(struct device_config *device, const char *value, struct error *error)
{
	return parse_extent(value, &device->disk.offset, error);
}

static int set_size(struct device_config *device, const char *value, struct error *error)
{
	if (parse_extent(value, &device->disk.size, error))
		return -1;
	return device->disk.size ? 0 : fail(error, "a minidisk cannot be empty");
}

static int set_mac(struct device_config *device, const char *value, struct error *error)
{
	return parse_mac(value, device->network.mac, error);
}

static int set_interface(struct device_config *device, const char *value, struct error *error)
{
	return copy_string(&device->network.interface, value, error);
}

static int set_restricted(struct device_config *device, const char *value, struct error *error)
{
	static const char *const names[] = { "off", "on", "no", "yes", NULL };
	int choice = value ? parse_choice(value, names, error) : 1;

	if (choice < 0)
		return -1;
	device->network.restricted = choice % 2;
	return 0;
}

static bool scan_port(const char **text, uint16_t *port)
{
	uint64_t value;

	if (!scan_number(text, 10, &value) || !value || value > UINT16_MAX)
		return false;
	*port = value;
	return true;
}

/* [tcp:|udp:][[ADDRESS]:]PORT-[:]PORT, which takes in QEMU's spelling. */
static bool scan_forward(const char *text, struct forward *forward)
{
	size_t len;

	*forward = (struct forward){ .udp = !strncasecmp(text, "udp:", 4),
				     .host_address.s_addr = htonl(INADDR_LOOPBACK) };
	if (forward->udp || !strncasecmp(text, "tcp:", 4))
		text += 4;
	else if (!strncmp(text, "::", 2))
		text++;
	len = strcspn(text, ":-");
	if (text[len] == ':') {
		char address[INET_ADDRSTRLEN] = "";

		if (len >= sizeof(address))
			return false;
		memcpy(address, text, len);
		if (len && inet_pton(AF_INET, address, &forward->host_address) != 1)
			return false;
		text += len + 1;
	}
	if (!scan_port(&text, &forward->host_port) || *text++ != '-')
		return false;
	text += *text == ':';
	return scan_port(&text, &forward->guest_port) && !*text;
}

static int add_forward(struct device_config *device, const char *value, struct error *error)
{
	struct forward forward;

	if (!scan_forward(value, &forward))
		return fail(error, "expected [tcp:|udp:][ADDRESS:]HOSTPORT-GUESTPORT");
	return device_add_forward(device, &forward, error);
}

static int set_tag(struct device_config *device, const char *value, struct error *error)
{
	return copy_string(&device->share.tag, value, error);
}

#define KIND(kind) (1U << DEVICE_##kind)
#define ALL_KINDS (~0U)

static const struct field {
	const char *key;
	unsigned int kinds;
	enum {
		NO_VALUE,
		NEEDS_VALUE,
		MAY_HAVE_VALUE
	} value;
	int (*set)(struct device_config *device, const char *value, struct error *error);
} fields[] = {
	{ "devno", ALL_KINDS, NEEDS_VALUE, set_number },
	{ "hostfwd", KIND(NETWORK), NEEDS_VALUE, add_forward },
	{ "ifname", KIND(NETWORK), NEEDS_VALUE, set_interface },
	{ "mac", KIND(NETWORK), NEEDS_VALUE, set_mac },
	{ "name", ALL_KINDS, NEEDS_VALUE, set_name },
	{ "offset", KIND(DISK), NEEDS_VALUE, set_offset },
	{ "restrict", KIND(NETWORK), MAY_HAVE_VALUE, set_restricted },
	{ "ro", KIND(DISK) | KIND(SHARE), NO_VALUE, set_read_only },
	{ "serial", KIND(DISK), NEEDS_VALUE, set_serial },
	{ "shared", KIND(DISK), NO_VALUE, set_shared },
	{ "size", KIND(DISK), NEEDS_VALUE, set_size },
	{ "tag", KIND(SHARE), NEEDS_VALUE, set_tag },
	{ "transient", KIND(DISK), NO_VALUE, set_transient },
	{ "type", KIND(DISK), NEEDS_VALUE, set_type },
};

static int set_field(struct device_config *device, char *text, struct error *error)
{
	const char *key = strsep(&text, "=");
	struct error cause;

	for (const struct field *field = fields; field < fields + ARRAY_SIZE(fields); field++) {
		if (strcasecmp(field->key, key) != 0 || !(field->kinds & 1U << device->kind))
			continue;
		if (field->value == NO_VALUE && text)
			return fail(error, "'%s' takes no value", key);
		if (field->value == NEEDS_VALUE && (!text || !*text))
			return fail(error, "'%s' needs a value", key);
		if (field->set(device, text, &cause))
			return fail(error, "%s: %s", key, cause.text);
		return 0;
	}
	return fail(error, "unknown field '%s'", key);
}

/* Cuts the next field off *@rest, which becomes NULL after the last. */
static char *next_field(char **rest)
{
	char *field = *rest, *from = field, *to = field;

	while (*from && (*from != ',' || from[1] == ',')) {
		from += *from == ',';
		*to++ = *from++;
	}
	*rest = *from ? from + 1 : NULL;
	*to = '\0';
	return field;
}

/* The first field of some kinds has no key. */
static int set_subject(struct device_config *device, char **rest, struct error *error)
{
	static const char *const networks[] = {
		[NETWORK_USER] = "user", [NETWORK_TAP] = "tap", NULL
	};
	int choice;

	switch (device->kind) {
	case DEVICE_DISK:
		return copy_string(&device->disk.path, next_field(rest), error);
	case DEVICE_SHARE:
		if (set_tag(device, DEFAULT_TAG, error))
			return -1;
		return copy_string(&device->share.path, next_field(rest), error);
	case DEVICE_NETWORK:
		choice = parse_choice(next_field(rest), networks, error);
		if (choice < 0)
			return -1;
		device->network.type = choice;
		return 0;
	default:
		if (!**rest)
			*rest = NULL;
		return 0;
	}
}

struct device_config *device_config_parse(enum device_kind kind, const char *text,
					  struct error *error)
{
	struct device_config *device = device_config_new(kind);
	char *copy = strdup(text), *rest = copy;
	int result =
		device && copy ? set_subject(device, &rest, error) : fail(error, "out of memory");

	while (!result && rest)
		result = set_field(device, next_field(&rest), error);
	free(copy);
	if (!result)
		return device;
	device_config_free(device);
	return NULL;
}
