/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A guest's definition: everything that is decided before it starts. */
#ifndef CONFIG_GUEST_H
#define CONFIG_GUEST_H

#include <stdbool.h>
#include <stdint.h>
#include <vmm.h>

#include "config/device.h"
#include "config/privilege.h"
#include "config/spooling.h"

#define GUEST_MAX_NAME 255
#define LOADPARM_SIZE 8

/* A file that is copied into absolute storage as it is. */
struct bare_image {
	char *path;
	uint64_t address;
};

#define MAX_SYSTEM_NAME 64
#define MAX_SEGMENTS 16
#define MAX_SEGMENT_NAME 8

/* A shared segment that the guest may attach. */
struct segment_config {
	char name[MAX_SEGMENT_NAME + 1];
	bool writable;
};

/* Owns its strings and arrays. */
struct guest_config {
	char *name;
	uint8_t uuid[UUID_SIZE];
	enum vmm_arch arch;
	uint64_t storage_size;
	bool resident;
	char *storage_file; /* NULL for memory of the guest's own */
	uint64_t storage_origin; /* in that file */
	struct segment_config segments[MAX_SEGMENTS];
	unsigned int nr_segments;
	unsigned int cpus;
	uint64_t cpu_id; /* what STORE CPU ID stores, or 0 for the architecture's default */
	int64_t clock_offset; /* seconds by which the TOD clock is ahead of UTC */

	char *kernel;
	char *initrd;
	char *command_line;
	struct bare_image *images;
	unsigned int nr_images;
	char *system; /* the named saved system that it starts from, or NULL */
	bool restart; /* begin with a restart interruption */
	bool no_reboot; /* a reboot ends the guest */

	struct device_config *devices; /* a list */
	char *ipl; /* a device's name or number */
	char loadparm[LOADPARM_SIZE + 1];
	char *console_address; /* where terminals connect, as ADDRESS:PORT */
	bool attended; /* it may start with nothing loaded, and only an operator ends it */

	unsigned int classes; /* of privilege */
	bool handshaking;
	uint64_t spool_quota;
	bool logs_console;
	struct spool_settings console_log;

	enum vmm_backend backend;
	enum vmm_engine engine;
	enum vmm_route fastest_route;
	enum vmm_shadow shadow;
	enum vmm_invalidation invalidation;
	uint64_t code_cache_size; /* 0 for libvmm's default */
};

/* By enum vmm_arch, enum vmm_backend and enum vmm_engine. */
extern const char *const arch_names[];
extern const char *const backend_names[];
extern const char *const engine_names[];
/* By enum vmm_route. */
extern const char *const assist_names[];

/* Sets @name to the first @len bytes of @text, in upper case. */
int parse_segment_name(const char *text, size_t len, char name[MAX_SEGMENT_NAME + 1],
		       struct error *error);

int check_system_name(const char *name, struct error *error);

void guest_config_init(struct guest_config *config);
void guest_config_free(struct guest_config *config);

/*
 * Sets one setting from its text. The keys are the long options of `zassist run`. The message of
 * a failure leaves it to the caller to say where the text came from.
 */
int guest_config_set(struct guest_config *config, const char *key, const char *value,
		     struct error *error);

/*
 * The device to load from: the one named, or else the first disk if there are no files to load and
 * no operator. It may be NULL.
 */
struct device_config *guest_ipl_device(const struct guest_config *config);

/* Checks the settings against each other, after device_list_complete(). */
int guest_config_check(const struct guest_config *config, struct error *error);

#endif
