// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/recipe.h"
#include "config/domain.h"
#include "config/guest_file.h"

bool setting_defines_guest(const char *key)
{
	static const char *const others[] = { "assist", "backend",	"code-cache",
					      "engine", "invalidation", "no-reboot",
					      "shadow", "storage",	"storage-file" };

	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		if (!strcmp(key, others[i]))
			return false;
	}
	return true;
}

int recipe_begin(struct saved_definition *recipe, const char *file, struct error *error)
{
	recipe->folder = get_current_dir_name();
	return file ? copy_string(&recipe->file, file, error) : 0;
}

int recipe_copy(struct saved_definition *recipe, const struct saved_definition *from,
		struct error *error)
{
	if ((from->xml && copy_string(&recipe->xml, from->xml, error)) ||
	    (from->folder && copy_string(&recipe->folder, from->folder, error)) ||
	    (from->file && copy_string(&recipe->file, from->file, error)))
		return -1;
	for (unsigned int i = 0; i < from->nr_settings; i++) {
		if (recipe_add(recipe, from->settings[i], NULL, error))
			return -1;
	}
	return 0;
}

/* The backend is left out, since that is the host's business. */
int recipe_add(struct saved_definition *recipe, const char *key, const char *value,
	       struct error *error)
{
	char **settings;

	if (!strcmp(key, "backend"))
		return 0;
	settings = reallocarray(recipe->settings, recipe->nr_settings + 1, sizeof(*settings));
	if (settings)
		recipe->settings = settings;
	if (!settings || asprintf(&settings[recipe->nr_settings], "%s%s%s", key, value ? "=" : "",
				  value ?: "") < 0)
		return fail(error, "out of memory");
	recipe->nr_settings++;
	return 0;
}

static int follow_xml(const char *xml, struct guest_config *config, struct error *error)
{
	struct domain *domain = domain_parse(xml, strlen(xml), "the saved definition", error);

	if (!domain)
		return -1;
	guest_config_free(config);
	*config = domain->config;
	guest_config_init(&domain->config);
	domain_free(domain);
	return 0;
}

static int follow_setting(const char *setting, struct guest_config *config, struct error *error)
{
	const char *value = strchr(setting, '=');
	struct error cause;
	char key[32];

	snprintf(key, sizeof(key), "%.*s", (int)strcspn(setting, "="), setting);
	if (guest_config_set(config, key, value ? value + 1 : NULL, &cause))
		return fail(error, "the saved option --%.200s: %s", setting, cause.text);
	return 0;
}

int recipe_follow(const struct saved_definition *recipe, struct guest_config *config,
		  struct error *error)
{
	if (recipe->xml && follow_xml(recipe->xml, config, error))
		return -1;
	if (!recipe->xml && !recipe->file && !recipe->nr_settings)
		return fail(error, "the saved state has no definition: give GUEST or its options");
	/* A folder that has gone may have been moved, with all its files, to this one. */
	if (recipe->folder && chdir(recipe->folder) && errno != ENOENT)
		return fail(error, "%s: %s", recipe->folder, strerror(errno));
	if (recipe->file && guest_file_read(recipe->file, config, error))
		return -1;
	for (unsigned int i = 0; i < recipe->nr_settings; i++) {
		if (follow_setting(recipe->settings[i], config, error))
			return -1;
	}
	return 0;
}
