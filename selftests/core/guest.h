/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A machine on the backend that $ZASSIST_BACKEND names, and ways to run guest code in it. */
#ifndef SELFTESTS_CORE_GUEST_H
#define SELFTESTS_CORE_GUEST_H

#include <vmm.h>

#include "core/cpu.h"
#include "labels.h"

#define GUEST_SIZE (16 << 20)
#define PSW_64 PSW_ADDRESSING
/* Where the older architectures have a LOW_*_OLD_PSW, and its new PSW. */
#define SHORT_OLD_PSW(old_psw) ((old_psw) % 0x100 / 2)
#define SHORT_NEW_PSW(old_psw) (SHORT_OLD_PSW(old_psw) + 0x40)
#define MICROSECOND 4096ULL

struct guest {
	struct vmm_machine *machine;
	struct vmm_vcpu *vcpus[VMM_MAX_CPUS];
	struct vmm_regs *regs; /* of CPU 0 */
	u8 *storage;
};

/* How a test runs: the fastest way and the slowest, and one between. */
struct setting {
	enum vmm_engine engine;
	enum vmm_route route;
	enum vmm_arch arch;
	unsigned int translate_after;
};

#define TRANSLATED_DIRECT                                             \
	{                                                             \
		VMM_ENGINE_TRANSLATE, VMM_ROUTE_DIRECT, VMM_ARCH_Z, 1 \
	}
#define TRANSLATED_ASSIST                                             \
	{                                                             \
		VMM_ENGINE_TRANSLATE, VMM_ROUTE_ASSIST, VMM_ARCH_Z, 1 \
	}
#define INTERPRETED_MONITOR                                            \
	{                                                              \
		VMM_ENGINE_INTERPRET, VMM_ROUTE_MONITOR, VMM_ARCH_Z, 1 \
	}

/* Ends the test, naming the call, if @rc is not 0. */
#define MUST(call) must(call, #call)
void must(int rc, const char *what);

/* CPU 0 is operating, with DAT off, and in z/Architecture in the 64-bit mode. */
void guest_create_empty(struct guest *guest, struct setting setting, unsigned int cpus);
/* The same, with guest.S loaded. */
void guest_create(struct guest *guest, struct setting setting, unsigned int cpus);
void guest_destroy(struct guest *guest);

/* Big-endian numbers of 1 to 8 bytes at absolute addresses. */
u64 peek(const struct guest *guest, u64 addr, unsigned int len);
void poke(struct guest *guest, u64 addr, unsigned int len, u64 value);
void keep_bits(struct guest *guest, u64 addr, unsigned int len, u64 bits);

/* Runs a CPU, and hands back to libvmm every instruction but the DIAGNOSE that ends guest code. */
enum vmm_exit_reason run_cpu(struct vmm_vcpu *vcpu);

/* What run() returns, if not 0 or a program-interruption code. */
#define EXTERNAL(code) (0x10000 | (code))
#define SUPERVISOR_CALL(code) (0x20000 | (code))
#define IO_INTERRUPTION 0x30000

/* Runs CPU 0 from a label to its first interruption, and leaves the old PSW in its registers. */
int run(struct guest *guest, u64 label);
/* The same, with general registers 2 and 3 set. */
int run_with(struct guest *guest, u64 label, u64 r2, u64 r3);

/* The same for one instruction, a TEXT2() or its kin, which it puts at TEXT_ADDRESS. */
#define TEXT_ADDRESS 0xf000
int run_text(struct guest *guest, u64 text);

/* The sum of the counters whose names end with @suffix. */
u64 counter(struct guest *guest, const char *suffix);

/* Repeatable: $ZASSIST_SEED changes the sequence. */
u64 any_bits(void);
unsigned int any_below(unsigned int limit);
#define ANY_OF(array) ((array)[any_below(ARRAY_SIZE(array))])

static inline bool one_in(unsigned int n)
{
	return any_below(n) == 0;
}

static inline u64 maybe(u64 bits, unsigned int n)
{
	return one_in(n) ? bits : 0;
}

/* The leftmost bytes of a doubleword that hold an instruction. */
#define TEXT2(value) ((u64)(value) << 48)
#define TEXT4(value) ((u64)(value) << 32)
#define TEXT6(value) ((u64)(value) << 16)

#endif
