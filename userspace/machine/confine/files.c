// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The files that a guest's process may open, by Landlock. A ruleset that allows every file still
 * counts: it shuts the memory and descriptors of all other processes under /proc, through which
 * the filter of system calls could be left behind.
 */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/landlock.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "machine/confine/internal.h"

#ifndef LANDLOCK_ACCESS_FS_TRUNCATE
#define LANDLOCK_ACCESS_FS_TRUNCATE (1ULL << 14)
#endif

/* Under the first version, no file can move from one folder to another. */
#define VERSION_WITH_REFER 2
#define VERSION_WITH_TRUNCATE 3

#define READ (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR)
#define ON_FILES \
	(LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_TRUNCATE)
#define WRITE                                                                               \
	(READ | ON_FILES | LANDLOCK_ACCESS_FS_REMOVE_DIR | LANDLOCK_ACCESS_FS_REMOVE_FILE | \
	 LANDLOCK_ACCESS_FS_MAKE_DIR | LANDLOCK_ACCESS_FS_MAKE_REG |                        \
	 LANDLOCK_ACCESS_FS_MAKE_SOCK | LANDLOCK_ACCESS_FS_MAKE_FIFO |                      \
	 LANDLOCK_ACCESS_FS_MAKE_SYM | LANDLOCK_ACCESS_FS_REFER)
#define NEVER \
	(LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_MAKE_CHAR | LANDLOCK_ACCESS_FS_MAKE_BLOCK)

struct ruleset {
	int fd;
	uint64_t handled;
};

/*
 * What cannot be allowed is left for its user to report. The descriptor stays open, because a rule
 * holds for an inode, and 9P makes a new one for a file that nobody has open.
 */
static void allow(const struct ruleset *ruleset, const char *path, uint64_t access)
{
	struct landlock_path_beneath_attr rule = { .allowed_access = access & ruleset->handled };
	struct stat status;

	rule.parent_fd = path ? open(path, O_PATH | O_CLOEXEC) : -1;
	if (rule.parent_fd < 0)
		return;
	if (!fstat(rule.parent_fd, &status) && !S_ISDIR(status.st_mode))
		rule.allowed_access &= ON_FILES;
	if (syscall(SYS_landlock_add_rule, ruleset->fd, LANDLOCK_RULE_PATH_BENEATH, &rule, 0))
		close(rule.parent_fd);
}

/* Its whole folder, because the file is replaced whenever the host changes networks. */
static void allow_resolver(const struct ruleset *ruleset)
{
	char path[PATH_MAX];

	if (realpath("/etc/resolv.conf", path))
		allow(ruleset, dirname(path), READ);
}

static void allow_device(const struct ruleset *ruleset, const struct device_config *device)
{
	if (device->kind == DEVICE_DISK)
		allow(ruleset, device->disk.path, device->disk.read_only ? READ : WRITE);
	else if (device->kind == DEVICE_SHARE)
		allow(ruleset, device->share.path, device->share.read_only ? READ : WRITE);
	else if (device->kind == DEVICE_NETWORK && device->network.type == NETWORK_TAP)
		allow(ruleset, "/dev/net/tun", WRITE);
	else if (device->kind == DEVICE_NETWORK && !device->network.restricted)
		allow_resolver(ruleset);
}

static void allow_guest(const struct ruleset *ruleset, const struct guest_config *config)
{
	/* What the C library and GLib read: iconv's modules, a seed, the number of processors. */
	static const char *const system[] = { "/usr/lib", "/usr/lib64", "/dev/urandom",
					      "/sys/devices/system/cpu" };

	for (size_t i = 0; i < ARRAY_SIZE(system); i++)
		allow(ruleset, system[i], READ);
	allow(ruleset, "/proc/self", WRITE);
	if (config->backend != VMM_BACKEND_EMBEDDED)
		allow(ruleset, "/dev/zassist", WRITE);
	allow(ruleset, config->kernel, READ);
	allow(ruleset, config->initrd, READ);
	for (unsigned int i = 0; i < config->nr_images; i++)
		allow(ruleset, config->images[i].path, READ);
	/* A file that is not there yet can have no rule. */
	if (config->storage_file)
		mknod(config->storage_file, S_IFREG | 0600, 0);
	allow(ruleset, config->storage_file, WRITE);
	for (const struct device_config *device = config->devices; device; device = device->next)
		allow_device(ruleset, device);
}

int confine_files(const struct guest_config *sealed)
{
	long version =
		syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
	struct landlock_ruleset_attr attributes = { .handled_access_fs = WRITE | NEVER };
	struct ruleset ruleset;
	int result;

	if (version < VERSION_WITH_REFER)
		return 0;
	if (version < VERSION_WITH_TRUNCATE)
		attributes.handled_access_fs &= ~LANDLOCK_ACCESS_FS_TRUNCATE;
	ruleset.handled = attributes.handled_access_fs;
	ruleset.fd = (int)syscall(SYS_landlock_create_ruleset, &attributes, sizeof(attributes), 0);
	if (ruleset.fd < 0)
		return -errno;
	if (sealed)
		allow_guest(&ruleset, sealed);
	else
		allow(&ruleset, "/", WRITE);
	result = syscall(SYS_landlock_restrict_self, ruleset.fd, 0) ? -errno : 0;
	close(ruleset.fd);
	return result;
}
