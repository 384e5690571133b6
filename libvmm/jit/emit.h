/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What an instruction's emitter has to work with.
 *
 * An emitter names the same guest registers whatever the state, since its first run collects its
 * facts. Before the second, the registers that it reads whole are merged and the condition code
 * is moved out of its way. It has the three temporaries to itself. It changes nothing of the
 * guest's before its last site, and if it returns false it has emitted nothing: the instruction
 * is then left to the interpreter's handler.
 */
#ifndef VMM_JIT_EMIT_H
#define VMM_JIT_EMIT_H

#include "region.h"

/* A branch that links into this register is taken for a call, and one through it for a return. */
#define RETURN_GPR 14

/* The branch mask of every condition code. */
#define ANY_CC 15

enum flow {
	FLOW_NONE,
	FLOW_RELATIVE, /* may branch to step.target */
	FLOW_RELATIVE_MASKED, /* by the mask in M1 */
	FLOW_COMPUTED,
	FLOW_COMPUTED_MASKED,
	FLOW_LINK,
};

/* The general registers that a handler may read or write, beside those of its addresses. */
enum handler_gprs {
	GPRS_NONE,
	GPRS_R1,
	GPRS_1_AND_2,
	GPRS_STRING, /* 0, R1 and R2 */
	GPRS_PAIRS, /* R1's and R3's */
};

struct recipe;
typedef bool emitter(struct translation *t, const struct insn *in, const struct recipe *r);

/* A row of recipes.c. Each emitter says what its own @op means. */
struct recipe {
	emitter *emit;
	u8 size; /* of the operation */
	u8 from; /* the size of the second operand, which is extended to @size */
	bool is_signed; /* how it is extended */
	u8 op;
	u8 cc; /* enum cc_kind */
	u8 flow; /* enum flow */
	u8 needs; /* MODE_* bits */
	bool overflows; /* can cause a fixed-point-overflow exception */
};

extern const struct recipe recipes[NR_OPS];

/* The low four bits of this byte. */
#define PROGRAM_MASK x86_offset(STATE(regs.psw_mask), PSW_PROGRAM_MASK_SHIFT / 8)

#define TEMP_A x86_reg(RAX)
#define TEMP_C x86_reg(RCX)
#define TEMP_D x86_reg(RDX)

static inline bool mode_64(const struct translation *t)
{
	return t->mode & MODE_64;
}

/* False where no program can ever see the high halves of the registers. */
static inline bool has_high_halves(const struct translation *t)
{
	return t->arch <= ZA_ARCH_ESA390;
}

static inline u64 address_mask(const struct translation *t)
{
	return mode_64(t) ? ~0ULL : t->mode & MODE_31 ? 0x7fffffff : 0xffffff;
}

static inline bool at_home(const struct translation *t)
{
	return t->mode & MODE_AT_HOME;
}

static inline struct position position_of(const struct translation *t, s32 offset)
{
	return (struct position){ (s32)t->origin + offset, !at_home(t) };
}

static inline bool straddles(const struct translation *t)
{
	return t->step->offset % t->page_size + (t->step->next - t->step->offset) > t->page_size;
}

/* The size of addresses in registers. */
static inline int address_size(const struct translation *t)
{
	return mode_64(t) ? 8 : 4;
}

/* Code that seldom runs. Nothing emitted between these two affects the state after them. */
struct detour {
	struct x86 *x;
	struct code_state state;
};

struct detour cold_begin(struct translation *t);
void cold_end(struct translation *t, const struct detour *detour);

/* An address for code that is yet to be emitted: there is a jump there, to be bound. */
struct label {
	const u8 *code;
	struct x86_patch jump;
};

static inline struct label label_make(struct translation *t)
{
	const u8 *code = x86_here(&t->cold.x);

	return (struct label){ code, x86_jump(&t->cold.x, X86_ALWAYS, NULL) };
}

/* gprs.c. @size is 8 for a whole register; anything less is in its low half. */

struct operand gpr_read(struct translation *t, unsigned int gpr, int size);
/* The same in a register: its own, or else @temp. */
enum x86_reg gpr_load(struct translation *t, unsigned int gpr, int size, enum x86_reg temp);
struct operand gpr_write(struct translation *t, unsigned int gpr, int size);
/* For a change to the low half by an operation, of *@size bytes, that keeps the high half. */
struct operand gpr_modify(struct translation *t, unsigned int gpr, int *size);
/* Where to compute a register's new value: in its host register, or else in @temp. */
enum x86_reg gpr_target(const struct translation *t, unsigned int gpr, enum x86_reg temp);
/* Returns the register's home. Uses RAX if both are in memory. */
struct operand gpr_set(struct translation *t, unsigned int gpr, int size, struct operand value);

struct operand gpr_home(const struct translation *t, unsigned int gpr);
void gprs_set_map(struct translation *t, register_map map);
void gprs_note_writes(struct code_state *state, const struct facts *facts);

/* These four leave the flags alone, the first and the third only if asked to. */
void gprs_merge(struct translation *t, u16 gprs, bool keep_flags);
void gprs_save(struct translation *t, u16 gprs);
/* To the standard map with every register whole, and back. */
void gprs_leave(struct translation *t, bool keep_flags);
void gprs_enter(struct translation *t);

/* Moves @value to @to unless it is there, as far as @size goes. */
static inline void move(struct translation *t, int size, enum x86_reg to, struct operand value)
{
	if (!x86_same(x86_reg(to), value))
		x86_mov(t->x, size, x86_reg(to), value);
}

/* An immediate if @value fits one at that size, or else @temp. */
struct operand constant(struct translation *t, int size, u64 value, enum x86_reg temp);

/* fprs.c. @size is 4 for a short value and 8 for a long one. None of these changes the flags. */

struct operand fpr_home(unsigned int fpr, int size);
/* From the steps' facts. */
void fprs_choose_copies(struct translation *t);
/* On the way in, and after a call of C. */
void fprs_load_copies(struct translation *t);
/* An XMM register or memory. */
struct operand fpr_for_sse(struct translation *t, unsigned int fpr, int size);
/* The same in an XMM register, not to be changed: its own, or else @temp. */
unsigned int fpr_in_xmm(struct translation *t, unsigned int fpr, int size, unsigned int temp);
void fpr_load_bits(struct translation *t, enum x86_reg to, unsigned int fpr, int size);
void fpr_set_bits(struct translation *t, unsigned int fpr, int size, enum x86_reg from);
void fpr_set_result(struct translation *t, unsigned int fpr, int size, unsigned int xmm);
/* Uses RDX. */
void fpr_copy(struct translation *t, unsigned int to, unsigned int from, int size);

/* Calls a thunk that calls C and returns. */
static inline void call_short(struct translation *t, const u8 *thunk)
{
	x86_call(t->x, thunk);
	fprs_load_copies(t);
}

/* cc.c */

/* A test of the host's flags. If the @unless condition holds, it decides instead: as @then. */
struct condition {
	u8 when, unless; /* enum x86_cond */
	bool then;
};

static inline struct condition condition(enum x86_cond when)
{
	return (struct condition){ when, X86_NEVER, false };
}

static inline struct condition negated(struct condition test)
{
	return (struct condition){ test.when ^ 1, test.unless, !test.then };
}

/* The operands may be guest registers, temporaries or, for @right, an immediate. */
void cc_set(struct translation *t, enum cc_kind kind, int size, struct operand left,
	    struct operand right);
/* The same, just after the host instruction whose flags go with the kind. */
void cc_set_with_flags(struct translation *t, enum cc_kind kind, int size, struct operand left,
		       struct operand right);
void cc_set_constant(struct translation *t, unsigned int cc);
/* From the flags, as they are for @kind. Uses the temporaries. */
void cc_set_from_flags(struct translation *t, enum cc_kind kind);
/* Says that the code has stored a code in regs.cc. */
void cc_set_literal(struct translation *t);

static inline bool cc_wanted(const struct translation *t)
{
	return t->surveying || t->step->cc_live_after;
}

/* Tests the code against a branch mask other than 0 and 15. These may use the temporaries. */
struct condition cc_test(struct translation *t, unsigned int mask);
enum x86_cond cc_test_simply(struct translation *t, unsigned int mask);
void cc_make_literal(struct translation *t);

/* The codes that are possible, as a branch mask. */
unsigned int cc_possible(const struct cc_state *cc);
/* The test of a comparison's flags for the mask of a compare-and-branch instruction. */
enum x86_cond cc_compare_condition(enum cc_kind kind, unsigned int mask);

/* These leave the flags alone. */
void cc_store(struct translation *t);
void cc_release_temporaries(struct translation *t);
void cc_release_registers(struct translation *t, u16 gprs, u16 fprs);

/* Computes into EAX the code of a recipe whose values are in RCX and RDX. */
void cc_emit_recipe(struct x86 *x, enum cc_kind kind, int size);

/* memory.c, and probe.c for the soft TLB */

/* The storage operand of the current instruction, or its second if it has two. */
struct address second_address(const struct translation *t);
struct address first_address(const struct translation *t);

/* With the only register, if there is one, as the base. */
struct address normalised(struct address address);

/* True, with *@value, if it is the same whenever the code runs. */
bool address_is_constant(const struct translation *t, struct address address, u64 *value);

/* Computes it, cut to the addressing mode. Changes no other register. */
void address_compute(struct translation *t, struct address address, enum x86_reg to);

/* Sets the zero flag if step.guess is still step.target. Uses RAX. */
void address_check_guess(struct translation *t);

/*
 * Checks an operand and returns where it is, using RAX and RCX. An instruction may store to one
 * operand, which it checks last, and it must be done with an operand before it checks another.
 * Each access to it must be to all of it, since in a window the access is the check.
 */
struct operand access_operand(struct translation *t, struct address address, unsigned int len,
			      enum za_access access);
/* The same for an interlocked update, whose operand must be on its own boundary. */
struct operand access_interlocked(struct translation *t, struct address address, unsigned int len);
/* The same for an operand that is accessed a part at a time. */
struct operand access_pieces(struct translation *t, struct address address, unsigned int len,
			     enum za_access access);
/* True if it is in the region's page, whose place RAX then has throughout the access. */
bool in_own_page(const struct translation *t, struct address address, unsigned int len,
		 enum za_access access);
/* access_pieces(), but it jumps to @miss if the TLB cannot answer. Keeps RDX. */
struct operand access_or_jump(struct translation *t, struct address address, unsigned int len,
			      enum za_access access, const u8 *miss);

/*
 * For @count items of @size bytes that may be in two pages. Bails unless they are on their boundary
 * and the TLB has them, and puts their address in RDX. An item's place then takes RAX and RCX.
 */
void check_list(struct translation *t, struct address address, unsigned int size,
		unsigned int count, enum za_access access);
struct operand list_item(struct translation *t, unsigned int offset);

/* Bails unless the part of the instruction that is in the next page is as it was. */
void check_sequel(struct translation *t);
/* Leaves unless the step's page is the frame that it was translated from, with the same code. */
void check_view(struct translation *t, const struct view *view);
/* On every way in from the canonical state. */
void empty_standing_shares(struct translation *t);
/* For a path that skips the checks that the instruction would have made for later ones. */
void abandon_shares(struct translation *t);
/* The facts of any access, but for whether it may leave. */
void note_access(struct translation *t, struct address address, unsigned int len);

void bail_off_boundary(struct translation *t, struct address address, unsigned int boundary);

/* Loads a big-endian number of @from bytes, extended to @size. */
void load_number(struct translation *t, int size, enum x86_reg to, int from, bool is_signed,
		 struct operand memory);

/* Checks and loads an unsigned operand of 1 to 4 or of 8 bytes, into RAX or RDX. */
void load_field(struct translation *t, enum x86_reg to, struct address address, int len);

/* The second operand, from a register, storage or the instruction; in @temp if it needs one. */
struct operand second_operand(struct translation *t, const struct recipe *r, enum x86_reg temp);

/* Emits a site in the current section. Returns its jump back, to be bound. */
struct x86_patch site_emit(struct translation *t, enum site_kind kind, s32 offset,
			   unsigned int len);
/* Emits a site for the current instruction in the cold section, and returns its address. */
const u8 *site_aside(struct translation *t, struct x86_patch *resume);
/* The same for a site that leaves the instruction to the interpreter. */
const u8 *site_bail(struct translation *t);
/* Leaves the instruction to the interpreter if the flags pass @when. */
void bail_if(struct translation *t, enum x86_cond when);

/* flow.c. Those that branch take the instruction's writes into the state first. */

void flow_enter(struct translation *t);
/* Before the flags for flow_branch() are set. */
void flow_prepare_branch(struct translation *t);
/* To step.target. @mask is the condition codes for which it is taken, or 15 if they play no part. */
void flow_branch(struct translation *t, struct condition test, unsigned int mask);
/* The same for a guessed target. It may use the temporaries. */
void flow_branch_guessed(struct translation *t, struct condition test, unsigned int mask);
void flow_continue(struct translation *t);
/* To the careful region that starts with the current instruction. */
void flow_leave_carefully(struct translation *t);
/* To the address in RDX, or else to @target's as it is now. */
void flow_jump_computed(struct translation *t, const struct address *target, bool is_return);
static inline bool links_information(const struct translation *t)
{
	return recipes[t->step->in.id].op && !(t->mode & (MODE_31 | MODE_64));
}

/* These three link into @gpr. If links_information(), the condition code must be literal. */
void flow_link_relative(struct translation *t, unsigned int gpr);
void flow_link_computed(struct translation *t, unsigned int gpr);
void flow_link_inlined(struct translation *t, unsigned int gpr);
void flow_call_helper(struct translation *t);

/* From the logical address in RAX to where the jump cache has its code, or else to @miss. */
struct operand probe_jumps(struct x86 *x, const struct thunks *thunks, const u8 *miss);

/* Skips the code up to skip_end() if @test holds. After that, the state is as it was before. */
struct skip {
	struct x86_patch jumps[2];
	struct code_state state;
	bool flags_valid;
};

struct skip skip_begin(struct translation *t, struct condition test);
void skip_end(struct translation *t, const struct skip *skip);

static inline bool cc_in_flags(const struct translation *t)
{
	return t->state.cc.in_flags && t->state.cc.flag_writes == t->x->flag_writes;
}

/* Takes up a state that was saved at a jump. */
static inline void state_resume(struct translation *t, const struct code_state *state,
				bool flags_valid)
{
	t->state = *state;
	t->state.cc.in_flags = flags_valid;
	t->state.cc.flag_writes = t->x->flag_writes;
}

/* Replaces the bits of @mask in a register's low half by those of @value, which has no others. */
void insert_field(struct translation *t, unsigned int gpr, u32 mask, enum x86_reg value);

/* Compares R1 with the second operand, and returns the test for M3. Keeps RDX. */
enum x86_cond compare_for_mask(struct translation *t, const struct insn *in,
			       const struct recipe *r);

#define ZERO_REMAINING 0x80 /* in I4 of a rotate-then-insert */

/* Bits @first to @last of a number of @width bits, counted from the left and wrapping round. */
u64 selected_bits(unsigned int first, unsigned int last, unsigned int width);

/* The emitters, by file. */
emitter emit_load, emit_load_address, emit_load_31_bits, emit_load_reversed, emit_load_immediate,
	emit_load_on_condition, emit_load_multiple, emit_insert_character, emit_insert_characters,
	emit_compare_under_mask, emit_access_multiple, emit_insert_immediate, emit_store,
	emit_store_reversed, emit_store_on_condition, emit_store_multiple, emit_store_characters,
	emit_store_immediate, emit_extract_access, emit_set_access, emit_insert_program_mask,
	emit_nothing, emit_monitor_call;
emitter emit_binary, emit_with_carry, emit_compare, emit_compare_storage, emit_compare_and_trap,
	emit_complement, emit_magnitude, emit_multiply, emit_multiply_pair, emit_divide,
	emit_divide_logical, emit_divide_single;
emitter emit_logical_immediate, emit_test_register, emit_test_storage, emit_shift, emit_rotate,
	emit_rotate_and_insert, emit_rotate_and_insert_word, emit_rotate_and_combine,
	emit_shift_pair, emit_find_leftmost_one;
emitter emit_update_byte, emit_add_to_storage, emit_load_and_update, emit_compare_and_swap,
	emit_move_characters, emit_compare_characters, emit_combine_characters,
	emit_translate_and_test;
emitter emit_branch_relative, emit_branch_computed, emit_branch_and_save, emit_branch_on_count,
	emit_branch_on_index, emit_compare_and_branch;
emitter emit_float_load, emit_float_store, emit_float_zero, emit_float_from_gpr, emit_float_to_gpr,
	emit_float_sign, emit_float_arithmetic, emit_float_fused, emit_float_compare,
	emit_float_from_integer, emit_float_to_integer;

emitter emit_decimal, emit_handler;

/* For a call of C that may set the condition code, and that takes a copy of @in by RDX. */
void cc_leave_to_handler(struct translation *t);
void load_instruction(struct translation *t, const struct insn *in);

/* For a row of the interception table. */
bool emit_privileged(struct translation *t);

#endif
