/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A guest made of nothing but the ABI, whose instructions and accesses are the test's own calls. */
#ifndef SELFTESTS_ABI_GUEST_H
#define SELFTESTS_ABI_GUEST_H

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <uapi/zassist.h>
#include "core/arch.h"

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;

#define PAGE 4096ULL
#define MIB (1ULL << 20)
#define RW (PROT_READ | PROT_WRITE)
#define STORAGE_SIZE (16 * MIB)
#define NR_FRAMES (STORAGE_SIZE / PAGE)
#define WINDOW_SIZE (1ULL << 42)
#define SUPERVISOR (PSW_EXTENDED_ADDRESSING | PSW_BASIC_ADDRESSING)

/* Tables come from the second MiB on, and the frames from DATA on are the test's. */
#define DATA (8 * MIB)
#define FRAME(n) (DATA + (n)*PAGE)

#define ENTRY_INVALID 0x20 /* of a region or a segment */
#define ENTRY_LARGE 0x400
#define ENTRY_PROTECTED 0x200 /* of a segment or a page */
#define PAGE_INVALID 0x400

/* Instructions whose register operands are 1, 2 and 3, and whose storage operand is 0(2). */
#define IPTE 0xb2210012
#define IDTE 0xb98e3012
#define CSP 0xb2500042 /* compares 4, and swaps in 5 */
#define PTLB 0xb20d0000
#define SSKE 0xb22b0012
#define RRBE 0xb22a0002
#define SPX 0xb2102000
#define STURG 0xb9250012
#define LURAG 0xb9050012
#define STSI 0xb27d2000
#define NO_SUCH_OPCODE 0xb2000000

#define IDTE_BY_ASCE 0x800

struct cpu {
	int fd;
	struct kvm_run *run;
	struct za_state *state;
};

struct guest {
	int system, vm;
	int file; /* of the storage, or -1 */
	u8 *storage;
	u8 *keys;
	u64 next_table;
	struct cpu cpu;
};

enum backing {
	BACKING_MEMFD,
	BACKING_OFFSET, /* a memfd, not from its start */
	BACKING_PRIVATE,
};

/* For steps that are not what a test is about: a failure ends the test, and says where. */
#define MUST(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))
void __attribute__((noreturn)) give_up(const char *file, int line, const char *what);

/* ioctl() that returns a negative errno. */
#define call(fd, command, argument) call_ioctl(fd, command, (uintptr_t)(argument))
int call_ioctl(int fd, unsigned long command, uintptr_t argument);
/* 0 if mmap() succeeds, or a negative errno. */
int try_mmap(int fd, u64 size, int protection, int flags, u64 offset);

/* Seeded by $ZASSIST_SEED and @stream. */
u64 first_seed(unsigned int stream);
u64 next_random(u64 *seed);
/* Values that reach far into a handler: small ones, addresses near the end of storage, and any. */
u64 awkward(u64 *seed);
/* Sets up a call for what is most often a privileged instruction. */
void random_instruction(struct za_state *state, u64 *seed);
u64 now_ns(void);

/* Storage and a VM that has not been given it yet. */
void open_guest(struct guest *guest, enum backing backing);
int set_region(struct guest *guest, u32 flags);
/* With storage and CPU 0, which is operating and whose landing is the calling thread's. */
void start_guest(struct guest *guest, enum backing backing, u32 flags);
void start_cpu(struct guest *guest, struct cpu *cpu, unsigned int address);
void close_guest(struct guest *guest);

/* KVM_RUN for a four-byte instruction. */
int intercept(struct cpu *cpu, u32 instruction, u64 r1, u64 r2, u64 r3);
/* The same for one that must complete. */
void execute(struct cpu *cpu, u32 instruction, u64 r1, u64 r2, u64 r3);
void set_prefix(struct guest *guest, struct cpu *cpu, u32 prefix);
void notify(struct guest *guest, u32 kind, u64 addr, u64 len);
/* A counter of a VM or vCPU descriptor. */
u64 counter(int fd, const char *name);
bool write_file(const char *path, const char *text);
/* The number that follows @name in a file. */
long number_in(const char *path, const char *name);
#define status_kib(name) number_in("/proc/self/status", name)
long module_users(void);
/* The exit status of a child, or 128 and its signal. */
int reap(pid_t child);

static inline u64 get64(const struct guest *guest, u64 absolute)
{
	return be64toh(*(volatile u64 *)(guest->storage + absolute));
}

static inline void put64(struct guest *guest, u64 absolute, u64 value)
{
	*(volatile u64 *)(guest->storage + absolute) = htobe64(value);
}

/* An empty space of 4 TiB. Returns its ASCE. */
u64 new_space(struct guest *guest);
/* Where an address's entries are. The tables above them are made if need be. */
u64 segment_entry(struct guest *guest, u64 asce, u64 address);
u64 page_entry(struct guest *guest, u64 asce, u64 address);
void map_page(struct guest *guest, u64 asce, u64 address, u64 pte);
void invalidate_page(struct guest *guest, u64 asce, u64 address);

/* At the start of a host page table, since the count of faults depends on where those end. */
u8 *map_window(struct guest *guest, unsigned int window);
/* Maps a window and binds it to a space, with key 0. */
u8 *open_window(struct guest *guest, unsigned int window, u64 asce);
void bind_window(struct guest *guest, struct za_binding binding);

/* Each returns 0, or 1 by way of landing(). */
int probe_load(const void *at, u64 *raw);
int probe_store(void *at, u64 raw);
void landing(void);

/* A big-endian doubleword, by the thread of @cpu. Each returns 0 or an enum za_miss_reason. */
int load(struct cpu *cpu, const u8 *at, u64 *value);
int store(struct cpu *cpu, u8 *at, u64 value);
/* The doubleword, or MISSED() of the reason. */
u64 peek(struct cpu *cpu, const u8 *at);
#define MISSED(reason) (0xdead000000000000ULL | (reason))

#endif
