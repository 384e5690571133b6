// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdlib.h>

#include "machine/bytes.h"
#include "machine/loader.h"

int loader_open(struct loader *loader, const struct guest_config *config, struct error *error)
{
	uint64_t limit = config->storage_size;

	*loader = (struct loader){ .config = config };
	if (config->kernel && image_open(&loader->kernel, config->kernel, limit, error))
		return -1;
	if (config->initrd && image_open(&loader->initrd, config->initrd, limit, error))
		return -1;
	if (!config->nr_images)
		return 0;
	loader->images = calloc(config->nr_images, sizeof(*loader->images));
	if (!loader->images)
		return fail(error, "out of memory");
	for (unsigned int i = 0; i < config->nr_images; i++) {
		if (image_open(&loader->images[i], config->images[i].path, limit, error))
			return -1;
	}
	return 0;
}

void loader_close(struct loader *loader)
{
	image_close(&loader->kernel);
	image_close(&loader->initrd);
	for (unsigned int i = 0; loader->images && i < loader->config->nr_images; i++)
		image_close(&loader->images[i]);
	free(loader->images);
	*loader = (struct loader){ 0 };
}

static int load_kernel(const struct image *kernel, struct storage *storage, struct program *program,
		       struct error *error)
{
	uint8_t head[KERNEL_HEAD_SIZE] = { 0 };

	if (!kernel->size)
		return fail(error, "%s: the file is empty", kernel->path);
	if (image_read(kernel, 0, head, kernel->size < sizeof(head) ? kernel->size : sizeof(head),
		       error))
		return -1;
	if (is_elf(head))
		return load_elf(kernel, storage, program, error);
	if (is_linux_image(head))
		return load_linux_image(kernel, storage, program, error);
	return fail(error, "%s: not an s390x Linux image or ELF file", kernel->path);
}

int loader_load(const struct loader *loader, struct storage *storage, struct psw *psw,
		struct error *error)
{
	const struct guest_config *config = loader->config;
	struct program program = { 0 };

	if (config->kernel && (load_kernel(&loader->kernel, storage, &program, error) ||
			       pass_linux_parameters(loader, storage, &program, error)))
		return -1;
	for (unsigned int i = 0; i < config->nr_images; i++) {
		if (image_load(&loader->images[i], storage, config->images[i].address, error))
			return -1;
	}
	/* A kernel that is started in ESA/390 makes the switch itself. */
	if (config->arch != VMM_ARCH_Z)
		program.entry.mask &= ~PSW_EXTENDED_ADDRESSING;
	*psw = config->kernel ? program.entry : psw_from_short(get_be(storage->base, 8));
	return 0;
}
