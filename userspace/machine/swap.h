/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Physical swap: a guest's storage goes to a file, and its memory back to the host. */
#ifndef MACHINE_SWAP_H
#define MACHINE_SWAP_H

#include <stdint.h>

#include "store/segment.h"

struct machine;

/* Under the change lock. */
struct swap {
	struct segment *segment;
	uint64_t *frames; /* the set that is in the file; NULL while storage is in memory */
	uint64_t len; /* of those */
	uint64_t nr_outs, bytes_out, bytes_in;
};

/*
 * Both are called under the change lock alone, do nothing if storage is there already, and leave
 * it as it was if they fail. The file has no name, and is in the working folder.
 */
int swap_out(struct machine *machine, struct error *error);
int swap_in(struct machine *machine, struct error *error);

/* Likewise: sends whole frames to a file, from which they come back one by one as they are used. */
int swap_purge(struct machine *machine, uint64_t address, uint64_t len, struct error *error);

/* Forgets what is out, as the machine ends. */
void swap_destroy(struct swap *swap);

#endif
