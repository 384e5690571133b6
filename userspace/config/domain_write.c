// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Writes domain XML. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/domain_internal.h"

/* The child with this name; a new one goes after @sibling, where a reader looks for it. */
static xmlNode *need_after(xmlNode *sibling, const char *name)
{
	xmlNode *element;

	if (!sibling)
		return NULL;
	element = xml_child(sibling->parent, name);
	return element ? element : xmlAddNextSibling(sibling, xml_add(sibling->parent, name, NULL));
}

xmlNode *domain_need_settings(xmlNode *root)
{
	xmlNode *settings = domain_settings(root);

	if (settings)
		return settings;
	settings = xml_add(need_after(xml_child(root, "uuid"), "metadata"), "guest", NULL);
	if (settings)
		xmlSetNs(settings, xmlNewNs(settings, BAD_CAST DOMAIN_NAMESPACE, NULL));
	return settings;
}

bool domain_write_uuid(xmlNode *root, const uint8_t uuid[UUID_SIZE])
{
	char text[UUID_TEXT_SIZE];

	return xml_set_text(need_after(xml_child(root, "name"), "uuid"), format_uuid(uuid, text));
}

bool domain_write_memory(xmlNode *root, uint64_t size)
{
	xmlNode *memory = xml_need(root, "memory");
	char text[24];

	snprintf(text, sizeof(text), "%llu", size / KIB);
	return xml_set(memory, "unit", "KiB") && xml_set_text(memory, text);
}

bool domain_write_number(xmlNode *element, int number)
{
	xmlNode *address;
	char text[16];

	if (is_unit_element(element)) {
		snprintf(text, sizeof(text), "%04X", number);
		return xml_set(element, "number", text);
	}
	snprintf(text, sizeof(text), "0x%04x", number);
	address = xml_need(element, "address");
	return xml_set(address, "type", "ccw") && xml_set(address, "cssid", "0xfe") &&
	       xml_set(address, "ssid", "0x0") && xml_set(address, "devno", text);
}

bool domain_write_mac(xmlNode *element, const uint8_t mac[MAC_SIZE])
{
	char text[3 * MAC_SIZE];

	snprintf(text, sizeof(text), "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2],
		 mac[3], mac[4], mac[5]);
	return xml_set(xml_need(element, "mac"), "address", text);
}

bool domain_write_source(xmlNode *element, const struct disk_config *disk)
{
	xmlNode *source = xml_add(element, "source", NULL), *slice;
	bool is_read_only_link =
		xml_attribute_is(element, "type", "volume") && xml_child(element, "readonly");

	if (!xml_set(element, "type", "file") || !xml_set(source, "file", disk->path) ||
	    (disk->type == DISK_FBA && !xml_set_text(xml_need(element, "product"), FBA_PRODUCT)) ||
	    (disk->shared && !xml_need(element, "shareable")) ||
	    (disk->transient && !is_read_only_link && !xml_need(element, "transient")))
		return false;
	if (disk->type == DISK_FBA)
		xmlUnsetProp(xml_child(element, "target"), BAD_CAST "bus");
	if (!disk->size)
		return true;
	slice = xml_add(xml_add(source, "slices", NULL), "slice", NULL);
	return xml_set(slice, "type", "storage") && xml_set_number(slice, "offset", disk->offset) &&
	       xml_set_number(slice, "size", disk->size);
}

char *domain_format(const struct domain *domain, int id)
{
	xmlNode *root = xmlDocGetRootElement(domain->document);
	char *text = id < 0 || xml_set_number(root, "id", id) ? xml_format(root) : NULL;

	xmlUnsetProp(root, BAD_CAST "id");
	return text;
}

char *domain_format_device(const struct domain *domain, const struct device_config *device)
{
	/* A copy declares the namespace that the original takes from its parent. */
	xmlNode *copy = xmlDocCopyNode(domain_device_element(domain, device->number),
				       domain->document, true);
	char *text = copy ? xml_format(copy) : NULL;

	xmlFreeNode(copy);
	return text;
}
