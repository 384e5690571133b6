/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef CONFIG_GUEST_FILE_H
#define CONFIG_GUEST_FILE_H

#include "config/guest.h"

/* Reads a guest's definition, in whichever format, into a @config fresh from guest_config_init(). */
int guest_file_read(const char *path, struct guest_config *config, struct error *error);

#endif
