/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The privileged layer as libvmm sees it. Each operation is the ioctl of the same meaning. */
#ifndef VMM_BACKEND_H
#define VMM_BACKEND_H

#include "core/cpu.h"
#include <uapi/zassist_io.h>

/* Each backend embeds these two in structs of its own. */
struct backend_vm {
	const struct backend_ops *ops;
	u8 *keys;
	u8 *restrictions; /* or NULL */
};

struct backend_vcpu {
	struct kvm_run *run;
	struct za_state *state;
};

struct backend_ops {
	const char *name; /* what its counters' names start with */

	int (*vm_create)(enum za_arch arch, void *storage, u64 size, struct backend_vm **vm);
	void (*vm_destroy)(struct backend_vm *vm); /* and its vCPUs */
	int (*set_route)(struct backend_vm *vm, const struct za_route_limit *limit);
	int (*restore)(struct backend_vm *vm, const struct za_vm_state *state);
	int (*interrupt)(struct backend_vm *vm, const struct za_irq *irq);
	int (*withdraw)(struct backend_vm *vm, const struct za_irq *irq);
	int (*operating)(struct backend_vm *vm, u64 *cpus);
	int (*reset_floating)(struct backend_vm *vm);
	/* Any ioctl of zassist_io.h. */
	int (*io)(struct backend_vm *vm, unsigned int command, uintptr_t argument);
	/* ZA_MEM_RESIDENT and KVM_MEM_LOG_DIRTY_PAGES, at any time. */
	int (*set_storage_flags)(struct backend_vm *vm, u32 flags);
	int (*get_dirty_log)(struct backend_vm *vm, u64 *bitmap);

	int (*vcpu_create)(struct backend_vm *vm, unsigned int address, struct backend_vcpu **vcpu);
	int (*enter)(struct backend_vcpu *vcpu);
	void (*wake)(struct backend_vcpu *vcpu); /* safe in a signal handler */
	int (*reset)(struct backend_vcpu *vcpu, enum za_reset kind);
	int (*get_mp_state)(struct backend_vcpu *vcpu); /* KVM_MP_STATE_*, or an errno */
	int (*set_mp_state)(struct backend_vcpu *vcpu, u32 mp_state);
	/* Every counter, zero or not, in the same order for each vCPU. */
	int (*stats)(struct backend_vcpu *vcpu,
		     void (*each)(void *context, const char *name, u64 value), void *context);

	/* The rest need the host's MMU, and are NULL in the embedded backend. */

	/* Once for each window, which stays at @base until vm_destroy(). */
	int (*map_window)(struct backend_vm *vm, unsigned int window, u64 size, u8 **base);
	/* Empties the window, and frees its page tables if they are many. It cures ZA_MISS_FULL. */
	int (*bind_window)(struct backend_vm *vm, const struct za_binding *binding);
	int (*invalidate)(struct backend_vm *vm, const struct za_notice *notice);
	int (*set_invalidation)(struct backend_vm *vm, enum za_invalidation invalidation);
	int (*set_landing)(struct backend_vcpu *vcpu, const void *landing);
};

extern const struct backend_ops embedded_backend;
extern const struct backend_ops module_backend;

#endif
