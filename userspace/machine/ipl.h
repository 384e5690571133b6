/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Initial program loading from a device. All is called under the machine's lock. */
#ifndef MACHINE_IPL_H
#define MACHINE_IPL_H

#include "machine/devices/disk.h"
#include "machine/storage.h"

#define IPL_FROM_FILES (-1)
/* Of a parameter block that names a CCW device. */
#define IPL_BLOCK_SIZE 208

struct machine;

/* What the next load uses. The operator and the guest may change it. */
struct ipl {
	int device; /* its number, or IPL_FROM_FILES */
	uint8_t parameter[LOADPARM_SIZE]; /* in EBCDIC */
	uint64_t loaded_at; /* the TOD clock at the last load, or 0 after a resume */
};

void ipl_init(struct ipl *ipl, const struct guest_config *config);

/* With every CPU stopped. It leaves the PSW to start with at address 0. */
int ipl_from_device(struct machine *machine, struct error *error);

/* For DIAGNOSE X'308'. False if the block names no device of this machine, or if there is none. */
bool ipl_set_block(struct machine *machine, const uint8_t block[IPL_BLOCK_SIZE]);
bool ipl_get_block(const struct machine *machine, uint8_t block[IPL_BLOCK_SIZE]);

/* Loads an entry of the boot map that zipl has written, where 0 is the default one. */
int zipl_load(struct disk *disk, unsigned int entry, struct storage *storage, struct error *error);

#endif
