// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <inttypes.h>
#include <libxml/chvalid.h>
#include <libxml/parser.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/xml.h"

struct parse {
	const char *source;
	struct error *error;
	bool failed;
};

static void format_at(struct error *error, const char *source, long line, const char *text)
{
	if (source)
		error_format(error, "%s:%ld: %s", source, line, text);
	else if (line > 0)
		error_format(error, "line %ld: %s", line, text);
	else
		error_format(error, "%s", text);
}

/* The first fault is the cause, and the others follow from it. */
static void note_fault(xmlParserCtxt *parser, int line, const char *text)
{
	struct parse *parse = parser->_private;
	struct error cause;

	if (parse->failed)
		return;
	parse->failed = true;
	error_format(&cause, "%.*s", (int)strcspn(text, "\n"), text);
	format_at(parse->error, parse->source, line, cause.text);
}

static void take_error(void *parser, xmlError *fault)
{
	if (fault->level >= XML_ERR_ERROR)
		note_fault(parser, fault->line, fault->message ? fault->message : "malformed XML");
}

static void refuse_doctype(void *context, const xmlChar *name, const xmlChar *public_id,
			   const xmlChar *system_id)
{
	xmlParserCtxt *parser = context;

	note_fault(parser, parser->input->line, "a DOCTYPE is not allowed");
	xmlStopParser(parser);
}

/* libxml2 prints what goes wrong outside a parser, such as a conversion of the encoding. */
static void keep_quiet(void *context, const char *format, ...)
{
}

xmlDoc *xml_parse(const char *text, size_t len, const char *source, struct error *error)
{
	struct parse parse = { .source = source, .error = error };
	xmlParserCtxt *parser;
	xmlDoc *document;

	if (len > XML_MAX_SIZE) {
		error_format(error, "the XML is larger than %llu KiB", XML_MAX_SIZE / KIB);
		return NULL;
	}
	/* A client's string ends at the first zero byte, which is in the first character. */
	if (len <= 3 && len >= 2 &&
	    (!memcmp(text, "\xff\xfe", 2) || !memcmp(text, "\xfe\xff", 2))) {
		format_at(error, source, 1, "virsh cannot send UTF-16; save the file as UTF-8");
		return NULL;
	}
	parser = xmlNewParserCtxt();
	if (!parser) {
		error_format(error, "out of memory");
		return NULL;
	}
	xmlSetGenericErrorFunc(NULL, keep_quiet);
	parser->_private = &parse;
	parser->sax->serror = take_error;
	parser->sax->internalSubset = refuse_doctype;
	parser->sax->comment = NULL;
	parser->sax->processingInstruction = NULL;
	document = xmlCtxtReadMemory(parser, text, (int)len, NULL, NULL,
				     XML_PARSE_NONET | XML_PARSE_NOBLANKS | XML_PARSE_NOCDATA |
					     XML_PARSE_BIG_LINES);
	if (!document)
		note_fault(parser, 1, "there is no XML");
	xmlFreeParserCtxt(parser);
	if (parse.failed) {
		xmlFreeDoc(document);
		return NULL;
	}
	/* Without an encoding, libxml2 writes what is not ASCII as character references. */
	xmlFree((void *)document->encoding);
	document->encoding = xmlStrdup(BAD_CAST "UTF-8");
	document->URL = xmlStrdup(BAD_CAST source);
	return document;
}

/* Outside tags libxml2 escapes both angle brackets, so those that are left delimit the tags. */
static void requote(FILE *out, const char *text)
{
	bool in_tag = false;
	char quote = '\0';

	for (; *text; text++) {
		if (in_tag && (quote ? *text == quote : *text == '"' || *text == '\'')) {
			quote = quote ? '\0' : *text;
			fputc('\'', out);
		} else if (quote && *text == '\'') {
			fputs("&apos;", out);
		} else {
			if (!quote && (*text == '<' || *text == '>'))
				in_tag = *text == '<';
			fputc(*text, out);
		}
	}
	fputc('\n', out);
}

char *xml_format(xmlNode *element)
{
	xmlBuffer *buffer = xmlBufferCreate();
	char *text = NULL;
	FILE *out = NULL;
	size_t len;

	if (buffer && xmlNodeDump(buffer, element->doc, element, 0, 1) >= 0)
		out = open_memstream(&text, &len);
	if (out) {
		requote(out, (const char *)xmlBufferContent(buffer));
		if (ferror(out) | fclose(out)) {
			free(text);
			text = NULL;
		}
	}
	xmlBufferFree(buffer);
	return text;
}

void xml_error(struct error *error, const xmlNode *element, const char *format, ...)
{
	struct error cause, named;
	va_list args;

	va_start(args, format);
	vsnprintf(cause.text, sizeof(cause.text), format, args);
	va_end(args);
	error_format(&named, "<%.100s>: %s", element->name, cause.text);
	format_at(error, (const char *)element->doc->URL, xmlGetLineNo(element), named.text);
}

bool xml_is(const xmlNode *element, const char *name)
{
	return element && !strcmp((const char *)element->name, name);
}

xmlNode *xml_child(xmlNode *element, const char *name)
{
	for_each_element(child, element)
	{
		if (xml_is(child, name))
			return child;
	}
	return NULL;
}

static const char *text_of(const xmlNode *first)
{
	return first && first->type == XML_TEXT_NODE ? (const char *)first->content : "";
}

const char *xml_attribute(const xmlNode *element, const char *name)
{
	const xmlAttr *attribute = element ? xmlHasNsProp(element, BAD_CAST name, NULL) : NULL;

	return attribute ? text_of(attribute->children) : NULL;
}

bool xml_attribute_is(const xmlNode *element, const char *name, const char *value)
{
	const char *found = xml_attribute(element, name);

	return found && !strcmp(found, value);
}

const char *xml_text(const xmlNode *element)
{
	return element ? text_of(element->children) : NULL;
}

xmlNode *xml_new_document(const char *name)
{
	xmlDoc *document = xmlNewDoc(NULL);
	xmlNode *root = document ? xmlNewDocNode(document, NULL, BAD_CAST name, NULL) : NULL;

	if (!root) {
		xmlFreeDoc(document);
		return NULL;
	}
	xmlDocSetRootElement(document, root);
	document->encoding = xmlStrdup(BAD_CAST "UTF-8");
	return root;
}

xmlNode *xml_add(xmlNode *element, const char *name, const char *text)
{
	return xmlNewTextChild(element, NULL, BAD_CAST name, BAD_CAST text);
}

xmlNode *xml_need(xmlNode *element, const char *name)
{
	xmlNode *child = xml_child(element, name);

	return child ? child : xml_add(element, name, NULL);
}

bool xml_set_text(xmlNode *element, const char *text)
{
	xmlNode *node = element ? xmlNewDocText(element->doc, BAD_CAST text) : NULL;

	if (!node)
		return false;
	xmlNodeSetContent(element, NULL);
	return xmlAddChild(element, node);
}

bool xml_set(xmlNode *element, const char *attribute, const char *value)
{
	return element && xmlSetProp(element, BAD_CAST attribute, BAD_CAST value);
}

bool xml_set_number(xmlNode *element, const char *attribute, uint64_t value)
{
	char text[24];

	snprintf(text, sizeof(text), "%" PRIu64, value);
	return xml_set(element, attribute, text);
}

void xml_remove(xmlNode *element)
{
	xmlUnlinkNode(element);
	xmlFreeNode(element);
}

bool xml_can_hold(const char *text)
{
	/* The least character that needs so many bytes. */
	static const int least[] = { 0, 0, 0x80, 0x800, 0x10000 };

	while (*text) {
		int len = (int)strnlen(text, 4), c = xmlGetUTF8Char(BAD_CAST text, &len);

		if (c < 0 || !xmlIsCharQ(c) || c < least[len])
			return false;
		text += len;
	}
	return true;
}
