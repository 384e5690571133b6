// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* ELF programs of either class, loaded at their physical addresses. */
#include <elf.h>
#include <string.h>

#include "machine/bytes.h"
#include "machine/loader.h"

/* A field of an Ehdr or Phdr, in the layout of the file's class. */
#define FIELD_OF(type, bytes, name) \
	get_be((bytes) + offsetof(type, name), sizeof(((type *)0)->name))
#define FIELD(wide, type, bytes, name) \
	((wide) ? FIELD_OF(Elf64_##type, bytes, name) : FIELD_OF(Elf32_##type, bytes, name))

struct segment {
	uint32_t type;
	uint64_t offset;
	uint64_t virtual;
	uint64_t physical;
	uint64_t file_size;
	uint64_t size;
};

bool is_elf(const uint8_t *head)
{
	return !memcmp(head, ELFMAG, SELFMAG);
}

static size_t segment_header_size(bool wide)
{
	return wide ? sizeof(Elf64_Phdr) : sizeof(Elf32_Phdr);
}

static int read_header(const struct image *image, uint8_t header[sizeof(Elf64_Ehdr)],
		       struct error *error)
{
	unsigned int type;
	bool wide;

	if (image_read(image, 0, header, sizeof(Elf64_Ehdr), error))
		return -1;
	wide = header[EI_CLASS] == ELFCLASS64;
	if ((!wide && header[EI_CLASS] != ELFCLASS32) || header[EI_DATA] != ELFDATA2MSB ||
	    FIELD(wide, Ehdr, header, e_machine) != EM_S390)
		return fail(error, "%s: an ELF file, but not for s390x", image->path);
	type = FIELD(wide, Ehdr, header, e_type);
	if (type != ET_EXEC && type != ET_DYN)
		return fail(error, "%s: an ELF file, but not an executable", image->path);
	if (FIELD(wide, Ehdr, header, e_phentsize) != segment_header_size(wide))
		return fail(error, "%s: the ELF program headers have the wrong size", image->path);
	return 0;
}

static int read_segment(const struct image *image, bool wide, uint64_t offset,
			struct segment *segment, struct error *error)
{
	uint8_t header[sizeof(Elf64_Phdr)];

	if (image_read(image, offset, header, segment_header_size(wide), error))
		return -1;
	*segment = (struct segment){
		.type = FIELD_OF(Elf32_Phdr, header, p_type),
		.offset = FIELD(wide, Phdr, header, p_offset),
		.virtual = FIELD(wide, Phdr, header, p_vaddr),
		.physical = FIELD(wide, Phdr, header, p_paddr),
		.file_size = FIELD(wide, Phdr, header, p_filesz),
		.size = FIELD(wide, Phdr, header, p_memsz),
	};
	return 0;
}

static int load_segment(const struct image *image, const struct segment *segment,
			struct storage *storage, struct error *error)
{
	uint8_t *to;

	if (segment->file_size > segment->size)
		return fail(error, "%s: an ELF segment is smaller than its data", image->path);
	if (image_check_fit(image, storage, segment->physical, segment->size, error))
		return -1;
	to = storage->base + segment->physical;
	memset(to + segment->file_size, 0, segment->size - segment->file_size);
	return image_read(image, segment->offset, to, segment->file_size, error);
}

int load_elf(const struct image *image, struct storage *storage, struct program *program,
	     struct error *error)
{
	uint8_t header[sizeof(Elf64_Ehdr)];
	uint64_t entry, offset;
	unsigned int count;
	bool wide;

	if (read_header(image, header, error))
		return -1;
	wide = header[EI_CLASS] == ELFCLASS64;
	entry = FIELD(wide, Ehdr, header, e_entry);
	offset = FIELD(wide, Ehdr, header, e_phoff);
	count = FIELD(wide, Ehdr, header, e_phnum);
	program->entry.mask = PSW_BASIC_ADDRESSING | (wide ? PSW_EXTENDED_ADDRESSING : 0);
	program->entry.address = entry;
	program->end = 0;

	for (; count; count--, offset += segment_header_size(wide)) {
		struct segment segment;

		if (read_segment(image, wide, offset, &segment, error))
			return -1;
		if (segment.type != PT_LOAD || !segment.size)
			continue;
		if (load_segment(image, &segment, storage, error))
			return -1;
		/* The CPU starts with DAT off. */
		if (entry - segment.virtual < segment.size)
			program->entry.address = entry - segment.virtual + segment.physical;
		if (program->end < segment.physical + segment.size)
			program->end = segment.physical + segment.size;
	}
	if (!program->end)
		return fail(error, "%s: the ELF file has nothing to load", image->path);
	return 0;
}
