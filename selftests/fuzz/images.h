/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Small sound images, whose shapes the input chooses. */
#ifndef SELFTESTS_FUZZ_IMAGES_H
#define SELFTESTS_FUZZ_IMAGES_H

#include "formats/volume.h"
#include "fuzz.h"

#define FBA_BLOCKS 300

/* A track's records are numbered from 1, and each has a key of 4 bytes and 16 of data. */
void make_ckd(const char *path, bool compressed, uint16_t type);
void make_fba(const char *path, bool compressed);
void make_tape(const char *path);
void make_deck(const char *path);

/* The records of make_ckd(), and data from the input. Returns the track's length. */
size_t fill_track(const struct geometry *geometry, uint32_t track, uint8_t *image);

#endif
