/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Hercules' configuration files, of versions 3 and 4. docs/hercules.md lists the statements. */
#ifndef CONFIG_HERCULES_H
#define CONFIG_HERCULES_H

#include "config/guest.h"

/*
 * @config is fresh from guest_config_init(). The units' file names come out absolute. A note on
 * each statement that has no effect goes to standard error.
 */
int hercules_config_read(struct guest_config *config, const char *path, struct error *error);

#endif
