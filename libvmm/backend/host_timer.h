/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* libvmm's own threads, and the one that serves za_host_set_timer() for an embedded VM. */
#ifndef VMM_HOST_TIMER_H
#define VMM_HOST_TIMER_H

#include "core/vm.h"

/* The monitor's signals are for the monitor's threads, so this one takes none. */
int host_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

int host_start_timers(struct za_vm *vm);
void host_stop_timers(struct za_vm *vm);
void host_init_vcpu(struct za_vcpu *vcpu);

#endif
