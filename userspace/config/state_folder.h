/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef CONFIG_STATE_FOLDER_H
#define CONFIG_STATE_FOLDER_H

#include <limits.h>

#include "config/error.h"

/* A monitor sets it for its guests. */
#define STATE_VARIABLE "ZASSIST_STATE"

/* The absolute path of @given, or of the default if that is NULL. It need not exist. */
int find_state_folder(const char *given, char folder[PATH_MAX], struct error *error);
/* Makes that the default, for this process and its children, wherever they go. */
int choose_state_folder(const char *given, struct error *error);

/* With those above it, for this user alone. */
int make_folders(const char *path, struct error *error);

#endif
