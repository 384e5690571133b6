/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Which of a guest's frames the host has in memory, found without touching any. */
#ifndef MACHINE_SURVEY_H
#define MACHINE_SURVEY_H

#include "machine/storage.h"

enum survey {
	SURVEY_PRESENT,
	SURVEY_PRIVATE, /* of those, the ones that no file has */
};

/* A set as large as the span, for free(); or NULL. If the host will not say, all frames count. */
uint64_t *storage_survey(const struct storage *storage, enum survey what);

/* Adds to @frames the rest of each cluster that it has a part of. */
void storage_round_to_clusters(const struct storage *storage, uint64_t *frames);

#endif
