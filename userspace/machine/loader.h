/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Puts a guest's kernel, initrd, command line and bare images into its storage. */
#ifndef MACHINE_LOADER_H
#define MACHINE_LOADER_H

#include "config/guest.h"
#include "machine/image.h"
#include "machine/psw.h"

struct loader {
	const struct guest_config *config;
	struct image kernel;
	struct image initrd;
	struct image *images; /* one for each of config->images */
};

/* Call loader_close() even if this fails. */
int loader_open(struct loader *loader, const struct guest_config *config, struct error *error);
void loader_close(struct loader *loader);

/* Loads everything, and gives the PSW to start with. */
int loader_load(const struct loader *loader, struct storage *storage, struct psw *psw,
		struct error *error);

/* What a kernel's format says of it. */
struct program {
	struct psw entry;
	uint64_t end; /* of the storage that it occupies */
};

/* The formats. Each is known by the first KERNEL_HEAD_SIZE bytes, padded with zeros. */
#define KERNEL_HEAD_SIZE 0x10010

bool is_elf(const uint8_t *head);
int load_elf(const struct image *image, struct storage *storage, struct program *program,
	     struct error *error);

bool is_linux_image(const uint8_t *head);
int load_linux_image(const struct image *image, struct storage *storage, struct program *program,
		     struct error *error);

/* Passes the command line and the initrd to a loaded kernel of either format, as Linux asks. */
int pass_linux_parameters(const struct loader *loader, struct storage *storage,
			  const struct program *program, struct error *error);

#endif
