/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Spool files from the host's files, and to them. */
#ifndef SPOOL_TEXT_H
#define SPOOL_TEXT_H

#include "formats/deck.h"
#include "spool/spool.h"

/* Appends all of @deck to an open file, unless that makes its data larger than @room. */
int spool_import(struct spool_hold *hold, struct deck *deck, uint64_t room, struct error *error);

/* Writes one copy. Cards become lines, or without @page stay images. 0 or a negative errno. */
int spool_export(const struct spool_hold *hold, const struct codepage *page, FILE *out);

#endif
