/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What translated code and the C around it agree on.
 *
 * In translated code RBP points into the state page and R15 into the TLB context. RAX, RCX and RDX
 * are temporaries, and the other ten registers hold guest registers. RSP is 16-byte aligned.
 * Regions meet each other and the thunks in the canonical state: the standard register map,
 * every register whole, and the condition code stored.
 */
#ifndef VMM_JIT_RUNTIME_H
#define VMM_JIT_RUNTIME_H

#include "cpu/cpu.h"
#include "x86.h"

#define STATE_REG RBP
#define CONTEXT_REG R15

/* The XMM registers before these are temporaries. */
#define FIRST_FPR_COPY 4
#define NR_FPR_COPIES 12

/* Puts the general registers and the scratch words within a one-byte displacement. */
#define STATE_BIAS 128
#define STATE(member) x86_mem(STATE_REG, (s32)offsetof(struct za_state, member) - STATE_BIAS)

/* @index counts doublewords. */
#define CONTEXT_AT(thunks, member, index)                          \
	x86_indexed(CONTEXT_REG, index, (index) == NO_REG ? 0 : 3, \
		    (s32)offsetof(struct tlb_context, member) - (thunks)->context_bias)
#define CONTEXT(thunks, member) CONTEXT_AT(thunks, member, NO_REG)

/* The words of za_state.scratch. */
enum scratch {
	SCRATCH_PAGE, /* the logical address of the page that the running region came from; not kept at home */
	SCRATCH_CC_LEFT,
	SCRATCH_CC_RIGHT,
	SCRATCH_STACK, /* RSP when no guest call is outstanding */
	SCRATCH_CPU,
};

/* Each guest register's host register, four bits each. */
typedef u64 register_map;
#define IN_MEMORY RSP
#define MAPPED(gpr, host) ((u64)((host) ^ IN_MEMORY) << 4 * (gpr))

/* The registers that compilers allocate first, and the stack pointer. */
#define STANDARD_MAP                                                                        \
	(MAPPED(1, RBX) | MAPPED(2, RSI) | MAPPED(3, RDI) | MAPPED(4, R8) | MAPPED(5, R9) | \
	 MAPPED(9, R10) | MAPPED(10, R11) | MAPPED(11, R12) | MAPPED(12, R13) | MAPPED(15, R14))

static inline enum x86_reg map_host(register_map map, unsigned int gpr)
{
	return (map >> 4 * gpr & 15) ^ IN_MEMORY;
}

static inline struct operand gpr_slot(unsigned int gpr)
{
	return x86_offset(STATE(regs.gprs), 8 * (s32)gpr);
}

/*
 * How to work out a condition code from two values, left and right. While translated code runs,
 * regs.cc is either a code or a stored recipe: the kind, CC_WIDE, CC_IMMEDIATE, and from
 * CC_IMMEDIATE_SHIFT on the right value if it is immediate. The other values are in scratch words.
 */
enum cc_kind {
	CC_DEAD, /* nothing will look at it */
	CC_CONSTANT, /* right */
	CC_LITERAL, /* regs.cc is a code */
	CC_STORED, /* regs.cc is a code or a stored recipe */
	CC_COMPARE,
	CC_COMPARE_LOGICAL,
	CC_ADD, /* for these four, left is the result and right the second operand */
	CC_ADD_LOGICAL,
	CC_SUBTRACT,
	CC_SUBTRACT_LOGICAL,
	CC_MAGNITUDE, /* of LOAD POSITIVE, whose result is left */
	CC_NONZERO, /* for these four, right is a mask that selects bits of left */
	CC_ONE_BIT,
	CC_TEST_BYTE,
	CC_TEST_HALFWORD,
	CC_FLOAT,
	NR_CC_KINDS,
};

#define CC_FIRST_RECIPE CC_COMPARE
#define CC_WIDE 0x10
#define CC_IMMEDIATE 0x80
#define CC_IMMEDIATE_SHIFT 8

/* An instruction's logical address. */
struct position {
	s32 address : 31;
	u32 in_page : 1; /* it counts from SCRATCH_PAGE; otherwise it is unsigned */
};

enum site_kind {
	SITE_FETCH, /* for these two, RAX comes with a logical address and returns with a host's */
	SITE_STORE,
	SITE_FETCH_RANGE, /* the same for a share, but RAX returns zero unless the TLB has it */
	SITE_STORE_RANGE,
	SITE_ASIDE, /* interpret the instruction, which changes no register, and return */
	SITE_BAIL, /* leave, and interpret the instruction */
	SITE_POLL, /* leave */
	SITE_VIEW, /* check that the page has the identity in ECX; RDX has the region's own frame */
	SITE_RESULT, /* a handler has returned EAX, or left notices; the length is the instruction's */
	SITE_LANDING, /* a window has missed, and za_state.miss leads to the real site */
};

/*
 * A place where translated code may need C in mid-region, and how to recover the guest's state
 * there. It follows a call of thunks.site and the jump that resumes the region.
 */
struct site {
	register_map map;
	struct operand cc_left, cc_right;
	struct position position;
	u16 split; /* the registers whose high halves are in their slots alone */
	u16 len; /* of the access */
	u8 kind; /* enum site_kind */
	u8 cc_kind; /* with CC_WIDE */
} __attribute__((packed));

/* The host's registers, as thunks.site saves them. */
struct site_frame {
	u64 regs[16];
	u64 fpr_copies[NR_FPR_COPIES];
	u64 padding;
	const u8 *return_address;
};

/* An instruction that translated code has the interpreter run. */
struct helper_call {
	struct insn in;
	u8 text[8];
	struct position position;
	s16 row; /* of the interception table, if in.id is OP_none */
	bool unknown; /* as in struct step: only the position counts */
};

/* Why translated code returns, beside cpu_execute()'s results. */
#define LEAVE_STEP 0x20000 /* interpret before looking for a translation again */
#define LEAVE_CAREFUL 0x40000 /* a share's check has failed, and has no careful code yet */
#define LEAVE_MISSED 0x30000 /* interpret, since a window cannot show what the guest may access */
#define LEAVE_POLLED 0x50000
#define LEAVE_STRAYED 0x60000 /* a trace has other code than is now in one of its further pages */

/* What thunks.helper returns in EAX, if it returns. */
enum helper_result {
	HELPER_NEXT,
	HELPER_JUMPED,
	HELPER_LEAVE,
	HELPER_SWITCHED, /* to another context, where the thunk goes on by itself */
};

/* Storage-to-storage operations in C. They take logical addresses in RAX and RDX, a length in ECX. */
enum leaf {
	LEAF_MOVE,
	LEAF_COMPARE,
	LEAF_AND,
	LEAF_OR,
	LEAF_XOR,
	NR_LEAVES
};

/* Returns a condition code, or a negative number if it did nothing. */
typedef int leaf_function(u64 first, u64 second, unsigned int len,
			  const struct tlb_context *context);

extern leaf_function *const leaf_functions[NR_LEAVES];

/* 16-byte vectors, for short and for long values. */
struct float_constants {
	u64 magnitude_mask[2][2];
	u64 least_normal[2][2];
};

struct thunks {
	s32 context_bias; /* CONTEXT_REG's */

	void (*enter)(struct cpu *cpu, const void *code); /* may return with a stored recipe */
	void (*resolve_cc)(struct za_state *state); /* turns a stored recipe into a code */

	/* To jump to. RAX holds a logical address. */
	const u8 *lookup;
	const u8 *miss; /* lookup, when the jump cache is known not to have it */
	const u8 *unwind; /* lookup, after forgetting the outstanding calls */
	const u8 *careful; /* leaves with LEAVE_CAREFUL */
	const u8 *dispatch; /* lookup of the PSW's address */

	const u8 *landing; /* where the module sends an access that misses */

	/* To call. */
	const u8 *resolve; /* resolve_cc; changes only the temporaries */
	const u8 *site;
	const u8 *helper; /* RDX points to a struct helper_call */
	const u8 *handler; /* RAX, with RDX a struct insn; sets the zero flag if all is well */
	const u8 *
		loaded; /* the same for a loaded_handler, with RCX its first operand and its second pushed */
	const u8 *leaves[NR_LEAVES];

	const struct float_constants *constants;
};

/* The most that thunks_emit() needs. */
#define THUNKS_SIZE 8192

void thunks_emit(struct x86 *x, struct thunks *thunks, unsigned int page_shift);

/* The thunks' way into C. HELPER_LEAVE, false and NULL leave, for cpu->translated.result. */
bool runtime_site(struct cpu *cpu, struct site_frame *frame);
enum helper_result runtime_helper(struct cpu *cpu, const struct helper_call *call);
const void *runtime_miss(struct cpu *cpu);

#endif
