/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The machine's private parts, whose header cannot be included together with the core's. */
#ifndef SELFTESTS_FUZZ_INSIDE_H
#define SELFTESTS_FUZZ_INSIDE_H

#include "machine/machine.h"

struct vmm_vcpu *first_vcpu(struct machine *machine);
uint8_t *storage_base(struct machine *machine);
void set_direct_path(struct machine *machine, bool direct);
/* Those of a machine that has been resumed. */
void start_devices(struct machine *machine);

/*
 * Does SERVICE CALL, DIAGNOSE, IUCV or STORE SYSTEM INFORMATION for CPU 0, and any reset that it asks
 * for. False if the guest has ended.
 */
bool serve_instruction(struct machine *machine, const uint8_t *text);

#endif
