/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Hercules as a judge, through run-hercules. */
#ifndef SELFTESTS_LIB_HERCULES_H
#define SELFTESTS_LIB_HERCULES_H

/*
 * Restarts it, in the ARCHMODE @mode, on a copy of 16 MiB of storage, and runs it to a disabled
 * wait. A failure ends the test.
 */
void run_on_hercules(const char *mode, const void *before, void *after);

#endif
