/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The fixture "cpu": a new machine for each test, in each setting. */
#ifndef SELFTESTS_CORE_FIXTURE_H
#define SELFTESTS_CORE_FIXTURE_H

#include "guest.h"

/* After the core's headers, whose ARRAY_SIZE() it then leaves alone. */
#include <kselftest_harness.h>

#define FIXTURE_CPUS 2

/* clang-format off */
FIXTURE(cpu) {
	struct guest guest;
};

FIXTURE_VARIANT(cpu) {
	struct setting setting;
};

FIXTURE_VARIANT_ADD(cpu, direct) { TRANSLATED_DIRECT };
FIXTURE_VARIANT_ADD(cpu, assist) { TRANSLATED_ASSIST };
FIXTURE_VARIANT_ADD(cpu, monitor) { INTERPRETED_MONITOR };
/* clang-format on */

FIXTURE_SETUP(cpu)
{
	guest_create(&self->guest, variant->setting, FIXTURE_CPUS);
}

FIXTURE_TEARDOWN(cpu)
{
	guest_destroy(&self->guest);
}

/* Replaces the fixture's machine with one of another architecture. */
static inline struct guest *guest_of(struct guest *guest, struct setting setting,
				     enum vmm_arch arch)
{
	guest_destroy(guest);
	setting.arch = arch;
	guest_create(guest, setting, FIXTURE_CPUS);
	return guest;
}

#define GUEST_OF(arch) guest_of(&self->guest, variant->setting, VMM_ARCH_##arch)

#endif
