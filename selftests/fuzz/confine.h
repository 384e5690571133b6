/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Keeps the product, while it reads fuzzed input, to one folder and to the Unix sockets in it. The
 * build turns each of its calls of NAME() into confined_NAME(), if confine.c has one.
 */
#ifndef SELFTESTS_FUZZ_CONFINE_H
#define SELFTESTS_FUZZ_CONFINE_H

#include <stdatomic.h>
#include <stdbool.h>

/* @folder is absolute, and the current folder must stay within it. */
void confine_to(const char *folder);

/*
 * For a call that has no confined_NAME(): the kernel lets this process open only what is in that
 * folder and @kept and what a program needs to run, use no TCP port, and reach no other's abstract
 * socket or signal it, as far as its Landlock goes. False if it has none. There must be no other
 * thread yet.
 */
bool confine_process(const char *kept);

/* Whether @path, which is relative to a folder within, stays within. If not, errno is EACCES. */
bool confine_allows(const char *path);

/* How many paths that has refused. */
extern atomic_uint confine_refusals;

#endif
