// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "config/guest_file.h"
#include "config/domain.h"

int guest_file_read(const char *path, struct guest_config *config, struct error *error)
{
	return domain_load(path, config, error);
}
