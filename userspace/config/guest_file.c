// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <stdio.h>
#include <sys/stat.h>

#include "config/domain.h"
#include "config/guest_file.h"
#include "config/hercules.h"
#include "config/xml.h"

/*
 * XML begins with a tag, after any blanks and byte-order mark. A pipe cannot be looked at and then
 * read, and is taken for XML too.
 */
static bool is_xml(const char *path)
{
	struct stat status;
	FILE *file = !stat(path, &status) && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
	size_t skipped = 0;
	int byte;

	if (!file)
		return true;
	do
		byte = getc(file);
	while ((!byte || byte >= 0x80 || isspace(byte)) && ++skipped < XML_MAX_SIZE);
	fclose(file);
	return byte == '<';
}

int guest_file_read(const char *path, struct guest_config *config, struct error *error)
{
	return is_xml(path) ? domain_load(path, config, error) :
			      hercules_config_read(config, path, error);
}
