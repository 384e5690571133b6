/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The header of a spool file. */
#ifndef SPOOL_HEADER_H
#define SPOOL_HEADER_H

#include "spool/spool.h"

void header_encode(const struct spool_file *file, uint8_t bytes[SPOOL_HEADER_SIZE]);
/* Sets all but the id and @in_use. False if it is damaged or of a later version. */
bool header_decode(const uint8_t bytes[SPOOL_HEADER_SIZE], struct spool_file *file);

#endif
