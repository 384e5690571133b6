/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* ZA_IRQFD for the embedded backend. */
#ifndef VMM_BACKEND_IRQFD_H
#define VMM_BACKEND_IRQFD_H

#include "core/vm.h"

struct irqfd;

struct irqfds {
	struct za_vm *vm;
	pthread_mutex_t lock;
	struct irqfd *list;
	unsigned int count;
	int epoll; /* negative until the thread is started */
	int ending; /* an eventfd */
	pthread_t thread;
};

void irqfds_init(struct irqfds *irqfds, struct za_vm *vm);
int irqfds_change(struct irqfds *irqfds, const struct za_irqfd *request);
void irqfds_destroy(struct irqfds *irqfds);

#endif
