/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Other emulators, which run batches of programs. */
#ifndef SELFTESTS_INSN_PEER_H
#define SELFTESTS_INSN_PEER_H

#include "program.h"

struct peer {
	const char *name;
	unsigned int uses; /* USE_* */
	bool bare; /* else it runs a Linux process */
	const struct departure *errors;
};

extern const struct peer qemu, hercules;

/*
 * Whether a program of one row is known not to be comparable. If only a part of its outcome is
 * not, this makes that part of @theirs, unless it is NULL, the same as ours.
 */
bool departs(const struct peer *peer, unsigned int id, const struct program *program,
	     const struct outcome *ours, struct outcome *theirs);
/* Whether a row may not be comparable even if it completes. */
bool departs_when_completed(const struct peer *peer, unsigned int id);

/* Programs are added, all run at once, and their outcomes taken in the same order. */
void batch_start(const struct peer *which);
void batch_add(const struct program *program);
void batch_run(void);
/* Fills in from @ours what the peer cannot tell. */
void batch_take(const struct program *program, const struct outcome *ours, struct outcome *theirs);

#endif
