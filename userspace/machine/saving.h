/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the parts of a machine share of saving and resuming. */
#ifndef MACHINE_SAVING_H
#define MACHINE_SAVING_H

#include "machine/archive.h"
#include "machine/saved.h"
#include "store/segment.h"

/* Under the change lock. */
struct saving {
	/* While @changed is set, it and the dirty log have all that differs from this version. */
	struct segment_version version;
	uint64_t *changed;
};

struct saved {
	char *path;
	struct segment *segment;
	struct saved_definition definition;
	struct archive archive; /* at the first byte after the definition */
};

/* save.c */

/* Storage is now that of @version. A failure only makes the next save a whole one. */
void saving_track(struct machine *machine, const struct segment_version *version);
/* The CPUs are parked, and the guest is about to move to @vmm. */
void saving_follow(struct machine *machine, struct vmm_machine *vmm);

/* saved.c */

void definition_transfer(struct saved_definition *definition, struct archive *archive);
/* A segment's block of state, for the caller to free; or NULL. */
void *saved_pack(const struct archive *archive, size_t *len, struct error *error);

/*
 * The rest of the archive, in its order. The last three need the lock, the CPUs parked and the bus
 * quiesced.
 */

void machine_transfer_model(const struct guest_config *config, struct archive *archive);
/* How the devices differ from the definition's, if that is @wanted. */
void devices_save_changes(struct machine *machine, bool wanted, struct archive *archive);
/* Loads that, and attaches the devices. */
void devices_resume(struct machine *machine, struct archive *archive);
void machine_transfer(struct machine *machine, struct archive *archive);

#endif
