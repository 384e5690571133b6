/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The soft TLB. Each CPU keeps several contexts, one for each combination of address space, key
 * and mode that it has lately run in, so a context switch moves a pointer and flushes nothing.
 *
 * An entry holds a page's logical address and where the host has the page. One unsigned
 * comparison, addr - page <= 4096 - len, checks both the tag and that the operand ends in the page.
 * In S/370 an entry's "page" is a block of 2 KiB, whatever size the guest's tables give a page.
 *
 * An operand entry has a tag for each kind of access. The one for stores is never set for a page
 * that code was translated from. A third, the guarded one, is if the program stores beside its
 * code, and a store that uses it must also find the bytes' marks to be zero. Before z/Architecture
 * that is the rule, and every other page has it too.
 */
#ifndef VMM_CPU_TLB_H
#define VMM_CPU_TLB_H

#include "core/cpu.h"

#define TLB_ENTRY_BITS 15
#define TLB_ENTRIES (1U << TLB_ENTRY_BITS)
#define TLB_JUMPS 32768
#define TLB_VIEWS 1024
#define TLB_CONTEXTS 16

/* A tag beside those for ZA_FETCH and ZA_STORE. */
#define TLB_GUARDED 2
#define TLB_TAGS 3

#define TLB_SHARES 13

/* Keeps a slot's words in different sets of the host's cache. */
#define TLB_STAGGER 136

/* The first bytes of pages 0 and 1, which low-address protection covers. */
#define LOW_PROTECTED_SIZE 512

/*
 * Translated code has a register that points this far into a context, plus the page shift. Its low
 * 16 bits are then also the control word with which BEXTR finds an address's slot.
 */
#define TLB_CONTEXT_ALIGNMENT 0x10000
#define TLB_BIAS (TLB_ENTRY_BITS << 8)

struct tlb_code {
	u64 page;
	u8 *host;
};

/* Where the translation of the instruction at a logical address starts. */
struct tlb_jump {
	u64 addr;
	const void *code;
};

/* What instructions mean, beside addresses: translated code is specific to these bits. */
#define MODE_31 (1U << 0)
#define MODE_64 (1U << 1)
#define MODE_PROBLEM (1U << 2)
#define MODE_AFP (1U << 3)
#define MODE_FIXED_OVERFLOW (1U << 4)
#define MODE_PLAIN_BFP (1U << 5) /* AFP, no IEEE trap, and rounding to nearest */
#define MODE_ACCESS_REGISTER (1U << 6) /* the operand tables stay empty */
#define MODE_SECONDARY (1U << 7) /* operands and instructions are in different spaces */
#define MODE_BC (1U << 8) /* S/370's basic-control mode */
#define MODE_PER (1U << 9) /* events are recorded; the table for stores stays empty */
#define MODE_ARCH_SHIFT 10 /* two bits of enum za_arch */
#define MODE_CAREFUL (1U << 12) /* these two are never a context's; see jit/share.c */
#define MODE_AT_HOME (1U << 13) /* the code is for one logical page, code_page.home */
#define MODE_BITS 15
#define MODE_WINDOW (1U << MODE_BITS) /* the context has one; not part of its key */

struct tlb_key {
	u64 operand_asce;
	u64 instruction_asce;
	u64 controls; /* all else that translation and the mode depend on */
};

/* The slots of a table that were filled, so that emptying it costs what filling it did. */
struct tlb_log {
	u32 count;
	u64 logged[(TLB_JUMPS + TLB_VIEWS) / 64];
	u16 slots[TLB_JUMPS + TLB_VIEWS];
};

#define TLB_CODE_PAGES 256

/* What jit/window.c keeps for a context. Emptying the context clears it. */
struct tlb_tenancy {
	u8 *window; /* where the host's MMU shows logical address 0, or NULL */
	u64 cycles, faults; /* since the window was last judged */
	unsigned int evictions; /* for taking too many faults */
};

struct tlb_context {
	union {
		struct {
			struct tlb_key key;
			u64 amask;
			unsigned int mode;
			unsigned int page_shift, page_size;
			struct tlb_tenancy tenancy;
			u64 last_used; /* 0 if it is free */
			u64 generation; /* changes when it is emptied */
		};
		u8 before_bias[TLB_BIAS - 64];
	};

	/* These, and the first tags, are within a one-byte displacement. */
	u8 *low[2]; /* logical page 0 by ZA_FETCH and ZA_STORE, from LOW_PROTECTED_SIZE on; or NULL */
	ptrdiff_t to_marks; /* from a byte of storage to its mark */
	u8 *shares[TLB_SHARES]; /* see jit/share.c */

	/* A tag is its page's logical address, or matches nothing in its slot. */
	u64 tags[TLB_TAGS][TLB_ENTRIES + TLB_STAGGER] __attribute__((aligned(64)));
	u8 *hosts[TLB_ENTRIES];
	struct tlb_jump jumps[TLB_JUMPS + TLB_VIEWS];
	struct tlb_code code[TLB_CODE_PAGES];
	struct tlb_log operand_log, jump_log;
} __attribute__((aligned(TLB_CONTEXT_ALIGNMENT)));

static inline unsigned int tlb_slot(const struct tlb_context *context, u64 addr)
{
	return (addr >> context->page_shift) % TLB_ENTRIES;
}

static inline unsigned int tlb_code_slot(const struct tlb_context *context, u64 addr)
{
	return (addr >> context->page_shift) % TLB_CODE_PAGES;
}

static inline unsigned int tlb_offset(const struct tlb_context *context, u64 addr)
{
	return addr & (context->page_size - 1);
}

static inline unsigned int tlb_jump_slot(u64 addr)
{
	return (addr >> 1) % TLB_JUMPS;
}

/* A jump that another has displaced is in the slot beside its own. */
static inline unsigned int tlb_second_jump_slot(u64 addr)
{
	return tlb_jump_slot(addr) ^ 1;
}

/*
 * The slots after the jumps say at which logical page a trace has found the frame with some
 * identity. Their addresses have the rest of the identity as an offset, which is never 0.
 */
#define TLB_FIRST_IDENTITY TLB_VIEWS
#define TLB_LAST_IDENTITY (TLB_VIEWS * ZA_PAGE_SIZE - 1)

static inline unsigned int tlb_view_slot(u32 identity)
{
	return TLB_JUMPS + identity % TLB_VIEWS;
}

static inline unsigned int tlb_view_offset(u32 identity)
{
	return identity / TLB_VIEWS;
}

static inline u8 *tlb_lookup_guarded(const struct tlb_context *context, u64 addr, unsigned int len)
{
	unsigned int slot = tlb_slot(context, addr);
	u64 offset = addr - context->tags[TLB_GUARDED][slot], marks;
	const u8 *at;

	if (offset > context->page_size - len)
		return NULL;
	for (at = context->hosts[slot] + offset + context->to_marks;;
	     at += sizeof(marks), len -= sizeof(marks)) {
		memcpy(&marks, at, sizeof(marks));
		if (len <= sizeof(marks))
			return marks << 8 * (sizeof(marks) - len) ? NULL :
								    context->hosts[slot] + offset;
		if (marks)
			return NULL;
	}
}

/* @len is 1 to the page size, and @access is ZA_FETCH or ZA_STORE. */
static inline u8 *tlb_lookup_tag(const struct tlb_context *context, u64 addr, unsigned int len,
				 enum za_access access)
{
	unsigned int slot = tlb_slot(context, addr);
	u64 offset = addr - context->tags[access][slot];

	return likely(offset <= context->page_size - len) ? context->hosts[slot] + offset : NULL;
}

/* The same, but a store may also be beside code. */
static inline u8 *tlb_lookup(const struct tlb_context *context, u64 addr, unsigned int len,
			     enum za_access access)
{
	u8 *host = tlb_lookup_tag(context, addr, len, access);

	return likely(host) || access != ZA_STORE ? host : tlb_lookup_guarded(context, addr, len);
}

/* The host's copy of the page of instructions that holds @addr, or NULL. */
static inline const u8 *tlb_lookup_code(const struct tlb_context *context, u64 addr)
{
	const struct tlb_code *entry = &context->code[tlb_code_slot(context, addr)];

	return addr - entry->page < context->page_size ? entry->host : NULL;
}

static inline struct tlb_jump *tlb_find_jump(struct tlb_context *context, u64 addr)
{
	struct tlb_jump *jump = &context->jumps[tlb_jump_slot(addr)];

	if (jump->addr != addr)
		jump = &context->jumps[tlb_second_jump_slot(addr)];
	return jump->addr == addr ? jump : NULL;
}

static inline unsigned int tlb_mode(const struct tlb_context *context)
{
	return context->mode;
}

struct cpu;

/* The CPU has no context until tlb_select(). */
int tlb_create(struct cpu *cpu);
void tlb_destroy(struct cpu *cpu);

/* Makes cpu->context and cpu->amask follow the PSW, the control registers and the FPC. */
void tlb_select(struct cpu *cpu);

/* Records an access that za_translate() allowed. */
void tlb_record(struct cpu *cpu, enum za_access access, struct za_translation *page);
/* The same, and caches it if it can. */
void tlb_fill(struct cpu *cpu, u64 addr, enum za_access access, struct za_translation *page);
/* tlb_fill() of ZA_IFETCH has been called for the page. */
void tlb_set_jump(struct tlb_context *context, u64 addr, const void *code);
/* The same. It goes with the page's jumps, and with any that are stale. */
void tlb_set_view(struct tlb_context *context, u64 page, u32 identity);

/* Gives a context a window, or with NULL takes it away. Its code is then of another mode. */
void tlb_set_window(struct tlb_context *context, u8 *window);
void tlb_drop_window(struct cpu *cpu, const u8 *window);

/* Also follows a change of architecture, which never comes without it. */
void tlb_drop_all(struct cpu *cpu);
/* The same, and it gives the tables' memory back to the host. */
void tlb_release(struct cpu *cpu);
void tlb_drop_space(struct cpu *cpu, u64 asce);
void tlb_drop_ptes(struct cpu *cpu, u64 pte, u64 count);
void tlb_drop_frames(struct cpu *cpu, u64 absolute, u64 len);
void tlb_drop_stores(struct cpu *cpu, u64 absolute, u64 len);
/* Drops the jumps that @stale is true of, or all of them if it is NULL. */
void tlb_drop_jumps(struct cpu *cpu, bool (*stale)(void *owner, const void *code), void *owner);

#endif
