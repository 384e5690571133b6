/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A machine that runs test programs through vmm.h. */
#ifndef SELFTESTS_INSN_GUEST_H
#define SELFTESTS_INSN_GUEST_H

#include <vmm.h>

#include "program.h"

#define GUEST_SIZE 0x70000

struct guest {
	u8 *storage;
	struct vmm_machine *machine;
	struct vmm_vcpu *vcpu;
};

/* Fills in the storage of @config. The backend is embedded unless that names one. */
void guest_create(struct guest *guest, struct vmm_config config);

/* Gives up after @limit_ms. */
void guest_run(struct guest *guest, const struct program *program, struct outcome *outcome,
	       unsigned int limit_ms);

/* Real storage without a program: the new PSWs and the translation tables. */
const u8 *guest_blank_storage(void);

/* The control registers 1, 7 and 13 of a program, and where a page of its area is with DAT on. */
u64 guest_primary_asce(enum top top);
u64 guest_secondary_asce(enum top top);

static inline u64 area_frame(unsigned int page)
{
	return LOW_AREA + page * 3 % AREA_PAGES * PAGE;
}

/* Fills in the PSW, the code and the detail of an interruption from the prefix area. */
void read_interruption(const u8 *prefix, bool svc, struct snapshot *event);
/* Gives the operation exception that ends a program the code CODE_END. */
void recognise_end(const struct program *program, struct snapshot *event);

#endif
