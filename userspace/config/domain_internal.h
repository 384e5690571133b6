/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the readers and writers of domain XML share. */
#ifndef CONFIG_DOMAIN_INTERNAL_H
#define CONFIG_DOMAIN_INTERNAL_H

#include "config/domain.h"
#include "config/xml.h"

/* The device type that a disk's <product> names to be an FBA device. */
#define FBA_PRODUCT "9336"

struct reading {
	struct guest_config *config;
	const char *folder; /* for relative paths, which are refused if it is NULL */
	bool links_allowed;
	struct error *error;
};

/*
 * Refuses what zassist does not know in @element, and puts keywords in their usual case. @parent
 * is the path at which it stands or is to stand, such as "/domain/devices"; "" for a domain.
 */
int domain_check_grammar(xmlNode *element, const char *parent, struct error *error);

/* Takes @document, even if it fails. */
struct domain *domain_from_document(xmlDoc *document, struct error *error);

bool is_own_metadata(const xmlNode *element);
/* zassist's element under <metadata>, or NULL. */
xmlNode *domain_settings(xmlNode *root);
xmlNode *domain_need_settings(xmlNode *root);

/* Sets *@path, which it owns, from @text in @element. */
int domain_read_path(const struct reading *reading, const xmlNode *element, const char *text,
		     char **path);

/* Whether it is a device that stands among zassist's own settings. */
bool is_unit_element(const xmlNode *element);
/* Adds the device, if @element is one, and points the element's _private at it. */
int domain_read_device(const struct reading *reading, xmlNode *element);
/* Parses a document that is one device, and checks its grammar. */
xmlDoc *domain_parse_device(const char *xml, struct error *error);
xmlNode *domain_device_element(const struct domain *domain, int number);

/* These write into a device's element, and are false when out of memory. */
bool domain_write_number(xmlNode *element, int number);
bool domain_write_mac(xmlNode *element, const uint8_t mac[MAC_SIZE]);
bool domain_write_source(xmlNode *element, const struct disk_config *disk);
bool domain_write_uuid(xmlNode *root, const uint8_t uuid[UUID_SIZE]);
bool domain_write_memory(xmlNode *root, uint64_t size);

#endif
