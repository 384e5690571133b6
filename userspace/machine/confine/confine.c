// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Decides how much a guest's process needs. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "machine/confine/confine.h"
#include "machine/confine/internal.h"

/*
 * A unit's arguments name files that only its driver can tell, and so do the translator's aids, a
 * shared segment, a saved system and the overlay of a transient disk.
 */
static bool can_be_sealed(const struct guest_config *config)
{
	if (!config || config->attended || getenv("ZASSIST_PERF_MAP") || getenv("ZASSIST_LISTING"))
		return false;
	if (config->nr_segments || config->system)
		return false;
	for (const struct device_config *device = config->devices; device; device = device->next) {
		if (device->kind == DEVICE_UNIT || device->disk.transient)
			return false;
	}
	return true;
}

static unsigned int needs_of(const struct guest_config *sealed)
{
	unsigned int needs = 0;

	if (!sealed)
		return NEED_ALL;
	for (const struct device_config *device = sealed->devices; device; device = device->next) {
		if (device->kind == DEVICE_NETWORK)
			needs |= NEED_INTERNET;
		if (device->kind == DEVICE_SHARE && !device->share.read_only)
			needs |= NEED_FOLDERS;
	}
	return needs;
}

int confine(const struct guest_config *config, struct error *error)
{
	const struct guest_config *sealed = can_be_sealed(config) ? config : NULL;
	const char *setting = secure_getenv("ZASSIST_CONFINE");
	int result;

	if (setting && !strcmp(setting, "off"))
		return 0;
	result = prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL) ? -errno :
		 confine_files(sealed)				?:
								  confine_calls(needs_of(sealed));
	if (result)
		return fail(error, "cannot confine the guest: %s; ZASSIST_CONFINE=off does without",
			    strerror(-result));
	return 0;
}
