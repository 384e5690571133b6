/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A guest's definition as libvirt's domain XML; docs/domain.md describes it.
 *
 * The document is what is kept and shown, so whatever harmless things tools put in it survive. The
 * other fields are read from it. A domain never changes: an edit makes a new one, which is checked
 * like any other. Functions that return a domain give NULL on failure.
 */
#ifndef CONFIG_DOMAIN_H
#define CONFIG_DOMAIN_H

#include "config/guest.h"
#include "config/processors.h"
#include "config/uuid.h"

#define DOMAIN_NAMESPACE "urn:zassist:1"

#define DOMAIN_GROUP_SIZE 64
#define MIN_SHARE 1
#define NORMAL_SHARE 100
#define MAX_SHARE 10000

struct domain {
	struct _xmlDoc *document;
	struct guest_config config;
	bool native; /* the mode in which it starts */
	char group[DOMAIN_GROUP_SIZE]; /* of the scheduler; empty for its first */
	unsigned int share;
	bool restart_on_poweroff;
	bool restart_on_crash;
	cpu_set_t affinity[VMM_MAX_CPUS]; /* empty for any processor */
};

/* By whether it is native. */
extern const char *const mode_names[];

/*
 * For a guest that runs by itself. @config is fresh from guest_config_init(). Paths in the file
 * may be relative to its folder.
 */
int domain_load(const char *path, struct guest_config *config, struct error *error);

/* Appends the device that one element describes to @config's list. */
int domain_add_device(const char *xml, struct guest_config *config, struct error *error);

/*
 * For the directory. Paths must be absolute. Writes into the document what it leaves open: device
 * numbers, MAC addresses, and the UUID, which stays zero for domain_with_uuid() to give.
 */
struct domain *domain_parse(const char *text, size_t len, const char *source, struct error *error);
void domain_free(struct domain *domain);

/* The XML, with @id unless it is negative. NULL if out of memory. */
char *domain_format(const struct domain *domain, int id);
char *domain_format_device(const struct domain *domain, const struct device_config *device);

/* The XML for a guest or a device that was defined in some other way. NULL on failure. */
char *domain_describe(const struct guest_config *config, struct error *error);
char *domain_describe_device(const struct device_config *device, struct error *error);

/* The device that the element @xml names by its target, its MAC address or its number. */
const struct device_config *domain_find_device(const struct domain *domain, const char *xml,
					       struct error *error);
/* Its <alias>, or NULL. */
const char *domain_device_alias(const struct domain *domain, const struct device_config *device);

/* A link stands for the disk @disk of the guest @owner. */
struct disk_link {
	const char *owner;
	const char *disk;
};

bool domain_link(const struct domain *domain, const struct device_config *device,
		 struct disk_link *link);

struct domain *domain_copy(const struct domain *domain, struct error *error);
struct domain *domain_with_uuid(const struct domain *domain, const uint8_t uuid[UUID_SIZE],
				struct error *error);
/* A guest with no UUID yet, which starts from the named saved system. */
struct domain *domain_as_clone(const struct domain *domain, const char *name, const char *system,
			       struct error *error);
/* Sets *@number to the new device's. */
struct domain *domain_with_device(const struct domain *domain, const char *xml, int *number,
				  struct error *error);
struct domain *domain_without_device(const struct domain *domain, int number, struct error *error);
/* Turns the link with this number into a disk on @target's extent. */
struct domain *domain_with_link_resolved(const struct domain *domain, int number,
					 const struct disk_config *target, struct error *error);
struct domain *domain_with_affinity(const struct domain *domain, unsigned int cpu,
				    const cpu_set_t *set, struct error *error);
/* @name is an element of zassist's own metadata, such as "mode". */
struct domain *domain_with_setting(const struct domain *domain, const char *name, const char *value,
				   struct error *error);

#endif
