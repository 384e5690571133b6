/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The ABI of /dev/zassist. docs/abi.md is its manual.
 *
 * It has KVM's shape: system, VM and vCPU descriptors, and the ioctls and structs of
 * <linux/kvm.h> wherever they mean the same. The difference is who runs ordinary instructions:
 * the caller does, and issues KVM_RUN whenever the guest needs the privileged layer.
 */
#ifndef UAPI_ZASSIST_H
#define UAPI_ZASSIST_H

#include <linux/ioctl.h>
#include <linux/kvm.h>
#include <linux/types.h>

#define ZA_DEVICE "/dev/zassist"
#define ZA_MAX_VMS 256 /* with storage, in one address space */
#define ZA_MAX_CPUS 64
#define ZA_MAX_STORAGE (1ULL << 40)

/* The argument of KVM_CREATE_VM. */
enum za_arch {
	ZA_ARCH_Z,
	ZA_ARCH_ESA390,
	ZA_ARCH_XA,
	ZA_ARCH_S370,
};

/* Where a privileged instruction runs, fastest first. */
enum za_route {
	ZA_ROUTE_DIRECT, /* in the caller, on the state page and guest storage alone */
	ZA_ROUTE_ASSIST, /* inside KVM_RUN */
	ZA_ROUTE_MONITOR, /* in the monitor, after KVM_EXIT_S390_SIEIC */
	ZA_NR_ROUTES,
};

/* A vCPU descriptor maps struct kvm_run and then struct za_state, a page each. */
#define ZA_STATE_PAGE_OFFSET 1

/*
 * A VM descriptor maps the storage keys at offset 0, one byte for each 4 KiB frame, or in S/370
 * for each 2 KiB. Everyone changes them with atomic operations.
 */
#define ZA_KEY_ACCESS 0xf0
#define ZA_KEY_FETCH 0x08
#define ZA_KEY_REFERENCE 0x04
#define ZA_KEY_CHANGE 0x02
#define ZA_KEY_WATCHED 0x01 /* invisible to the guest: a store posts ZA_NOTICE_STORE */

/*
 * From the next page after the keys, it maps a byte for each MiB of storage, which restricts the
 * CPUs and channel programs there. After a change, the caller drops what the windows hold.
 */
#define ZA_RESTRICTION_SHIFT 20
#define ZA_RESTRICT_STORES 0x01 /* they give a protection exception */
#define ZA_RESTRICT_ALL 0x02 /* an addressing exception */

/* A CPU's registers, in host byte order. */
struct za_regs {
	__u64 gprs[16];
	__u64 psw_mask; /* the condition code's two bits are zero here */
	__u64 psw_addr;
	__u32 cc;
	__u32 fpc;
	__u64 fprs[16];
	__u32 acrs[16];
	__u64 crs[16];
	__u32 prefix;
	__u32 tod_programmable;
	__u64 clock_comparator;
	__u64 cpu_id; /* what STORE CPU ID stores, or 0 for the architecture's default */
	__u64 tod_offset; /* added to the TOD clock */
	__u64 cpu_timer_end; /* the host clock, in TOD units, at which the CPU timer is zero */
	__u64 last_tod; /* keeps STORE CLOCK unique */
	__u64 per_address; /* of the current instruction, while PER is on */
	__u16 per_code; /* its events so far, as the interruption will store them */
	__u8 per_access_id;
	__u8 per_ilen; /* its length, or 0 once it has ended */
	__u32 padding;
	__u64 reserved[12];
};

/* What the privileged layer tells a caller that caches translations or translates code. */
enum za_notice_kind {
	ZA_NOTICE_PTE, /* @len page-table entries from absolute @addr became invalid */
	ZA_NOTICE_SPACE, /* forget the address space whose ASCE is @addr */
	ZA_NOTICE_TLB, /* forget every translation */
	ZA_NOTICE_KEYS, /* the keys of @len bytes from absolute @addr changed */
	ZA_NOTICE_STORE, /* @len bytes from absolute @addr, in a watched frame, were stored */
};

/* Every CPU must have acted on the notice before this one runs another instruction. */
#define ZA_NOTICE_BROADCAST 1

struct za_notice {
	__u32 kind;
	__u32 flags;
	__u64 addr;
	__u64 len;
};

#define ZA_MAX_NOTICES 16

/* za_state.requests. Whoever sets a bit then sets za_state.poll to all ones. */
#define ZA_REQUEST_ENTER 1U /* issue KVM_RUN soon; KVM_RUN clears it */
#define ZA_REQUEST_CALLER 0xffff0000U /* the caller's own */

/* za_state.call: what KVM_RUN does before it looks for interruptions. It resets the field. */
enum za_call {
	ZA_CALL_NONE,
	ZA_CALL_INTERCEPT, /* take za_state.text down its route */
	ZA_CALL_EMULATE, /* run the handler of za_state.text, whatever its route */
};

#define ZA_MAX_ROWS 256

/* Why a window did not take an access. */
enum za_miss_reason {
	ZA_MISS_EXCEPTION = 1, /* the guest may not make it */
	ZA_MISS_WATCHED, /* a store to a frame that has ZA_KEY_WATCHED */
	ZA_MISS_PARTIAL, /* a prefix area, or a page that is protected in part */
	ZA_MISS_HOST, /* the host could not give the page, or memory to map it */
	ZA_MISS_FULL, /* the window has all the page tables it may: map it anew */
	ZA_MISS_UNBOUND,
};

/* What a thread finds when it arrives at its landing address. */
struct za_miss {
	__u64 ip; /* the host instruction that made the access, and has not completed it */
	__u64 address; /* the logical address of the page */
	__u32 reason; /* enum za_miss_reason */
	__u32 store; /* 1 for a store, 0 for a fetch */
};

/* What KVM_RUN does with a CPU that waits or is stopped. */
enum za_sleep_rule {
	ZA_SLEEP_FREELY,
	ZA_SLEEP_ASK, /* it does not sleep, but sets the next value and gives ZA_EXIT_RESUME */
	ZA_SLEEP_WANTED,
};

/* The vCPU's shared state page. */
struct za_state {
	__u64 poll;
	__u32 requests;
	__u32 pending; /* ZA_PENDING_*: the classes of interruption that wait */
	__u64 scratch[6]; /* the caller's own */
	struct za_regs regs;

	__u64 tod_epoch; /* the TOD clock less the host clock */
	__u64 timer_armed; /* the host clock at which ZA_REQUEST_ENTER will next be set */

	__u32 call;
	__u8 ilen; /* the length of the instruction, or of the EXECUTE whose target it is */
	__u8 arch; /* enum za_arch; a change comes with ZA_NOTICE_TLB */
	__u16 address; /* the CPU address */
	__u8 text[8]; /* the intercepted instruction; regs.psw_addr is already past it */

	/* The caller resets the count. Past ZA_MAX_NOTICES, it must forget all that it cached. */
	__u32 nr_notices;
	__u8 first_arch; /* the one that the VM was created with */
	__u8 sleep; /* enum za_sleep_rule */
	__u8 padding[2];
	struct za_notice notices[ZA_MAX_NOTICES];

	__u8 routes[ZA_MAX_ROWS]; /* enum za_route, by row of the interception table */

	struct za_miss miss;
	__u64 window_faults; /* those of this vCPU's thread, filled or missed */
	__u64 stopped_at; /* of a stopped CPU: the host clock at which its CPU timer stood still */
};

#define ZA_PENDING_IO(subclass) (0x80U >> (subclass))
#define ZA_PENDING_IO_ANY 0xffU
#define ZA_PENDING_SERVICE (1U << 8)
#define ZA_PENDING_CPU_TIMER (1U << 9)
#define ZA_PENDING_CLOCK_COMPARATOR (1U << 10)
#define ZA_PENDING_EXTERNAL_CALL (1U << 11)
#define ZA_PENDING_EMERGENCY (1U << 12)
#define ZA_PENDING_INTERRUPT_KEY (1U << 13)
#define ZA_PENDING_CHANNEL_REPORT (1U << 14)
#define ZA_PENDING_INTERVAL_TIMER (1U << 15)
#define ZA_PENDING_CHANNEL(channel) (0x80000000U >> (channel)) /* of S/370 */
#define ZA_PENDING_CHANNEL_ANY 0xffff0000U

/* kvm_run.exit_reason, beside KVM_EXIT_S390_SIEIC and KVM_EXIT_INTR. */
#define ZA_EXIT_RESUME 0x5a00 /* act on the notices, then go on running instructions */

/* kvm_run.s390_sieic.icptcode */
#define ZA_ICPT_INSTRUCTION 0x04
#define ZA_ICPT_WAIT 0x1c /* a wait that no interruption can end */
#define ZA_ICPT_STOP 0x28 /* the last operating CPU stopped */

enum za_irq_type {
	ZA_IRQ_RESTART, /* for @cpu; starts it if it is stopped */
	ZA_IRQ_INTERRUPT_KEY,
	ZA_IRQ_SERVICE, /* @parameter */
	ZA_IRQ_IO, /* @subchannel, @parameter and @identification, which holds the subclass */
	ZA_IRQ_ADAPTER, /* @identification holds the subclass */
	ZA_IRQ_CHANNEL_REPORT, /* the machine check, with no report */
};

struct za_irq {
	__u32 type;
	__u32 cpu;
	__u32 parameter;
	__u32 subchannel;
	__u32 identification;
	__u32 reserved[3]; /* zero */
};

/* The argument of ZA_RESET. Each leaves the CPU stopped. */
enum za_reset {
	ZA_RESET_NORMAL,
	ZA_RESET_INITIAL,
	ZA_RESET_CLEAR,
};

/* The argument of ZA_RESTORE: what a VM's state pages show of it, but only the guest can change. */
struct za_vm_state {
	__u64 tod_epoch; /* a multiple of ZA_MAX_CPUS */
	__u32 arch; /* the one that it was created with; for ESA/390, z/Architecture too */
	__u32 reserved[5]; /* zero */
};

#define ZA_ALL_OPCODES 0xffffffffU

/* The fastest route allowed to one instruction (as 0xb221 or 0x8000), or to all. */
struct za_route_limit {
	__u32 opcode;
	__u32 route;
};

/* kvm_userspace_memory_region.flags, beside KVM_MEM_LOG_DIRTY_PAGES: pin the storage. */
#define ZA_MEM_RESIDENT (1U << 15)

/* A VM descriptor maps each window, shared and of any size up to the limit, at its own offset. */
#define ZA_MAX_WINDOWS 256
#define ZA_MAX_WINDOW_SIZE (1ULL << 43)
#define ZA_WINDOW_OFFSET(window) (((window) + 1ULL) * ZA_MAX_WINDOW_SIZE)
#define ZA_MAX_CLUSTER 32

/* The address space that a window shows, and the authority with which it does. */
struct za_binding {
	__u32 window;
	__u32 cluster; /* a fault may fill its aligned group of this many pages: 0 or a power of 2 */
	__u64 origin; /* the logical address of the window's first byte: a page boundary */
	__u64 psw_mask; /* only the DAT mode and the key count */
	__u64 asce;
	__u64 cr0;
	__u64 reserved[3]; /* zero */
};

/* The argument of ZA_SET_INVALIDATION: what a notice drops from the windows. */
enum za_invalidation {
	ZA_INVALIDATE_SELECTIVE, /* the entries concerned */
	ZA_INVALIDATE_PURGE, /* every entry */
};

/* For KVM_CHECK_EXTENSION. */
#define ZA_CAP_WINDOWS 0x5a00 /* how many a VM has */
#define ZA_CAP_RESIDENT 0x5a01
#define ZA_CAP_OWN_CHANNELS 0x5a05 /* the last two interruptions, ZA_WITHDRAW, ZA_GET_OPERATING */

#define ZAIO 0xae

/* On a VM descriptor. */
#define ZA_INTERRUPT _IOW(ZAIO, 0xf0, struct za_irq)
#define ZA_SET_ROUTE _IOW(ZAIO, 0xf1, struct za_route_limit)
#define ZA_WAKE _IO(ZAIO, 0xf2) /* make the CPU that the argument names look at immediate_exit */
#define ZA_RESET_FLOATING _IO(ZAIO, 0xf3) /* drop the interruptions that belong to no one CPU */
#define ZA_BIND_WINDOW _IOW(ZAIO, 0xf4, struct za_binding) /* returns its count of page tables */
#define ZA_INVALIDATE _IOW(ZAIO, 0xf5, struct za_notice) /* apply a notice to the windows */
#define ZA_SET_INVALIDATION _IO(ZAIO, 0xf6)
#define ZA_RESTORE _IOW(ZAIO, 0xf7, struct za_vm_state) /* every vCPU must be stopped */
#define ZA_WITHDRAW _IOW(ZAIO, 0xfa, struct za_irq) /* returns how many it took back */
#define ZA_GET_OPERATING _IOWR(ZAIO, 0xfb, __u64) /* a bit for each CPU address */

/* On a vCPU descriptor. */
#define ZA_RESET _IO(ZAIO, 0xf8)
#define ZA_SET_LANDING _IO(ZAIO, 0xf9) /* where the calling thread goes on a miss; 0 for SIGBUS */

#endif
