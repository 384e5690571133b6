/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The readers of the target "devices", most of which "saved" has too. */
#ifndef SELFTESTS_FUZZ_DEVICES_H
#define SELFTESTS_FUZZ_DEVICES_H

#include "fuzz.h"

void read_ckd_programs(void);
void read_fba_programs(void);
void read_tape_programs(void);
void read_card_programs(void);
void read_terminal(void);
void read_virtio(void);
void read_share(void);
void read_service_calls(void);

/* The folder "share", whose link "out" leads to a file beside it. */
void make_share(void);
/* Writes a FUSE request of at most MAX_REQUEST bytes, and returns its length. */
#define MAX_REQUEST 512
size_t take_fuse_request(u8 *request);

#endif
