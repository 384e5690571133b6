/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The tables and registers among which instructions run: those of the core's own tests. */
#ifndef SELFTESTS_FUZZ_SCENE_H
#define SELFTESTS_FUZZ_SCENE_H

#include "processor.h"

#define SCENE_STORAGE 0x70000
#define SET_KEY TEXT4(0xb22b0012)

struct scene {
	/* Writes, once, the sound tables from which each case starts. */
	void (*build)(struct guest *guest);
	/* Sets the tables, the keys and CPU 0 for one case. */
	void (*set)(struct guest *guest);
	u64 start, size; /* of the tables, the code and the data */
	u64 code;
};

extern const struct scene z_scene, older_scene;

#endif
