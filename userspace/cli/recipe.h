/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The definition of a guest of `zassist run`, as its saved states keep it. */
#ifndef CLI_RECIPE_H
#define CLI_RECIPE_H

#include "machine/saved.h"

/* Whether an option says what the guest is, and not just how to run it. */
bool setting_defines_guest(const char *key);

/* @file is GUEST, or NULL. */
int recipe_begin(struct saved_definition *recipe, const char *file, struct error *error);
int recipe_copy(struct saved_definition *recipe, const struct saved_definition *from,
		struct error *error);
int recipe_add(struct saved_definition *recipe, const char *key, const char *value,
	       struct error *error);

/* Fills in a fresh @config. It changes to the folder that the guest was started in, if it can. */
int recipe_follow(const struct saved_definition *recipe, struct guest_config *config,
		  struct error *error);

#endif
