/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The thread that serves za_host_set_timer() for one VM of the embedded backend. */
#ifndef VMM_HOST_TIMER_H
#define VMM_HOST_TIMER_H

#include "core/vm.h"

int host_start_timers(struct za_vm *vm);
void host_stop_timers(struct za_vm *vm);
void host_init_vcpu(struct za_vcpu *vcpu);

#endif
