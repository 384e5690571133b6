/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the module's descriptors share. */
#ifndef ZA_LINUX_MODULE_H
#define ZA_LINUX_MODULE_H

#include <linux/fs.h>
#include <linux/sched.h>

#include "core/vm.h"

long za_check_extension(unsigned long extension);

/* Each returns a new descriptor. */
int za_open_vm(unsigned long arch);
int za_open_vcpu(struct za_vm *vm, unsigned long address);
int za_open_vm_stats(struct za_vm *vm);
int za_open_vcpu_stats(struct za_vcpu *vcpu);

void za_vm_get(struct za_vm *vm);
void za_vm_put(struct za_vm *vm);

/* Storage is a range of its creator's address space, so no other process may drive a VM. */
static inline bool za_vm_is_mine(const struct za_vm *vm)
{
	return vm->host.mm == current->mm;
}

/* The VM's shadow tables, or NULL if it has no storage yet. */
static inline struct za_shadow *za_vm_shadow(struct za_vm *vm)
{
	/* Pairs with the release that publishes them, and with them the storage and its keys. */
	return smp_load_acquire(&vm->host.shadow);
}

void za_init_host_vcpu(struct za_vcpu *vcpu);

int za_set_irqfd(struct za_vm *vm, const struct za_irqfd *request);
void za_free_irqfds(struct za_vm *vm);

/* Maps part of what za_host_alloc_shared() gave. The mapping's file must keep it alive. */
int za_map_shared(struct vm_area_struct *vma, void *memory, size_t size);

#endif
