/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The half of the core that needs only a CPU's registers and guest storage: DAT, keys, the
 * synchronous interruptions and the direct route. It runs in user mode with either backend.
 *
 * Results follow one convention: 0, a positive program-interruption code, or a negative errno.
 */
#ifndef ZA_CORE_CPU_H
#define ZA_CORE_CPU_H

#include "host.h"
#include <uapi/zassist.h>
#include "arch.h"

struct za_storage {
	u8 __user *base; /* absolute address 0 */
	u64 size;
	u8 *keys; /* ZA_KEY_*, one for each frame */
	u64 *dirty; /* the host's own, for za_host_stored() */
};

enum za_access {
	ZA_FETCH,
	ZA_STORE,
	ZA_IFETCH,
};

/* What a program interruption stores beside its code. Whoever returns the code sets these. */
struct za_exception {
	u64 teid; /* translation-exception identification */
	u64 monitor_code;
	u16 monitor_class;
	u8 access_id;
	u8 operand_access_id;
	u8 dxc; /* data-exception code */
};

struct za_cpu {
	struct za_regs *regs; /* in the state page, or in the module a private copy */
	struct za_state *state;
	struct za_storage storage;
	struct za_exception exception;
	enum za_arch arch;
	u16 address;
	u8 ilen; /* of the current instruction, or of its EXECUTE */

	/*
	 * Optional. Where @len bytes at a logical address are, if a cache knows that the access is
	 * allowed and needs no recording; otherwise NULL.
	 */
	void *(*shortcut)(struct za_cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			  enum za_access access);
};

static inline u64 za_address_mask(const struct za_regs *regs)
{
	if (regs->psw_mask & PSW_EXTENDED_ADDRESSING)
		return ~0ULL;
	return regs->psw_mask & PSW_BASIC_ADDRESSING ? 0x7fffffff : 0xffffff;
}

#define ZA_NO_PTE (~0ULL)

/* An allowed access, and how far a cache may generalise from it. */
struct za_translation {
	u64 absolute;
	u64 pte; /* the absolute address of the page-table entry used, or ZA_NO_PTE */
	bool whole_page; /* the same access is allowed to every byte of the page */
	bool watched; /* the frame has ZA_KEY_WATCHED */
};

/*
 * Takes one byte's logical address through access-register translation, DAT and prefixing, and
 * applies every protection with the PSW key. @ar is the operand's base-register number, or 16
 * for an operand in the instruction space. Changes nothing but cpu->exception.
 */
int za_translate(struct za_cpu *cpu, u64 addr, unsigned int ar, enum za_access access,
		 struct za_translation *to);

/* Sets a frame's reference bit, and for ZA_STORE its change bit. Returns the key as it then is. */
u8 za_record_access(const struct za_storage *storage, u64 absolute, enum za_access access);

/* Operands at logical addresses. A write checks every page before it stores to any. */
int za_read(struct za_cpu *cpu, u64 addr, unsigned int ar, void *to, unsigned int len);
int za_write(struct za_cpu *cpu, u64 addr, unsigned int ar, const void *from, unsigned int len);

/* The same at real and absolute addresses, which no protection applies to. */
int za_read_real(struct za_cpu *cpu, u64 addr, void *to, unsigned int len);
int za_write_real(struct za_cpu *cpu, u64 addr, const void *from, unsigned int len);
int za_read_absolute(struct za_cpu *cpu, u64 addr, void *to, unsigned int len);
int za_write_absolute(struct za_cpu *cpu, u64 addr, const void *from, unsigned int len);

void za_post_notice(struct za_cpu *cpu, enum za_notice_kind kind, u32 flags, u64 addr, u64 len);

/*
 * Takes a program interruption. The PSW points past the instruction, whose length is cpu->ilen;
 * this steps it back for the codes that nullify. Returns 0 or a negative errno.
 */
int za_program_interruption(struct za_cpu *cpu, int code);

/*
 * False if the PSW has an error that is recognised early. An instruction or interruption that
 * loads such a PSW completes; the engine then takes a specification exception with length 0.
 */
bool za_psw_valid(const struct za_cpu *cpu);

/* The ZA_PENDING_* classes that the control registers allow, whatever the PSW says. */
u32 za_open_subclasses(const struct za_regs *regs);

/* True if the backend has work: a wait, an interruption that is allowed, or ZA_REQUEST_ENTER. */
bool za_needs_backend(const struct za_cpu *cpu);

/* The row of the interception table for an instruction, or -1 if it has none in @arch. */
int za_find_row(enum za_arch arch, const u8 *text);
unsigned int za_nr_rows(void);
const char *za_row_name(unsigned int row); /* the mnemonic, in lower case */

/* Runs the checks and the handler of a row whose route is direct. */
int za_run_direct(struct za_cpu *cpu, unsigned int row, const u8 *text);

#endif
