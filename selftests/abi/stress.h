/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef SELFTESTS_ABI_STRESS_H
#define SELFTESTS_ABI_STRESS_H

#include <stdatomic.h>

#include "guest.h"

struct actor {
	pthread_t thread;
	u64 seed;
	bool careful; /* nothing is damaged, and any choice among its like is this one: */
	unsigned int which;
	int fail_nth;
	atomic_bool done;
};

extern __thread struct actor *me;

/* Makes a sound VM of some architecture, with all that a VM can have. */
void set_stage(void);
/* Returns what its call did. SIGUSR1 ends one that waits. */
int do_any_action(void);

#endif
