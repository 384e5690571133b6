// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "config/guest.h"
#include "config/hercules_words.h"

#define DEFAULT_STORAGE (1024 * MIB)
#define MIN_STORAGE (8 * KIB)
#define STORAGE_UNIT (4 * KIB)
#define MIN_CODE_CACHE MIB
#define MAX_CODE_CACHE (1024 * MIB)

void guest_config_init(struct guest_config *config)
{
	*config = (struct guest_config){ .storage_size = DEFAULT_STORAGE,
					 .cpus = 1,
					 .classes = PRIVILEGE_CLASS('G'),
					 .spool_quota = SPOOL_USUAL_QUOTA };
}

void guest_config_free(struct guest_config *config)
{
	for (unsigned int i = 0; i < config->nr_images; i++)
		free(config->images[i].path);
	free(config->images);
	free(config->name);
	free(config->storage_file);
	free(config->system);
	free(config->kernel);
	free(config->initrd);
	free(config->command_line);
	device_list_free(&config->devices);
	free(config->ipl);
	free(config->console_address);
}

static int set_name(struct guest_config *config, const char *value, struct error *error)
{
	if (!*value || strlen(value) > GUEST_MAX_NAME)
		return fail(error, "a name has 1 to %d bytes", GUEST_MAX_NAME);
	return copy_string(&config->name, value, error);
}

static int set_uuid(struct guest_config *config, const char *value, struct error *error)
{
	return parse_uuid(value, config->uuid, error);
}

static int set_memory(struct guest_config *config, const char *value, struct error *error)
{
	uint64_t size;

	if (parse_size(value, &size, error))
		return -1;
	if (size < MIN_STORAGE || size > VMM_MAX_STORAGE)
		return fail(error, "the storage size must be from 8K to 1T");
	if (size % STORAGE_UNIT)
		return fail(error, "the storage size must be a multiple of 4K");
	config->storage_size = size;
	return 0;
}

static int set_code_cache(struct guest_config *config, const char *value, struct error *error)
{
	uint64_t size;

	if (parse_size(value, &size, error))
		return -1;
	if (size < MIN_CODE_CACHE || size > MAX_CODE_CACHE)
		return fail(error, "the code cache's size must be from 1M to 1G");
	config->code_cache_size = size;
	return 0;
}

static int set_cpus(struct guest_config *config, const char *value, struct error *error)
{
	uint64_t count;

	if (!scan_number(&value, 10, &count) || *value || count < 1 || count > VMM_MAX_CPUS)
		return fail(error, "the number of CPUs must be from 1 to %d", VMM_MAX_CPUS);
	config->cpus = count;
	return 0;
}

static int set_cpu_id(struct guest_config *config, const char *value, struct error *error)
{
	if (!scan_number(&value, 16, &config->cpu_id) || *value)
		return fail(error, "expected up to 16 hexadecimal digits");
	return 0;
}

static int set_clock_offset(struct guest_config *config, const char *value, struct error *error)
{
	bool behind = *value == '-';
	uint64_t seconds;

	value += behind || *value == '+';
	if (!scan_number(&value, 10, &seconds) || *value || seconds > INT64_MAX)
		return fail(error, "expected a number of seconds, which may have a sign");
	config->clock_offset = behind ? -(int64_t)seconds : (int64_t)seconds;
	return 0;
}

static int set_kernel(struct guest_config *config, const char *value, struct error *error)
{
	return copy_string(&config->kernel, value, error);
}

static int set_initrd(struct guest_config *config, const char *value, struct error *error)
{
	return copy_string(&config->initrd, value, error);
}

static int set_append(struct guest_config *config, const char *value, struct error *error)
{
	return copy_string(&config->command_line, value, error);
}

/* FILE@ADDRESS. The file's name may hold an at sign too. */
static int add_image(struct guest_config *config, const char *value, struct error *error)
{
	const char *at = strrchr(value, '@');
	const char *rest = at ? at + 1 : "";
	struct bare_image image, *images;

	if (at == value || !scan_number(&rest, 16, &image.address) || *rest)
		return fail(error, "expected FILE@ADDRESS, with a hexadecimal address");
	images = reallocarray(config->images, config->nr_images + 1, sizeof(*images));
	if (!images)
		return fail(error, "out of memory");
	config->images = images;
	image.path = strndup(value, at - value);
	if (!image.path)
		return fail(error, "out of memory");
	images[config->nr_images++] = image;
	return 0;
}

static int set_restart(struct guest_config *config, const char *value, struct error *error)
{
	config->restart = true;
	return 0;
}

static int set_no_reboot(struct guest_config *config, const char *value, struct error *error)
{
	config->no_reboot = true;
	return 0;
}

static int set_handshaking(struct guest_config *config, const char *value, struct error *error)
{
	config->handshaking = true;
	return 0;
}

static int set_spool_quota(struct guest_config *config, const char *value, struct error *error)
{
	if (parse_size(value, &config->spool_quota, error))
		return -1;
	return config->spool_quota < SPOOL_MIN_QUOTA ? fail(error, "a quota is at least 16K") : 0;
}

const char *const arch_names[] = { [VMM_ARCH_Z] = "z",
				   [VMM_ARCH_ESA390] = "esa390",
				   [VMM_ARCH_XA] = "xa",
				   [VMM_ARCH_S370] = "s370",
				   NULL };

static int set_arch(struct guest_config *config, const char *value, struct error *error)
{
	int choice = parse_choice(value, arch_names, error);

	if (choice < 0)
		return -1;
	config->arch = choice;
	return 0;
}

const char *const backend_names[] = {
	[VMM_BACKEND_AUTO] = "auto",
	[VMM_BACKEND_MODULE] = "module",
	[VMM_BACKEND_EMBEDDED] = "embedded",
	NULL,
};

static int set_backend(struct guest_config *config, const char *value, struct error *error)
{
	int choice = parse_choice(value, backend_names, error);

	if (choice < 0)
		return -1;
	config->backend = choice;
	return 0;
}

const char *const engine_names[] = {
	[VMM_ENGINE_TRANSLATE] = "translate",
	[VMM_ENGINE_INTERPRET] = "interpret",
	NULL,
};

static int set_engine(struct guest_config *config, const char *value, struct error *error)
{
	int choice = parse_choice(value, engine_names, error);

	if (choice < 0)
		return -1;
	config->engine = choice;
	return 0;
}

const char *const assist_names[] = {
	[VMM_ROUTE_DIRECT] = "direct",
	[VMM_ROUTE_ASSIST] = "assist",
	[VMM_ROUTE_MONITOR] = "off",
	NULL,
};

static int set_assist(struct guest_config *config, const char *value, struct error *error)
{
	int choice = parse_choice(value, assist_names, error);

	if (choice < 0)
		return -1;
	config->fastest_route = choice;
	return 0;
}

static int set_shadow(struct guest_config *config, const char *value, struct error *error)
{
	static const char *const names[] = { [VMM_SHADOW_AUTO] = "auto",
					     [VMM_SHADOW_SOFT] = "soft",
					     [VMM_SHADOW_WINDOWS] = "windows",
					     NULL };
	int choice = parse_choice(value, names, error);

	if (choice < 0)
		return -1;
	config->shadow = choice;
	return 0;
}

static int set_invalidation(struct guest_config *config, const char *value, struct error *error)
{
	static const char *const names[] = {
		[VMM_INVALIDATE_SELECTIVE] = "selective", [VMM_INVALIDATE_PURGE] = "purge", NULL
	};
	int choice = parse_choice(value, names, error);

	if (choice < 0)
		return -1;
	config->invalidation = choice;
	return 0;
}

static int set_storage(struct guest_config *config, const char *value, struct error *error)
{
	static const char *const names[] = { [false] = "paged", [true] = "resident", NULL };
	int choice = parse_choice(value, names, error);

	if (choice < 0)
		return -1;
	config->resident = choice;
	return 0;
}

int parse_segment_name(const char *text, size_t len, char name[MAX_SEGMENT_NAME + 1],
		       struct error *error)
{
	size_t good = 0;

	for (; good < len && good < MAX_SEGMENT_NAME &&
	       (isalnum((unsigned char)text[good]) || strchr("_-$#@", text[good]));
	     good++)
		name[good] = (char)toupper((unsigned char)text[good]);
	name[good] = '\0';
	if (len && good == len)
		return 0;
	return fail(error, "a segment's name is 1 to %d letters, digits or any of _-$#@",
		    MAX_SEGMENT_NAME);
}

int check_system_name(const char *name, struct error *error)
{
	size_t len = 0;

	while (isalnum((unsigned char)name[len]) || (len && name[len] && strchr("._-", name[len])))
		len++;
	if (len && len <= MAX_SYSTEM_NAME && !name[len])
		return 0;
	return fail(error,
		    "a system's name is a letter or a digit, and up to %d more of those or of ._-",
		    MAX_SYSTEM_NAME - 1);
}

static int set_system(struct guest_config *config, const char *value, struct error *error)
{
	return check_system_name(value, error) ?: copy_string(&config->system, value, error);
}

/* NAME, NAME,ro or NAME,rw. */
static int add_segment(struct guest_config *config, const char *value, struct error *error)
{
	static const char *const names[] = { [false] = "ro", [true] = "rw", NULL };
	size_t len = strcspn(value, ",");
	int writable = value[len] ? parse_choice(value + len + 1, names, error) : false;
	struct segment_config segment = { .writable = writable };

	if (writable < 0 || parse_segment_name(value, len, segment.name, error))
		return -1;
	for (unsigned int i = 0; i < config->nr_segments; i++) {
		if (!strcmp(config->segments[i].name, segment.name))
			return fail(error, "the segment %s is named twice", segment.name);
	}
	if (config->nr_segments == MAX_SEGMENTS)
		return fail(error, "a guest has at most %d shared segments", MAX_SEGMENTS);
	config->segments[config->nr_segments++] = segment;
	return 0;
}

/* FILE, or FILE@OFFSET. A name that has no number after its last at sign is all name. */
static int set_storage_file(struct guest_config *config, const char *value, struct error *error)
{
	const char *at = strrchr(value, '@');
	const char *rest = at ? at + 1 : "";
	uint64_t origin;

	if (!scan_number(&rest, 16, &origin) || *rest) {
		at = value + strlen(value);
		origin = 0;
	}
	if (origin % STORAGE_UNIT || origin > INT64_MAX - VMM_MAX_STORAGE)
		return fail(error,
			    "the offset must be a multiple of 1000, in hexadecimal, below 2^63");
	if (copy_string(&config->storage_file, value, error))
		return -1;
	config->storage_file[at - value] = '\0';
	config->storage_origin = origin;
	return 0;
}

static int add_device(struct guest_config *config, enum device_kind kind, const char *value,
		      struct error *error)
{
	struct device_config *device = device_config_parse(kind, value ? value : "", error);

	return device ? device_list_add(&config->devices, device, error) : -1;
}

static int add_disk(struct guest_config *config, const char *value, struct error *error)
{
	return add_device(config, DEVICE_DISK, value, error);
}

/* NUMBER TYPE [ARGUMENT]..., as in a Hercules configuration. */
static int add_unit(struct guest_config *config, const char *value, struct error *error)
{
	struct device_config *device;
	struct words words;
	int result;

	if (words_split(&words, value, NULL, error))
		return -1;
	if (words.count < 2)
		return fail(error, "expected a device's number, its type and any arguments");
	device = device_config_new(DEVICE_UNIT);
	if (!device)
		return fail(error, "out of memory");
	result = parse_device_number(words.word[0], &device->number, error) ||
		 copy_string(&device->unit.type, words.word[1], error);
	for (unsigned int i = 2; !result && i < words.count; i++)
		result = device_add_argument(device, words.word[i], error);
	if (!result)
		return device_list_add(&config->devices, device, error);
	device_config_free(device);
	return -1;
}

static int add_network(struct guest_config *config, const char *value, struct error *error)
{
	return add_device(config, DEVICE_NETWORK, value, error);
}

static int add_share(struct guest_config *config, const char *value, struct error *error)
{
	return add_device(config, DEVICE_SHARE, value, error);
}

static int add_rng(struct guest_config *config, const char *value, struct error *error)
{
	return add_device(config, DEVICE_RNG, value, error);
}

static int add_balloon(struct guest_config *config, const char *value, struct error *error)
{
	return add_device(config, DEVICE_BALLOON, value, error);
}

static int set_ipl(struct guest_config *config, const char *value, struct error *error)
{
	return copy_string(&config->ipl, value, error);
}

static int set_loadparm(struct guest_config *config, const char *value, struct error *error)
{
	size_t len = strlen(value);

	if (len > LOADPARM_SIZE)
		return fail(error, "a load parameter has at most %d characters", LOADPARM_SIZE);
	for (size_t i = 0; i <= len; i++)
		config->loadparm[i] = (char)toupper((unsigned char)value[i]);
	return 0;
}

static const struct setting {
	const char *key;
	int (*set)(struct guest_config *config, const char *value, struct error *error);
} settings[] = {
	{ "append", set_append },
	{ "arch", set_arch },
	{ "assist", set_assist },
	{ "backend", set_backend },
	{ "balloon", add_balloon },
	{ "clock-offset", set_clock_offset },
	{ "code-cache", set_code_cache },
	{ "cpu-id", set_cpu_id },
	{ "cpus", set_cpus },
	{ "device", add_unit },
	{ "disk", add_disk },
	{ "engine", set_engine },
	{ "handshaking", set_handshaking },
	{ "initrd", set_initrd },
	{ "invalidation", set_invalidation },
	{ "ipl", set_ipl },
	{ "kernel", set_kernel },
	{ "load", add_image },
	{ "loadparm", set_loadparm },
	{ "memory", set_memory },
	{ "name", set_name },
	{ "net", add_network },
	{ "no-reboot", set_no_reboot },
	{ "restart", set_restart },
	{ "rng", add_rng },
	{ "segment", add_segment },
	{ "shadow", set_shadow },
	{ "share", add_share },
	{ "spool-quota", set_spool_quota },
	{ "storage", set_storage },
	{ "storage-file", set_storage_file },
	{ "system", set_system },
	{ "uuid", set_uuid },
};

int guest_config_set(struct guest_config *config, const char *key, const char *value,
		     struct error *error)
{
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		if (!strcmp(settings[i].key, key))
			return settings[i].set(config, value, error);
	}
	return fail(error, "no such setting");
}

struct device_config *guest_ipl_device(const struct guest_config *config)
{
	struct device_config *device = config->devices;

	if (config->ipl)
		return device_list_find(device, config->ipl);
	if (config->kernel || config->nr_images || config->attended)
		return NULL;
	while (device && device->kind != DEVICE_DISK)
		device = device->next;
	return device;
}

int guest_config_check(const struct guest_config *config, struct error *error)
{
	if (!config->kernel && config->initrd)
		return fail(error, "an initrd needs a kernel");
	if (!config->kernel && config->command_line)
		return fail(error, "a kernel command line needs a kernel");
	if (config->kernel && config->arch > VMM_ARCH_ESA390)
		return fail(error, "a kernel needs the architecture z or esa390");
	if (config->nr_segments && (config->resident || config->storage_size % MIB))
		return fail(error,
			    "a guest with shared segments needs pageable storage of whole MiB");
	if (config->ipl && !guest_ipl_device(config))
		return fail(error, "there is no device '%s' to load from", config->ipl);
	if (config->ipl && (config->kernel || config->nr_images || config->restart))
		return fail(error, "a guest is loaded from a device or from files, not both");
	if (!config->kernel && !config->nr_images && !config->attended && !config->system &&
	    !guest_ipl_device(config))
		return fail(error, "nothing to run: give --kernel, --disk, --ipl or --load");
	return 0;
}
