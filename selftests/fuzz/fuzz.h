/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A target is a list of readers, and the first byte of an input picks one. The rest is either the
 * text that it reads, or the choices from which it builds something that is nearly sound.
 */
#ifndef SELFTESTS_FUZZ_FUZZ_H
#define SELFTESTS_FUZZ_FUZZ_H

#include <host_types.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/error.h"

/* A list ends with one that has no name. */
struct fuzz_reader {
	const char *name;
	/* Runs in an empty folder, and leaves no memory, descriptor or thread behind. */
	void (*read)(void);
	/* Texts, or @ and a file of the tree, and then NULL. Without any, the seeds are random. */
	const char *const *seeds;
};

struct fuzz_target {
	const char *name;
	const struct fuzz_reader *readers;
	/* May be NULL. Runs once, in the folder above the readers'. */
	void (*prepare)(void);
};

extern const struct fuzz_target cpu_target, devices_target, files_target, text_target,
	services_target, saved_target;

/* What must hold whatever the input is. */
#define CHECK(condition) ((condition) ? (void)0 : finding(__FILE__, __LINE__, #condition))
_Noreturn void finding(const char *file, int line, const char *what);

/* Takes the input. After its end come the same pseudo-random bytes each time. */
void input_begin(const u8 *data, size_t len);
size_t input_left(void);
/* A number of 1 to 8 bytes. */
u64 take(unsigned int len);
unsigned int take_below(unsigned int limit);
#define TAKE_ONE(array) ((array)[take_below(ARRAY_SIZE(array))])
bool once_in(unsigned int times);
void take_bytes(void *to, size_t len);
/* Most often small, or next to a power of 2. */
u64 take_number(void);
/* All that is left, or up to a line's end, with a zero byte after it. The caller frees it. */
char *take_rest(size_t *len);
char *take_line(void);

/* Changes a few fields of @data, or none. Returns a length, which is seldom less than @len. */
size_t damage(void *data, size_t len);

void put_file(const char *path, const void *data, size_t len);
/* A file of zeros. */
void put_blank_file(const char *path, size_t len);
void damage_file(const char *path);

#endif
