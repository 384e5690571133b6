/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The process of one guest under the monitor; machine/protocol.h says what it does. */
#ifndef MACHINE_PROCESS_PROCESS_H
#define MACHINE_PROCESS_PROCESS_H

#include "config/error.h"

/* Runs the guest of @folder until it ends. Fails unless it was shut down or destroyed. */
int process_run(const char *folder, struct error *error);

#endif
