// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Makes a domain from another, with one thing changed. */
#include <stdlib.h>
#include <string.h>

#include "config/domain_internal.h"

/* The root of a copy of the document, or NULL. */
static xmlNode *begin(const struct domain *domain)
{
	xmlDoc *document = xmlCopyDoc(domain->document, true);

	/* Messages about the copy are about what is added to it, not the file that it came from. */
	if (document) {
		xmlFree((void *)document->URL);
		document->URL = NULL;
	}
	return xmlDocGetRootElement(document);
}

static struct domain *finish(xmlNode *root, bool edited, struct error *error)
{
	if (root && edited)
		return domain_from_document(root->doc, error);
	xmlFreeDoc(root ? root->doc : NULL);
	error_format(error, "out of memory");
	return NULL;
}

/* What stands in the copy @root where @element stands in its own document. */
static xmlNode *counterpart(xmlNode *root, xmlNode *element)
{
	xmlNode *found;

	if (!root || !element || element->parent->type != XML_ELEMENT_NODE)
		return element ? root : NULL;
	found = xmlFirstElementChild(counterpart(root, element->parent));
	while ((element = xmlPreviousElementSibling(element)))
		found = xmlNextElementSibling(found);
	return found;
}

struct domain *domain_copy(const struct domain *domain, struct error *error)
{
	return finish(begin(domain), true, error);
}

struct domain *domain_with_uuid(const struct domain *domain, const uint8_t uuid[UUID_SIZE],
				struct error *error)
{
	xmlNode *root = begin(domain);

	return finish(root, root && domain_write_uuid(root, uuid), error);
}

struct domain *domain_as_clone(const struct domain *domain, const char *name, const char *system,
			       struct error *error)
{
	xmlNode *root = begin(domain);
	bool edited = root && xml_set_text(xml_child(root, "name"), name) &&
		      xml_set_text(xml_need(domain_need_settings(root), "system"), system);

	if (edited)
		xml_remove(xml_child(root, "uuid"));
	return finish(root, edited, error);
}

struct domain *domain_with_device(const struct domain *domain, const char *xml, int *number,
				  struct error *error)
{
	xmlDoc *fragment = domain_parse_device(xml, error);
	xmlNode *root, *parent, *element = NULL;
	struct domain *result;

	if (!fragment)
		return NULL;
	root = begin(domain);
	if (is_unit_element(xmlDocGetRootElement(fragment)))
		parent = domain_need_settings(root);
	else
		parent = xml_need(root, "devices");
	if (parent)
		element = xmlAddChild(
			parent, xmlDocCopyNode(xmlDocGetRootElement(fragment), root->doc, true));
	xmlFreeDoc(fragment);
	result = finish(root, element, error);
	if (result && !element->_private) {
		xml_error(error, element, "this cannot be attached");
		domain_free(result);
		return NULL;
	}
	if (result)
		*number = ((const struct device_config *)element->_private)->number;
	return result;
}

struct domain *domain_without_device(const struct domain *domain, int number, struct error *error)
{
	xmlNode *root = begin(domain);

	xml_remove(counterpart(root, domain_device_element(domain, number)));
	return finish(root, true, error);
}

struct domain *domain_with_link_resolved(const struct domain *domain, int number,
					 const struct disk_config *target, struct error *error)
{
	xmlNode *root = begin(domain);
	xmlNode *element = counterpart(root, domain_device_element(domain, number));

	xml_remove(xml_child(element, "source"));
	return finish(root, domain_write_source(element, target), error);
}

struct domain *domain_with_affinity(const struct domain *domain, unsigned int cpu,
				    const cpu_set_t *set, struct error *error)
{
	xmlNode *root = begin(domain), *tune = xml_need(root, "cputune"), *pin = NULL;
	char text[PROCESSORS_TEXT_SIZE];

	for_each_element(each, tune)
	{
		if (strtoul(xml_attribute(each, "vcpu"), NULL, 10) == cpu)
			pin = each;
	}
	if (!pin)
		pin = xml_add(tune, "vcpupin", NULL);
	return finish(root,
		      xml_set_number(pin, "vcpu", cpu) &&
			      xml_set(pin, "cpuset", format_processors(set, text)),
		      error);
}

struct domain *domain_with_setting(const struct domain *domain, const char *name, const char *value,
				   struct error *error)
{
	xmlNode *root = begin(domain);

	return finish(root, xml_set_text(xml_need(domain_need_settings(root), name), value), error);
}
