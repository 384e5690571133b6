/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Runs a CPU on the calling thread, never for long. */
#ifndef SELFTESTS_FUZZ_PROCESSOR_H
#define SELFTESTS_FUZZ_PROCESSOR_H

#include "core/guest.h"
#include "fuzz.h"

/* Every interruption leads to an instruction here, which is an exit. */
#define LANDING 0x800

/* Sets the new PSWs, and gives CPU 0 its start. It is then in the supervisor state, with DAT off. */
void prepare_cpu(struct guest *guest);
void enter_supervisor_state(struct guest *guest);

/* Ends by itself, or is kicked out after @microseconds. */
void run_briefly(struct vmm_vcpu *vcpu, struct vmm_exit *exit, unsigned int microseconds);
bool has_landed(struct vmm_vcpu *vcpu, const struct vmm_exit *exit);

/* Has CPU 0 do one instruction, a TEXT4() or its kin. Returns the condition code. */
unsigned int execute(struct guest *guest, u64 text, u64 r1, u64 r2);

/* Stores as a device would, so that translated code knows of it. */
void store(struct guest *guest, u64 addr, unsigned int len, u64 value);

#endif
