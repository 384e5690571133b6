/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The translation of one region: code that can be reached from one entry.
 *
 * discover.c finds its blocks, in one page; or trace.c does, wherever the samples lead. Offsets
 * count from the entry's page, so a trace has some that are negative or past its end.
 *
 * Each instruction's emitter then runs twice. The first run's code is thrown away, and only its
 * facts are kept: which registers it used, and how. analyse.c solves the flow of those facts, and
 * the second run emits the real code.
 */
#ifndef VMM_JIT_REGION_H
#define VMM_JIT_REGION_H

#include "runtime.h"

#define MAX_STEPS 512
#define MAX_BLOCKS 128
#define MAX_VIEWS 8
#define MAX_INLINED 32
#define MAX_DEPTH 3 /* of loops that count */
#define MAX_JUMPS (4 * MAX_BLOCKS + 4)
#define MAX_LINKS (MAX_JUMPS + MAX_STEPS)
#define PAGE_HALFWORDS (ZA_PAGE_SIZE / 2)

/* The most code that one instruction and its edges make, in either section. */
#define STEP_ROOM 2048
#define SECTION_SIZE (192 * 1024)

#define ALL_GPRS 0xffff
#define NO_BLOCK (-1)
#define ENTRY_WEIGHT 16U

typedef unsigned __int128 block_set;

/* One bit for each halfword of a page. */
struct halfwords {
	u64 bits[PAGE_HALFWORDS / 64];
};

static inline bool halfword_in(const struct halfwords *set, unsigned int offset)
{
	return set->bits[offset / 128] >> (offset / 2 % 64) & 1;
}

static inline void halfword_add(struct halfwords *set, unsigned int offset)
{
	set->bits[offset / 128] |= 1ULL << (offset / 2 % 64);
}

static inline bool halfwords_meet(const struct halfwords *a, const struct halfwords *b)
{
	u64 common = 0;

	for (unsigned int i = 0; i < ARRAY_SIZE(a->bits); i++)
		common |= a->bits[i] & b->bits[i];
	return common;
}

#define for_each_bit(bit, mask)                     \
	for (unsigned int bit##_left = (mask), bit; \
	     bit##_left && (bit = __builtin_ctz(bit##_left), 1); bit##_left &= bit##_left - 1)

/* What an instruction's code does. The masks have a bit for each general register. */
struct facts {
	u16 uses;
	u16 reads_wide;
	u16 writes_wide;
	u16 writes_narrow; /* loses the host register's high half */
	u16 writes; /* also those whose low half changes in place */
	u16 writes_fprs;
	u16 computes[2]; /* the floating-point registers that SSE works on, short and long */
	u16 bases; /* that alone, with a displacement, address an operand */
	bool conditional; /* it may skip its accesses and its writes */
	bool reads_cc;
	bool sets_cc;
	bool may_leave; /* before it changes anything */
	bool canonical; /* goes through the canonical state */
	bool steps_aside; /* the interpreter may run it instead, and the region then goes on */
};

struct address {
	u8 base, index; /* 0 for none */
	bool relative; /* to the region's page */
	s64 displacement;
};

#define NO_SHARE 0xffff
#define OWN_PAGE 0xfffe /* for translation.in_rax, which then has translation.frame */

/* An access that share.c may have use another's check. */
struct shareable {
	struct address address;
	u16 len;
	bool stores;
	bool leads; /* it makes the check */
	u16 share; /* in translation.shares, or NO_SHARE */
	s32 place; /* from the value that the share's range counts from */
};

/* Bytes that one check covers. */
struct share {
	u16 value; /* as share.c numbers them */
	u16 users, block; /* the block is that of the check */
	s32 low, high;
	bool stores;
	bool stands; /* for the whole region, so that whichever access finds it empty checks it */
	bool may_be_empty; /* so its users test its word; otherwise a failed check leaves */
	u8 word; /* in tlb_context.shares */
	u16 last_use;
};

/* One instruction. */
struct step {
	struct insn in; /* for an EXECUTE that is inline, the target's */
	u8 text[8];
	s32 offset;
	s32 next; /* the offset after it, which may be beyond the page */
	u8 checks_view; /* whose page must be there before it runs, or 0 */
	bool soft; /* it is not to use a window */
	u8 modifier; /* for an EXECUTE that is inline, its R1 */
	bool unknown; /* the program patches it, or it runs into a page that could not be read */
	bool ends_block;
	bool continues; /* control can reach @onward */
	bool branches; /* to @target; a call does only if bases.c has found that, or it is inlined */
	bool inverted; /* it mostly branches, so @target and @onward have changed places */
	bool inlined; /* a call whose target is a block of the region */
	s64 onward; /* @next, unless it is inverted */
	s64 target; /* of a relative or a guessed address, from the start of the page */
	bool guessed; /* a branch's or an EXECUTE's address, @guess, was @target when it was translated */
	struct address guess;

	bool out_of_reach; /* a storage operand is not one that the TLB can answer for */
	bool inline_code;
	struct facts facts;
	bool cc_live_before, cc_live_after;
	struct shareable accesses[2];
	u8 nr_accesses;
	const u8 *code;
	u16 near, small; /* the registers that ranges.c knows to be so before it */
	u16 bases_wanted; /* the registers whose values are folded into steps after it */
};

/* What bases.c knows at some point. The values are cut to the addressing mode. */
struct bases {
	u16 known;
	u16 lasting; /* a call or a helper probably leaves these as they are */
	u32 values[16];
};

/* What ranges.c knows at some point. */
struct ranges {
	u16 near;
	u8 bits[16]; /* of each register's magnitude, at most */
};

/* The condition code at some point of the code. */
struct cc_state {
	enum cc_kind kind;
	int size;
	struct operand left, right;
	bool stored; /* regs.cc and the scratch words say the same */
	bool in_flags; /* so do the host's flags, unless x86.flag_writes has moved on from: */
	unsigned int flag_writes;
};

/*
 * A 32-bit result does not wait to be merged with its register's high half, which stays in the
 * register's slot until something reads all 64 bits.
 */
struct code_state {
	u16 split; /* the host register's high half is junk; or the slot was last stored in halves */
	u16 saved; /* the slot has the high half */
	struct cc_state cc;
};

enum {
	EDGE_NEXT,
	EDGE_TARGET
};

struct block {
	u16 first, count; /* in translation.steps */
	s16 successors[2]; /* by edge, or NO_BLOCK */
	bool closes_loop[2];
	bool leaves; /* has a way out of the region */
	bool joins; /* its state at entry is its own, and not that of its only predecessor */
	bool seen;
	bool heads_loop;
	u8 depth; /* in loops */
	u8 call; /* in translation.calls */
	unsigned int weight; /* how often it runs, for ENTRY_WEIGHT runs of the region */
	block_set predecessors;

	u16 wants_wide; /* on every path, the high half is needed before it is written */
	u16 wants_saved; /* on some path, there is a narrow write before a wide one */
	bool cc_live, cc_read;

	struct ranges ranges;
	struct code_state state;
	const u8 *code;
};

/* A jump whose target is not known when it is emitted. */
struct pending_jump {
	struct x86_patch patch;
	int target; /* a block, or for a link an offset in the page */
	bool careful; /* a link to a careful region */
};

/* A way into a region. */
struct region_entry {
	u16 offset;
	const u8 *outer; /* RAX holds the logical address */
	const u8 *inner; /* from the same page */
};

/* Where an access through a window starts, and its site; both from the start of the code cache. */
struct landing {
	u32 access, site;
};

struct section {
	struct x86 x;
	u8 *end;
	u8 buffer[SECTION_SIZE];
};

/* A page that a region has instructions of. */
struct view {
	u8 bytes[ZA_PAGE_SIZE + 8];
	bool has_sequel; /* @bytes goes on with the first word of the next logical page */
	s32 distance; /* from the region's own page */
	u64 absolute;
	u32 identity; /* as in struct code_page */
	const struct halfwords *changing; /* what no code may be made from */
	const struct halfwords *soft; /* the instructions that are not to use a window */
	struct halfwords source; /* what the code was made from */
};

/* A call that a trace has the callee of. Number 0 stands for none. */
struct inlined_call {
	u8 caller; /* the call that it is made within */
	s32 back; /* where it returns to */
};

struct translation {
	/* The caller sets these. */
	struct view views[MAX_VIEWS]; /* the region's own page is the first */
	unsigned int nr_views, page_size;
	bool traced; /* trace.c has filled in the steps and the blocks */
	const u64 *gprs; /* as they are now */
	u64 guesses[16]; /* the same, less the page's logical address */
	enum za_arch arch;
	unsigned int mode;
	u32 origin; /* the page's logical address in MODE_AT_HOME, and else 0 */
	unsigned int start;
	bool careful; /* it is for where a check has failed, and all its shares may be empty */
	bool parallel; /* other CPUs may see a half-made update */
	const u8 *routes;
	const struct thunks *thunks;
	const struct halfwords *seen; /* the blocks that have run, or NULL if that is unknown */
	const struct halfwords *claimed; /* what other code was made from */
	const u8 *frame; /* where the host has the page */
	struct halfwords translated; /* the entries that the page already has in this mode */

	struct step steps[MAX_STEPS];
	struct block blocks[MAX_BLOCKS];
	u8 order[MAX_BLOCKS]; /* each after its predecessors, but for those that close loops */
	unsigned int nr_steps, nr_blocks;
	struct inlined_call calls[MAX_INLINED];
	struct share shares[2 * MAX_STEPS];
	unsigned int nr_shares, nr_standing; /* those come first, and have the first words */
	struct bases bases_at_entry, bases[MAX_STEPS]; /* before each step */
	bool has_loop;
	register_map map;
	u16 in_registers; /* by that map */
	u16 fpr_copies[2]; /* the floating-point registers that are in XMM ones too, by size */
	u16 written; /* anywhere in the region */

	/* Where the emitter is. */
	struct x86 *x;
	struct block *block;
	struct step *step;
	struct code_state state;
	unsigned int nr_accesses; /* of the step, so far */
	bool surveying; /* the first run */
	struct {
		u16 share; /* whose word RAX holds, unless x86.rax_uses has moved on from: */
		unsigned int rax_uses;
	} in_rax;
	struct pending_jump jumps[MAX_JUMPS];
	unsigned int nr_jumps;

	/* The results. Code that seldom runs is kept apart from the rest. */
	struct section hot, cold;
	struct halfwords data; /* what it stores into with no look at the marks */
	struct region_entry entries[MAX_BLOCKS + 1];
	struct pending_jump links[MAX_LINKS];
	struct landing landings[2 * MAX_STEPS];
	unsigned int nr_entries, nr_links, nr_landings;
};

static inline bool in_page(const struct translation *t, s64 offset)
{
	return (u64)offset < t->page_size;
}

static inline struct step *last_step(struct translation *t, const struct block *block)
{
	return &t->steps[block->first + block->count - 1];
}

/* Decodes the instruction at @offset in a view, and adds it to the view's source. */
void step_decode(struct translation *t, struct view *view, unsigned int offset, struct step *step);

/* Those of the two that the block's last step has. NO_BLOCK stands for a way out. */
void region_add_edges(struct translation *t, unsigned int from, int next, int target);
/* Once all edges are there. It also sets the order. */
void region_find_loops(struct translation *t);

/* Fills in the steps and the blocks, with their edges and loops. The entry's block is the first. */
void region_discover(struct translation *t);

/* Replaces base registers by their values. The steps' facts must then be collected again. */
void region_fold_bases(struct translation *t);

/* From the steps' facts: liveness, the state at joins, and the register map. */
void region_analyse(struct translation *t);

/* Groups the steps' accesses into shares, and adds to their facts which of those may leave. */
void region_share_checks(struct translation *t);

/* Sets the steps' near and small registers. */
void region_find_ranges(struct translation *t);

/* Points a section at the address that its code is for, where there are @room bytes. */
void section_open(struct section *section, const u8 *anchor, const u8 *origin, size_t room);

static inline size_t section_size(const struct section *section)
{
	return section->x.at - section->buffer;
}

/* All of it, into open sections. False if they are too small. */
bool region_translate(struct translation *t);

#endif
