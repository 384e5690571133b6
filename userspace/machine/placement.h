/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Which host processors a machine's threads run on. Callers hold the lock for changes of mode. */
#ifndef MACHINE_PLACEMENT_H
#define MACHINE_PLACEMENT_H

#include "machine/mode.h"

/* What a creep into @mode takes if it is given nothing. */
int placement_choose(const struct machine *machine, enum guest_mode mode,
		     struct placement *placement, struct error *error);
/* In native mode each CPU must have one processor, and to itself. */
int placement_check(const struct machine *machine, enum guest_mode mode,
		    const struct placement *placement, struct error *error);

/* On failure the threads are where the machine's own placement has them. */
int place_cpus(struct machine *machine, const struct placement *placement, struct error *error);
/* Moves every other thread of the process to where the machine's own placement has it. */
void place_helpers(struct machine *machine);

#endif
