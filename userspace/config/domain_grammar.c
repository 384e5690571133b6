// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Every element and attribute that a definition may have. What is here is either read, or makes no
 * difference that a guest could see; anything else is refused.
 */
#include <fnmatch.h>
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/domain_internal.h"

#define NO_TEXT NULL
#define ANY_TEXT "*"
#define NUMBER "#"
#define SPACE " \t\r\n"

#define OS "/domain/os"
#define OWN "/domain/metadata/guest"
#define DEVICES "/domain/devices"
#define DISK DEVICES "/disk"
#define NET DEVICES "/interface"
#define SHARE DEVICES "/filesystem"

#define SPOOLED "class=* hold=yes|no continuous=yes|no"
#define SPOOLED_OUTPUT SPOOLED " to=* copies=# name=* close-after=#"
#define ON_OFF "on|off"
#define VIRTIO "virtio|virtio-transitional|virtio-non-transitional"

/*
 * A value is ANY_TEXT, NUMBER, a <form>, or keywords between bars. The attributes are
 * NAME=VALUE between spaces, where a ! before the name makes it required.
 */
static const struct rule {
	const char *path; /* a pattern for fnmatch() */
	const char *attributes;
	const char *text;
	enum {
		ONE,
		MANY
	} count;
} rules[] = {
	{ "/domain", "!type=qemu|kvm id=*", NO_TEXT, ONE },
	{ "/domain/@(name|uuid|title|description)", "", ANY_TEXT, ONE },
	{ "/domain/metadata", "", NO_TEXT, ONE },
	{ "/domain/memory", "unit=* dumpCore=" ON_OFF, NUMBER, ONE },
	{ "/domain/currentMemory", "unit=*", NUMBER, ONE },
	{ "/domain/memoryBacking", "", NO_TEXT, ONE },
	{ "/domain/memoryBacking/@(locked|nosharepages)", "", NO_TEXT, ONE },
	{ "/domain/memoryBacking/source", "!type=anonymous|memfd", NO_TEXT, ONE },
	{ "/domain/memoryBacking/access", "!mode=shared|private", NO_TEXT, ONE },
	{ "/domain/vcpu", "placement=static cpuset=<cpuset> current=#", NUMBER, ONE },
	{ "/domain/iothreads", "", "<small>", ONE },
	{ "/domain/cputune", "", NO_TEXT, ONE },
	{ "/domain/cputune/vcpupin", "!vcpu=# !cpuset=<cpuset>", NO_TEXT, MANY },
	{ "/domain/resource", "", NO_TEXT, ONE },
	{ "/domain/resource/partition", "", "/machine", ONE },
	{ "/domain/features", "", NO_TEXT, ONE },
	{ "/domain/cpu",
	  "!mode=host-model|host-passthrough|maximum check=none|partial|full "
	  "migratable=" ON_OFF,
	  NO_TEXT, ONE },
	{ "/domain/clock", "!offset=utc|variable adjustment=<seconds> basis=utc", NO_TEXT, ONE },
	{ "/domain/on_@(poweroff|reboot|crash)", "", "destroy|restart", ONE },
	{ "/domain/pm", "", NO_TEXT, ONE },
	{ "/domain/pm/suspend-to-@(mem|disk)", "!enabled=no", NO_TEXT, ONE },
	{ "/domain/seclabel", "!type=none model=*", NO_TEXT, MANY },

	{ OS, "", NO_TEXT, ONE },
	{ OS "/type", "arch=s390x machine=*", "hvm", ONE },
	{ OS "/@(kernel|initrd|cmdline)", "", ANY_TEXT, ONE },
	{ OS "/boot", "!dev=hd", NO_TEXT, ONE },
	{ OS "/bootmenu", "!enable=no", NO_TEXT, ONE },

	{ OWN, "", NO_TEXT, ONE },
	{ OWN "/mode", "", "virtual|native", ONE },
	{ OWN "/group", "", "<name>", ONE },
	{ OWN "/share", "", "<percent>", ONE },
	{ OWN "/storage", "", "V=V|V=R|V=Resi", ONE },
	{ OWN "/@(class|arch|backend|engine|assist|code-cache|shadow|invalidation)", "", ANY_TEXT,
	  ONE },
	{ OWN "/@(cpu-id|ipl|loadparm|terminals|system)", "", ANY_TEXT, ONE },
	{ OWN "/segment", "!name=* access=ro|rw", NO_TEXT, MANY },
	{ OWN "/load", "!file=* !address=*", NO_TEXT, MANY },
	{ OWN "/@(restart|attended|handshaking)", "", NO_TEXT, ONE },
	{ OWN "/unit", "!type=* number=*", NO_TEXT, MANY },
	{ OWN "/unit/argument", "", ANY_TEXT, MANY },
	{ OWN "/reader", "type=* number=* " SPOOLED, NO_TEXT, MANY },
	{ OWN "/punch", "type=* number=* " SPOOLED_OUTPUT, NO_TEXT, MANY },
	{ OWN "/printer", "type=* number=* codepage=* lpp=# fcb=* " SPOOLED_OUTPUT, NO_TEXT, MANY },
	{ OWN "/console-log", SPOOLED_OUTPUT, NO_TEXT, ONE },
	{ OWN "/spool-quota", "", ANY_TEXT, ONE },

	{ DEVICES, "", NO_TEXT, ONE },
	{ DEVICES "/emulator", "", "<path>", ONE },
	{ DEVICES "/@(disk|interface|filesystem|rng|memballoon)/alias", "!name=<word>", NO_TEXT,
	  ONE },
	{ DEVICES "/@(console|serial|controller|watchdog|panic)/alias", "!name=<word>", NO_TEXT,
	  ONE },
	{ DEVICES "/@(disk|interface|filesystem|rng|memballoon)/address",
	  "!type=ccw cssid=0xfe|254 ssid=0x0|0 devno=*", NO_TEXT, ONE },

	{ DISK, "type=file|block|volume device=disk snapshot=no model=" VIRTIO, NO_TEXT, MANY },
	{ DISK "/driver",
	  "name=qemu type=raw cache=default|none|writeback|unsafe "
	  "io=native|threads|io_uring discard=unmap iothread=<small> "
	  "error_policy=report rerror_policy=report",
	  NO_TEXT, ONE },
	{ DISK "/source", "file=* dev=* pool=* volume=* index=<small>", NO_TEXT, ONE },
	{ DISK "/source/slices", "", NO_TEXT, ONE },
	{ DISK "/source/slices/slice", "!type=storage !offset=# !size=#", NO_TEXT, ONE },
	{ DISK "/@(backingStore|readonly|shareable|transient)", "", NO_TEXT, ONE },
	{ DISK "/target", "!dev=* bus=virtio", NO_TEXT, ONE },
	{ DISK "/serial", "", "<serial>", ONE },
	{ DISK "/product", "", FBA_PRODUCT, ONE },
	{ DISK "/boot", "!order=# loadparm=<loadparm>", NO_TEXT, ONE },

	{ NET, "!type=user|ethernet", NO_TEXT, MANY },
	{ NET "/mac", "!address=*", NO_TEXT, ONE },
	{ NET "/model", "!type=" VIRTIO, NO_TEXT, ONE },
	{ NET "/driver", "name=qemu|vhost", NO_TEXT, ONE },
	{ NET "/link", "!state=up", NO_TEXT, ONE },
	{ NET "/target", "!dev=<word> managed=no", NO_TEXT, ONE },
	{ NET "/portForward", "!proto=tcp|udp address=*", NO_TEXT, MANY },
	{ NET "/portForward/range", "!start=# end=# to=#", NO_TEXT, MANY },

	{ SHARE, "type=mount accessmode=passthrough", NO_TEXT, MANY },
	{ SHARE "/driver", "!type=virtiofs", NO_TEXT, ONE },
	{ SHARE "/@(source|target)", "!dir=*", NO_TEXT, ONE },
	{ SHARE "/readonly", "", NO_TEXT, ONE },

	{ DEVICES "/rng", "!model=" VIRTIO, NO_TEXT, MANY },
	{ DEVICES "/rng/backend", "!model=random|builtin", "|/dev/urandom|/dev/random", ONE },
	{ DEVICES "/memballoon", "!model=none|" VIRTIO, NO_TEXT, ONE },

	{ DEVICES "/@(console|serial)", "!type=pty tty=<path>", NO_TEXT, MANY },
	{ DEVICES "/@(console|serial)/source", "path=<path>", NO_TEXT, ONE },
	{ DEVICES "/console/target", "type=sclp|sclplm|serial port=<small>", NO_TEXT, ONE },
	{ DEVICES "/serial/target", "type=sclp-serial port=<small>", NO_TEXT, ONE },
	{ DEVICES "/serial/target/model", "!name=sclpconsole|sclplmconsole", NO_TEXT, ONE },
	{ DEVICES "/controller", "!type=pci|usb index=<small> !model=pci-root|none", NO_TEXT,
	  MANY },
	{ DEVICES "/watchdog", "!model=diag288 !action=inject-nmi", NO_TEXT, ONE },
	{ DEVICES "/panic", "model=s390", NO_TEXT, ONE },
	{ DEVICES "/audio", "!id=<small> !type=none", NO_TEXT, ONE },
};

/* What libvirt's schema demands of some values, as regular expressions. */
static const struct form {
	const char *name, *pattern, *description;
} forms[] = {
	{ "<path>", "^/[^\r\n]+$", "an absolute path" },
	{ "<word>", "^[a-zA-Z0-9_.-]+$", "letters, digits and _.-" },
	{ "<serial>", "^[a-zA-Z0-9_.+ -]+$", "letters, digits, spaces and _.+-" },
	{ "<loadparm>", "^[a-zA-Z0-9. ]{1,8}$", "1 to 8 letters, digits, dots or spaces" },
	{ "<cpuset>", "^([0-9]+(-[0-9]+)?|\\^[0-9]+)(,([0-9]+(-[0-9]+)?|\\^[0-9]+))*$",
	  "a list of processors, such as 0-3,^2" },
	{ "<seconds>", "^-?[0-9]+$", "a number of seconds" },
	{ "<name>", "^[a-zA-Z0-9_/-]{1,63}$", "up to 63 letters, digits and _-/" },
	{ "<percent>", "^([1-9][0-9]{0,3}|10000)$", "a number from 1 to 10000" },
	{ "<small>", "^[0-9]{1,2}$", "a number below 100" },
};

static bool has_form(const char *value, const struct form *form)
{
	regex_t pattern;
	bool matches;

	if (regcomp(&pattern, form->pattern, REG_EXTENDED | REG_NOSUB))
		return false;
	matches = !regexec(&pattern, value, 0, NULL, 0);
	regfree(&pattern);
	return matches;
}

/* Room for the longest of a rule's values, or of its attributes. */
#define WORD_SIZE 96

/* Copies what comes before @separator into @word, and steps past it. False after the last. */
static bool next_word(const char **list, char separator, char word[WORD_SIZE])
{
	const char *end;

	if (!*list)
		return false;
	end = strchrnul(*list, separator);
	snprintf(word, WORD_SIZE, "%.*s", (int)(end - *list), *list);
	*list = *end ? end + 1 : NULL;
	return true;
}

/* Puts into @word how @value is usually written. False if @allowed does not take it. */
static bool match_value(const char *value, const char *allowed, char word[WORD_SIZE])
{
	size_t len;

	value += strspn(value, SPACE);
	len = strcspn(value, SPACE);
	if (value[len + strspn(value + len, SPACE)])
		return false;
	if (!strcmp(allowed, NUMBER)) {
		const char *end = value;
		uint64_t number;

		if (!scan_number(&end, 10, &number) || end != value + len)
			return false;
		snprintf(word, WORD_SIZE, "%llu", (unsigned long long)number);
		return true;
	}
	while (next_word(&allowed, '|', word)) {
		if (strlen(word) == len && !strncasecmp(word, value, len))
			return true;
	}
	return false;
}

static int refuse_value(const xmlNode *element, const char *name, const char *value,
			const char *expected, struct error *error)
{
	return xml_fail(error, element, "%s%s'%.100s' is not supported; expected %s",
			name ? name : "", name ? "=" : "", value, expected);
}

/* As match_value(), for a form that @value has only without the white space around it. */
static bool match_padded(const char *value, const struct form *form, char word[WORD_SIZE])
{
	size_t len;

	value += strspn(value, SPACE);
	for (len = strlen(value); len && strchr(SPACE, value[len - 1]);)
		len--;
	snprintf(word, WORD_SIZE, "%.*s", (int)len, value);
	return len < WORD_SIZE && has_form(word, form);
}

static const struct form *find_form(const char *name)
{
	for (const struct form *form = forms; form < forms + ARRAY_SIZE(forms); form++) {
		if (!strcmp(name, form->name))
			return form;
	}
	return NULL;
}

/* Checks an attribute, or the text if @name is NULL. */
static int check_value(xmlNode *element, const char *name, const char *allowed, struct error *error)
{
	const char *value = name ? xml_attribute(element, name) : xml_text(element);
	const struct form *form = find_form(allowed);
	char word[WORD_SIZE];

	if (!strcmp(allowed, ANY_TEXT) || (form && has_form(value, form)))
		return 0;
	if (form && !match_padded(value, form, word))
		return refuse_value(element, name, value, form->description, error);
	if (!form && !match_value(value, allowed, word))
		return refuse_value(element, name, value,
				    strcmp(allowed, NUMBER) ? allowed : "a whole number", error);
	if (!strcmp(word, value) ||
	    (name ? xml_set(element, name, word) : xml_set_text(element, word)))
		return 0;
	return fail(error, "out of memory");
}

static bool allows_attribute(const struct rule *rule, const xmlAttr *attribute)
{
	const char *list = rule->attributes;
	char word[WORD_SIZE];

	while (!attribute->ns && next_word(&list, ' ', word)) {
		*strchrnul(word, '=') = '\0';
		if (!strcmp(word + (*word == '!'), (const char *)attribute->name))
			return true;
	}
	return false;
}

static int check_attributes(xmlNode *element, const struct rule *rule, struct error *error)
{
	const char *list = *rule->attributes ? rule->attributes : NULL;
	char word[WORD_SIZE];

	for (const xmlAttr *each = element->properties; each; each = each->next) {
		if (!allows_attribute(rule, each))
			return xml_fail(error, element, "the attribute '%.100s' is not supported",
					each->name);
	}
	while (next_word(&list, ' ', word)) {
		char *allowed = word + (*word == '!');
		const char *name = strsep(&allowed, "=");

		if (xml_attribute(element, name)) {
			if (check_value(element, name, allowed, error))
				return -1;
		} else if (*word == '!') {
			return xml_fail(error, element, "the attribute '%s' is missing", name);
		}
	}
	return 0;
}

/* Also drops white space between elements, which would spoil the indentation. */
static int check_no_text(xmlNode *element, struct error *error)
{
	for (xmlNode *node = element->children, *next; node; node = next) {
		next = node->next;
		if (node->type == XML_ELEMENT_NODE)
			continue;
		if (!xmlIsBlankNode(node))
			return xml_fail(error, element, "unexpected text");
		xml_remove(node);
	}
	return 0;
}

static bool is_repeated(xmlNode *element)
{
	for (xmlNode *other = element; (other = xmlPreviousElementSibling(other));) {
		if (xml_is(other, (const char *)element->name) &&
		    is_own_metadata(other) == is_own_metadata(element))
			return true;
	}
	return false;
}

bool is_own_metadata(const xmlNode *element)
{
	return element->ns && xmlStrEqual(element->ns->href, BAD_CAST DOMAIN_NAMESPACE);
}

static const struct rule *find_rule(const xmlNode *element, const char *path)
{
	bool in_own = !strncmp(path, OWN, strlen(OWN));

	if (element->ns && !(in_own && is_own_metadata(element)))
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
		if (!fnmatch(rules[i].path, path, FNM_PATHNAME | FNM_EXTMATCH))
			return &rules[i];
	}
	return NULL;
}

int domain_check_grammar(xmlNode *element, const char *parent, struct error *error)
{
	const struct rule *rule;
	char path[256];

	/* Other programs' metadata is theirs. */
	if (!strcmp(parent, "/domain/metadata") && !is_own_metadata(element)) {
		if (element->ns)
			return 0;
		return xml_fail(error, element, "metadata needs a namespace; zassist's is '%s'",
				DOMAIN_NAMESPACE);
	}
	snprintf(path, sizeof(path), "%s/%.100s", parent, element->name);
	rule = find_rule(element, path);
	if (!rule && !*parent)
		return xml_fail(error, element, "expected <domain>");
	if (!rule)
		return xml_fail(error, element, "not supported in <%s>", strrchr(parent, '/') + 1);
	if (rule->count == ONE && is_repeated(element))
		return xml_fail(error, element, "there can be only one");
	if (check_attributes(element, rule, error))
		return -1;
	for_each_element(child, element)
	{
		if (domain_check_grammar(child, path, error))
			return -1;
	}
	return rule->text ? check_value(element, NULL, rule->text, error) :
			    check_no_text(element, error);
}

xmlDoc *domain_parse_device(const char *xml, struct error *error)
{
	xmlDoc *document = xml_parse(xml, strlen(xml), NULL, error);
	xmlNode *root = xmlDocGetRootElement(document);

	if (root && !domain_check_grammar(root, is_unit_element(root) ? OWN : DEVICES, error))
		return document;
	xmlFreeDoc(document);
	return NULL;
}
