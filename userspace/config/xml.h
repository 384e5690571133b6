/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* XML documents, as a definition needs them: elements, attributes and text, and nothing else. */
#ifndef CONFIG_XML_H
#define CONFIG_XML_H

#include <libxml/tree.h>

#include "config/values.h"

#define XML_MAX_SIZE MIB

#define for_each_element(child, parent)                            \
	for (xmlNode *child = xmlFirstElementChild(parent); child; \
	     child = xmlNextElementSibling(child))

/*
 * Refuses a DOCTYPE, and with it every entity; drops comments and processing instructions.
 * Messages begin with @source, which may be NULL.
 */
xmlDoc *xml_parse(const char *text, size_t len, const char *source, struct error *error);

/* The root of a new document, or NULL. */
xmlNode *xml_new_document(const char *name);

/* Indented and in single quotes, as libvirt writes it. NULL if out of memory. */
char *xml_format(xmlNode *element);

/* Fails with the element's source, line and name before the message. */
void xml_error(struct error *error, const xmlNode *element, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
#define xml_fail(error, ...) (xml_error(error, __VA_ARGS__), -1)

/* These take NULL for an element that is not there. Strings belong to the document. */
bool xml_is(const xmlNode *element, const char *name);
xmlNode *xml_child(xmlNode *element, const char *name);
/* NULL if there is no such attribute. */
const char *xml_attribute(const xmlNode *element, const char *name);
bool xml_attribute_is(const xmlNode *element, const char *name, const char *value);
/* NULL if there is no element; "" if it is empty. */
const char *xml_text(const xmlNode *element);

/* These give NULL or false when out of memory, and when @element is NULL. */
xmlNode *xml_add(xmlNode *element, const char *name, const char *text);
/* The first child with this name, which is added if there is none. */
xmlNode *xml_need(xmlNode *element, const char *name);
bool xml_set_text(xmlNode *element, const char *text);
bool xml_set(xmlNode *element, const char *attribute, const char *value);
bool xml_set_number(xmlNode *element, const char *attribute, uint64_t value);

void xml_remove(xmlNode *element);

/* Whether a document can hold @text: it is UTF-8, without the control characters that XML bans. */
bool xml_can_hold(const char *text);

#endif
