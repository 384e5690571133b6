/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The definitions of a guest's I/O devices. */
#ifndef CONFIG_DEVICE_H
#define CONFIG_DEVICE_H

#include <netinet/in.h>

#include "config/values.h"

#define MAX_DEVICES 4096
#define MAX_DEVICE_NUMBER 0xffff
#define ANY_DEVICE_NUMBER (-1)

#define SECTOR_SIZE 512
#define MAX_SERIAL 20
#define MAX_SHARE_TAG 36
#define MAC_SIZE 6

enum device_kind {
	DEVICE_DISK,
	DEVICE_NETWORK,
	DEVICE_SHARE,
	DEVICE_RNG,
	DEVICE_BALLOON,
	DEVICE_PORTS,
	DEVICE_UNIT,
};

enum disk_type {
	DISK_VIRTIO,
	DISK_FBA,
};

/* A raw image or a host block device. One that is whole and not shared is dedicated. */
struct disk_config {
	enum disk_type type;
	char *path;
	char *serial; /* or NULL */
	bool read_only;
	bool shared; /* others that say the same may write to it too */
	bool transient; /* what the guest writes goes to an overlay, and ends with the guest */
	uint64_t offset; /* a minidisk's extent, in bytes */
	uint64_t size; /* 0 for all the rest */
};

enum network_type {
	NETWORK_USER,
	NETWORK_TAP,
};

/* A port of the host that leads to one of the guest's. */
struct forward {
	bool udp;
	struct in_addr host_address;
	uint16_t host_port;
	uint16_t guest_port;
};

struct network_config {
	enum network_type type;
	uint8_t mac[MAC_SIZE]; /* zeros for one that is made from the guest's identity */
	char *interface; /* a tap device that exists */
	bool restricted; /* the guest reaches nothing, but answers on forwarded ports */
	struct forward *forwards;
	unsigned int nr_forwards;
};

/* A host folder, which the guest mounts with virtio-fs. */
struct share_config {
	char *path;
	char *tag;
	bool read_only;
};

#define MAX_PORTS 5

/*
 * Streams of bytes between the guest and descriptors, which stay the caller's. Output of the last
 * port never overtakes that of the others.
 */
struct ports_config {
	struct port_config {
		const char *name;
		int fd;
		bool input; /* to the guest */
	} ports[MAX_PORTS];
	unsigned int nr_ports;
	int failure_fd; /* gets the errno, as an int, of output that is lost */
};

/* Any other device, as a type such as "3420" and the words that its driver takes. */
struct unit_config {
	char *type;
	char **arguments;
	unsigned int nr_arguments;
};

/* Owns its strings and arrays. Only the member for its kind is used. */
struct device_config {
	struct device_config *next;
	enum device_kind kind;
	int number;
	char *name; /* what the user calls it, such as "vda"; or NULL */
	char *origin; /* where it was defined, such as "FILE:LINE", for messages; or NULL */

	struct disk_config disk;
	struct network_config network;
	struct share_config share;
	struct ports_config ports;
	struct unit_config unit;
};

/* These two return NULL when out of memory. The result is on no list. */
struct device_config *device_config_new(enum device_kind kind);
struct device_config *device_config_copy(const struct device_config *device);
void device_config_free(struct device_config *device);

/* Reads the value of --disk, --net or --share; the other kinds take only "devno=NUMBER". */
struct device_config *device_config_parse(enum device_kind kind, const char *text,
					  struct error *error);

int device_add_argument(struct device_config *device, const char *word, struct error *error);
int device_add_forward(struct device_config *device, const struct forward *forward,
		       struct error *error);

/* Up to four hexadecimal digits, alone or as Linux writes them: 0.0.1a00. */
int parse_device_number(const char *text, int *number, struct error *error);
int parse_mac(const char *text, uint8_t mac[MAC_SIZE], struct error *error);

/*
 * Checks @device, alone and against the list, and appends it. The list then owns it; on failure
 * it is freed.
 */
int device_list_add(struct device_config **list, struct device_config *device, struct error *error);
void device_list_remove(struct device_config **list, struct device_config *device);
void device_list_free(struct device_config **list);

/*
 * Gives each device that has none the lowest free number, and each virtio disk that has no name
 * the first free one of vda, vdb and so on.
 */
int device_list_complete(struct device_config *list, struct error *error);

/* By name, or else by number. NULL if there is none. */
struct device_config *device_list_find(struct device_config *list, const char *text);

#endif
