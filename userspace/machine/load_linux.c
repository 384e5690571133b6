// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Linux's boot convention: an image of absolute storage, with a parameter area at a fixed place. */
#include <string.h>

#include "machine/bytes.h"
#include "machine/loader.h"

#define ENTRY 0x10000
#define SIGNATURE 0x10008
#define INITRD_START 0x10408
#define INITRD_SIZE 0x10410
#define VERSION_ADDRESS 0x10428
#define COMMAND_LINE_LIMIT 0x10430
#define COMMAND_LINE 0x10480

/* For kernels that state no limit. Like a stated one, it counts the final zero. */
#define OLD_COMMAND_LINE_LIMIT 896

/* Beyond where a distribution's kernel unpacks itself, so that it need not move the initrd. */
#define ROOMY_INITRD_START (64 * MIB)

static bool has_signature(const uint8_t *image)
{
	return !memcmp(image + SIGNATURE, "S390EP", 6);
}

bool is_linux_image(const uint8_t *head)
{
	/* The channel program for IPL from a card reader, by which a stump is known too. */
	static const uint8_t first_ccws[] = { 0x02, 0, 0, 0x18, 0x60, 0, 0, 0x50,
					      0x02, 0, 0, 0x68, 0x60, 0, 0, 0x50 };

	return has_signature(head) || !memcmp(head + 8, first_ccws, sizeof(first_ccws));
}

static bool version_at_least(const char *version, uint64_t major, uint64_t minor)
{
	uint64_t first, second;

	if (!scan_number(&version, 10, &first) || *version++ != '.' ||
	    !scan_number(&version, 10, &second))
		return false;
	return first > major || (first == major && second >= minor);
}

/*
 * An image does not state its length. It does point at its version, and from Linux 6.1 it ends
 * with a trailer for zipl, which only a signature may follow.
 */
static bool is_whole(const uint8_t *image, uint64_t size)
{
	static const uint8_t trailer[] = { 0, 0, 0, ' ', 'z', 'I', 'P', 'L' };
	const uint64_t tail = 64 * KIB;
	char version[16] = "";
	uint64_t address;

	if (size < COMMAND_LINE + OLD_COMMAND_LINE_LIMIT)
		return false;
	address = get_be(image + VERSION_ADDRESS, 8);
	if (address > size - sizeof(version))
		return false;
	memcpy(version, image + address, sizeof(version) - 1);
	return !version_at_least(version, 6, 1) ||
	       memmem(image + size - tail, tail, trailer, sizeof(trailer));
}

int load_linux_image(const struct image *image, struct storage *storage, struct program *program,
		     struct error *error)
{
	if (image_load(image, storage, 0, error))
		return -1;
	if (!is_whole(storage->base, image->size))
		return fail(error, "%s: the Linux image is truncated", image->path);
	program->entry = (struct psw){ PSW_EXTENDED_ADDRESSING | PSW_BASIC_ADDRESSING, ENTRY };
	program->end = image->size;
	return 0;
}

static int pass_command_line(const char *text, struct storage *storage,
			     const struct program *program, struct error *error)
{
	uint64_t limit = 0;
	size_t len = strlen(text);

	if (has_signature(storage->base))
		limit = get_be(storage->base + COMMAND_LINE_LIMIT, 8);
	if (!limit || limit > program->end - COMMAND_LINE)
		limit = OLD_COMMAND_LINE_LIMIT;
	if (len >= limit)
		return fail(error, "the command line has %zu bytes, and this kernel takes %zu", len,
			    (size_t)limit - 1);
	memcpy(storage->base + COMMAND_LINE, text, len + 1);
	return 0;
}

static int pass_initrd(const struct image *initrd, struct storage *storage,
		       const struct program *program, struct error *error)
{
	uint64_t start = (program->end + MIB - 1) / MIB * MIB;

	/* Linux places itself at random above the initrd, and needs room there. */
	if (start < ROOMY_INITRD_START && ROOMY_INITRD_START + initrd->size <= storage->size / 2)
		start = ROOMY_INITRD_START;
	if (image_load(initrd, storage, start, error))
		return -1;
	put_be(storage->base + INITRD_START, 8, start);
	put_be(storage->base + INITRD_SIZE, 8, initrd->size);
	return 0;
}

int pass_linux_parameters(const struct loader *loader, struct storage *storage,
			  const struct program *program, struct error *error)
{
	const struct guest_config *config = loader->config;

	if (!config->command_line && !config->initrd)
		return 0;
	if (program->end < COMMAND_LINE + OLD_COMMAND_LINE_LIMIT ||
	    (program->entry.address != ENTRY && !has_signature(storage->base)))
		return fail(
			error,
			"%s: takes no command line or initrd: it lacks Linux's entry point and parameter area",
			config->kernel);
	if (config->command_line &&
	    pass_command_line(config->command_line, storage, program, error))
		return -1;
	return config->initrd ? pass_initrd(&loader->initrd, storage, program, error) : 0;
}
