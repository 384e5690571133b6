/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Channel programs for a stand's device 0.
 *
 * A phrase is commands that belong together, as in "07:000000000001 31:0000000101 08 06/50". Each is
 * a code, perhaps with data after a colon and a count after a slash, all in hexadecimal. In the
 * data, ? is a digit from 0 to 2. A transfer in channel goes to the command before it.
 */
#ifndef SELFTESTS_FUZZ_PROGRAM_H
#define SELFTESTS_FUZZ_PROGRAM_H

#include "stand.h"

#define SUBCHANNEL_0 0x10000

/* Returns the number of bytes, and steps *@text past the digits. */
size_t scan_hex(const char **text, u8 *to);

void enable_device(struct stand *stand);
/* Runs one phrase as it is. */
void run_phrase(struct stand *stand, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Runs a few of @phrases, which end with NULL, as one program; any part of it may be damaged. */
void run_program(struct stand *stand, const char *const *phrases);
/* Waits so long for an interruption, clears the device if none comes, and takes its status. */
void take_status(struct stand *stand, unsigned int microseconds);
/* Does any I/O instruction, to a device in any state. */
void meddle(struct stand *stand);

#endif
