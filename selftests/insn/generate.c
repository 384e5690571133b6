// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The shape of a program: branches, loops, calls, EXECUTE and stores into the code. */
#include <stdlib.h>

#include "builder.h"

#define MAX_ROUTINES 8
#define MAX_DEPTH 3
#define MAX_SEQUENCE_SIZE 2600 /* bytes, at which a sequence starts no more parts */
#define MAX_REPEATS 100
#define NOT_CC_3 14
#define ALWAYS 15

/* Each routine saves its link beside the code, at the end of the second page. */
#define LINK_SLOT(routine) (AREA_INVALID - 8 * (1 + (routine)))

/* What compilers mostly emit. A mnemonic that stands twice is twice as likely. */
static const char common_rows[] =
	"lr lgr lgr lgfr llgfr llgcr llghr llcr llhr lbr lhr lgbr lghr ltr ltgr ltgfr lcr lcgr lpr "
	"lpgr l l lg lg lg ly lgf llgf llgc llgh llc llh lh lgh lb lgb lt ltg la la lay larl lgrl "
	"lrl lgfrl llgfrl lhi lghi lgfi llilf llihf llill llilh iilf iihf ic icm lmg lm st st stg stg "
	"stg sty sth stc stmg stm stgrl strl mvi mvhi mvghi mvhhi ar ar agr agr agfr ark agrk a ag "
	"agf ah ahi ahi aghi aghi ahik aghik afi agfi asi agsi alr algr algfr alrk algrk al alg alfi "
	"algfi alcr alcgr sr sgr sgfr srk sgrk s sg slr slgr slrk slgrk slfi slgfi slbr slbgr msr "
	"msgr msgfr ms msg mhi mghi msfi msgfi mlr mlgr dsgr dsgfr dlr dlgr nr ngr nrk ngrk n ng nilf "
	"nill nilh nihf ni or ogr ork ogrk o og oilf oill oilh oihf oi xr xgr xrk xgrk x xg xilf xihf "
	"xi sll sllk sllg sllg srl srlk srlg srlg sra srak srag rll rllg risbg risbg risbg rosbg rxsbg "
	"rnsbg risblg risbhg cr cgr cgfr c cg chi cghi cfi chsi cghsi clr clgr clgfr cl clg clfi clgfi "
	"cli clhhsi tm tmll tmlh tmhh locr locgr locr locgr loc locg stoc stocg ipm cs csg laa laag "
	"lan lao flogr popcnt lrvr lrvgr lrv lrvg strv strvg mvc mvc clc xc nc oc ear ldgr lgdr";

static const char float_rows[] =
	"ld ld le ldy std ste ldr ler lzdr ldgr lgdr adbr adb sdbr sdb mdbr mdb ddbr ddb sqdbr madbr "
	"msdbr madb aebr aeb sebr meebr meeb debr sqebr maebr cdbr cdb kdbr cebr ltdbr ltebr lcdbr "
	"lpdbr lcdfr lpdfr ldebr ledbr cdgbr cdfbr cegbr cefbr cdlgbr cgdbr cfdbr cgebr cfebr clgdbr "
	"fidbr tcdb efpc stfpc";

static const char branch_rows[] = "brc brc brc brc brc brcl bcr bc crj cgrj cij cgij clrj clgrj "
				  "clij clgij";

static const char neighbour_rows[] =
	"lg lg l lh llgc stg stg st stc mvhi agsi oi tm cg ag stmg lmg "
	"stm lm mvc mvc mvc clc xc oc";

/* The usual targets of EXECUTE. */
static const char executed_rows[] = "mvc mvc clc xc nc oc tr trt icm stcm tm lr";
static const char other_targets[] = "ar lgr ahi l st balr larl lhrl ex";

struct sequence {
	struct builder b;
	const bool *allowed;
	unsigned int start;
	unsigned int float_share; /* of 8 */
	int budget; /* instructions */
	bool counting; /* the counter is in use, or may be by a caller */
	unsigned int nr_routines;
	unsigned int routines[MAX_ROUTINES];
	bool in_routine;
};

/* An instruction whose relative address is to be that of a branch's target, less @bias. */
struct jump {
	unsigned int from;
	int bias;
};

static unsigned int pick_row(const char *list)
{
	const char *at = list + below(strlen(list));
	unsigned int id;

	while (at > list && at[-1] != ' ')
		at--;
	id = row_named(at, strcspn(at, " "));
	if (id == OP_none)
		bail_out(at);
	return id;
}

static bool is_execute(unsigned int id)
{
	return id == OP_ex || id == OP_exrl;
}

static bool is_branch(unsigned int id)
{
	return insn_table[id].flags & INSN_BRANCH && !is_execute(id) &&
	       !row_listed("mvcl clcl cfc", id);
}

/* Loads a register with a code address, and the mode bits that BSM and BASSM look for. */
static struct jump load_target(struct builder *b, unsigned int r, int bias, bool with_mode)
{
	struct jump jump = { EMIT(b, larl, .r1 = r), bias };

	if (with_mode && b->program->top <= TOP_24 && (b->solo || one_in(4)))
		b->amask = PICK(0xffffff, INT32_MAX, ~0ULL);
	if (b->amask != ~0ULL && one_in(2))
		EMIT(b, iihf, .r1 = r, .i2 = random_bits());
	else if (with_mode)
		EMIT(b, iihf, .r1 = r, .i2 = area_address(b->program->top) >> 32);
	if (with_mode && b->amask != 0xffffff)
		EMIT(b, oilf, .r1 = r, .i2 = b->amask == ~0ULL ? 1 : INT32_MIN);
	return jump;
}

/* Emits a branch or an EXECUTE whose address is yet to be aimed. */
static struct jump emit_jump(struct builder *b, struct insn in)
{
	u8 format = insn_table[in.id].format;
	struct jump jump;

	if (has_operand(&in, SECOND) || has_operand(&in, FOURTH)) {
		unsigned int base = take_register(b);
		int displacement = 2 * below(PAGE / 2);

		jump = load_target(b, base, displacement, false);
		set_base(&in, has_operand(&in, SECOND) ? SECOND : FOURTH, base, displacement);
		if (has_index(&in) && one_in(3)) {
			in.x2 = take_register(b);
			set_register(b, in.x2, -16);
			jump.bias -= 16;
		}
	} else if (format == FORMAT_RR || format == FORMAT_RRE) {
		unsigned int r = take_register(b);

		jump = load_target(b, r, 0, insn_table[in.id].flags & INSN_MODE);
		in.r2 = one_in(12) ? 0 : r;
	} else {
		jump = (struct jump){ b->at, 0 };
	}

	emit(b, in);
	return jump;
}

static void land(struct builder *b, struct jump jump, unsigned int target)
{
	aim(b, jump.from, (int)target - jump.bias);
}

/* How often code 3 comes is up to the model, so the count that bounds it is cleared after. */
static void emit_repeated(struct builder *b, struct insn in)
{
	unsigned int counter = take_register(b), at, out;

	set_register(b, counter, MAX_REPEATS);
	at = emit(b, in);
	out = EMIT(b, brc, .m1 = NOT_CC_3);
	aim(b, EMIT(b, brct, .r1 = counter), at);
	aim(b, out, EMIT(b, lghi, .r1 = counter));
}

static void emit_prepared(struct builder *b, struct insn in)
{
	if (b->repeats)
		emit_repeated(b, in);
	else
		emit(b, in);
	if (row_listed("sam24 sam31 sam64", in.id))
		b->amask = in.id == OP_sam24 ? 0xffffff : in.id == OP_sam31 ? INT32_MAX : ~0ULL;
}

/* Some bits of the target's second byte come from EXECUTE's register. */
static void emit_executed(struct builder *b, unsigned int id, struct insn target)
{
	unsigned int over = EMIT(b, brc, .m1 = ALWAYS);
	unsigned int at;
	struct insn in = { .id = id };

	if (insn_table[target.id].format == FORMAT_RIL_b)
		target.i2 -= 2;
	at = emit(b, target);
	aim(b, over, b->at);
	if (!one_in(6)) {
		u8 *second_byte = &b->program->area[at + 1];
		u8 moved = *second_byte & (one_in(2) ? 0xff : random_bits());

		in.r1 = take_register(b);
		*second_byte &= ~moved | (one_in(4) ? random_bits() : 0);
		set_register(b, in.r1, random_bits() << 8 | moved);
	}
	land(b, emit_jump(b, in), at + (one_in(32) ? 2 : 0) * !!(b->uses & USE_QUIRKS));
}

static void emit_end(struct builder *b)
{
	emit_bytes(b, (const u8[]){ 0, 0 });
}

void generate_row(struct program *program, u64 seed, unsigned int uses, unsigned int id)
{
	struct builder b;

	builder_start(&b, program, seed * 0x10000 + insn_table[id].opcode, uses);
	program->seed = seed;
	b.solo = true;
	if (is_execute(id)) {
		struct insn target =
			prepare(&b, pick_row(one_in(2) ? executed_rows : other_targets));

		if (target.id == OP_balr)
			target.r2 = 0;
		if (target.id == OP_larl)
			target.i2 /= 4;
		emit_executed(&b, id, target);
	} else if (is_branch(id)) {
		struct jump jump = emit_jump(&b, prepare(&b, id));

		emit_end(&b);
		land(&b, jump, b.at);
	} else {
		emit_prepared(&b, prepare(&b, id));
		insn_decode(ZA_ARCH_Z, program->area + program->steps[0], &program->subject);
	}
	emit_end(&b);
}

static bool usable(const struct sequence *s, unsigned int id)
{
	return !s->allowed || s->allowed[id];
}

static unsigned int pick_plain_row(struct sequence *s)
{
	for (;;) {
		unsigned int id = one_in(7)		    ? OP_none + 1 + below(NR_OPS - 1) :
				  below(8) < s->float_share ? pick_row(float_rows) :
							      pick_row(common_rows);

		if (usable(s, id) && !is_branch(id) && !is_execute(id))
			return id;
	}
}

static unsigned int pick_branch_row(struct sequence *s)
{
	for (;;) {
		unsigned int id = pick_row(branch_rows);

		if (one_in(4))
			do
				id = OP_none + 1 + below(NR_OPS - 1);
			while (!is_branch(id));
		if (usable(s, id))
			return id;
	}
}

static void emit_block(struct sequence *s, unsigned int count, unsigned int depth);

/* The branch may have an "else" part. */
static void emit_choice(struct sequence *s, unsigned int depth)
{
	struct builder *b = &s->b;
	struct jump jump = emit_jump(b, prepare(b, pick_branch_row(s)));
	unsigned int over;

	emit_block(s, 1 + below(5), depth + 1);
	if (!one_in(4)) {
		land(b, jump, b->at);
		return;
	}
	over = EMIT(b, brc, .m1 = ALWAYS);
	land(b, jump, b->at);
	emit_block(s, 1 + below(4), depth + 1);
	aim(b, over, b->at);
}

static void emit_loop(struct sequence *s, unsigned int depth)
{
	struct builder *b = &s->b;
	unsigned int counter = b->roles[COUNTER], top, back;

	EMIT(b, lghi, .r1 = counter, .i2 = one_in(8) ? 40 : 2 + below(4));
	top = b->at;
	s->counting = true;
	emit_block(s, 1 + below(12), depth + 1);
	s->counting = false;
	switch (below(4)) {
	case 0:
		back = EMIT(b, brct, .r1 = counter);
		break;
	case 1:
		back = EMIT(b, brctg, .r1 = counter);
		break;
	case 2:
		EMIT(b, ahi, .r1 = counter, .i2 = -1);
		back = EMIT(b, brc, .m1 = 2);
		break;
	default:
		EMIT(b, lay, .r1 = counter, .b2 = counter, .d2 = -1);
		back = EMIT(b, cij, .r1 = counter, .m3 = 2);
	}
	aim(b, back, top);
}

static void emit_routine(struct sequence *s, unsigned int depth)
{
	struct builder *b = &s->b;
	unsigned int over = EMIT(b, brcl, .m1 = ALWAYS), entry = b->at;
	unsigned int link = b->roles[LINK], slot = LINK_SLOT(s->nr_routines);
	bool counting = s->counting, leaf = !s->nr_routines || one_in(2);

	s->counting = s->in_routine = true;
	if (!leaf)
		aim(b, EMIT(b, stgrl, .r1 = link), slot);
	emit_block(s, 1 + below(6), leaf ? MAX_DEPTH : depth + 1);
	if (!leaf)
		aim(b, EMIT(b, lgrl, .r1 = link), slot);
	if (one_in(3))
		EMIT(b, bcr, .m1 = below(16), .r2 = link);
	/* Every call is followed by an instruction that such a return skips. */
	if (one_in(6))
		EMIT(b, bc, .m1 = ALWAYS, .b2 = link, .d2 = 4);
	else
		EMIT(b, bcr, .m1 = ALWAYS, .r2 = link);
	s->counting = counting;
	s->in_routine = false;
	s->routines[s->nr_routines++] = entry;
	aim(b, over, b->at);
}

static void emit_call(struct sequence *s, unsigned int depth)
{
	struct builder *b = &s->b;
	struct insn call = { .id = PICK(OP_brasl, OP_brasl, OP_bras, OP_basr, OP_basr, OP_bas,
					OP_balr),
			     .r1 = b->roles[LINK] };

	if (!s->in_routine && s->nr_routines < MAX_ROUTINES && (!s->nr_routines || one_in(2)))
		emit_routine(s, depth);
	b->taken = 0;
	land(b, emit_jump(b, call),
	     s->routines[s->nr_routines - 1 - below(min(s->nr_routines, 3U))]);
	EMIT(b, la, .r1 = 1, .b2 = 1, .d2 = 1);
}

/* Changes the immediate of an instruction just after the store or, for a loop, just before it. */
static void emit_store_into_code(struct sequence *s)
{
	struct builder *b = &s->b;
	struct insn victim = { .id = PICK(OP_ahi, OP_lghi, OP_chi, OP_tmll),
			       .r1 = any_register(b) };
	struct insn store = { .id = PICK(OP_mvi, OP_xi, OP_oi, OP_stc, OP_sth, OP_mvhhi, OP_mvc,
					 OP_stcm),
			      .r1 = any_register(b),
			      .m3 = 3,
			      .i2 = random_integer(),
			      .l1 = 1,
			      .b2 = b->roles[FIRST_BASE] };
	unsigned int at = one_in(3) ? emit(b, victim) : 0, base, pointer;

	b->taken = 0;
	base = take_register(b);
	pointer = EMIT(b, larl, .r1 = base);
	set_base(&store, has_operand(&store, FIRST) ? FIRST : SECOND, base, 2);
	emit(b, store);
	if (!at) {
		emit_block(s, below(3), MAX_DEPTH);
		at = emit(b, victim);
	}
	aim(b, pointer, at);
}

/* Instructions that a translator may have inline, with operands that leave the mode as it is. */
static void emit_control(struct builder *b)
{
	u8 base = b->roles[FIRST_BASE] << 4;
	const u8 texts[][6] = {
		{ 0x0a, 1 }, /* svc 1 */
		{ 0xac, 0xff, base }, /* stnsm */
		{ 0xac, 0xfc, base },
		{ 0xad, 0x03, base }, /* stosm */
		{ 0xb2, 0x0b }, /* ipk */
		{ 0xeb, 0x01, base, 0, 0, 0x25 }, /* stctg 0,1 */
		{ 0x00, 0x02 }, /* not assigned */
	};

	emit_bytes(b, texts[below(ARRAY_SIZE(texts))]);
}

/* Accesses that a translator may check together. The second base is at the end of a page. */
static void emit_neighbours(struct builder *b)
{
	for (unsigned int count = 2 + below(6); count--;) {
		struct insn in = { .id = pick_row(neighbour_rows),
				   .r1 = below(3),
				   .r3 = 2 + below(4),
				   .l1 = PICK(0, 3, 7, 7, 15, 23),
				   .i2 = below(100) };

		for (enum operand operand = FIRST; operand <= SECOND; operand++)
			if (has_operand(&in, operand))
				set_base(&in, operand,
					 b->roles[one_in(3) ? SECOND_BASE : FIRST_BASE],
					 one_in(8) ? below(PAGE) :
					 one_in(8) ? below(64) :
						     8 * below(8));
		emit(b, in);
	}
}

static void emit_block(struct sequence *s, unsigned int count, unsigned int depth)
{
	struct builder *b = &s->b;
	bool quirks = b->uses & USE_QUIRKS;

	for (; count && s->budget > 0 && b->at - s->start < MAX_SEQUENCE_SIZE; count--) {
		unsigned int kind = below(100);

		s->budget--;
		if (kind < 12 && depth <= MAX_DEPTH)
			emit_choice(s, depth);
		else if (kind < 16 && depth < MAX_DEPTH && !s->counting)
			emit_loop(s, depth);
		else if (kind >= 16 && kind < 20 && depth < MAX_DEPTH)
			emit_call(s, depth);
		else if (kind == 20 && quirks)
			emit_store_into_code(s);
		else if (kind == 21 && quirks)
			emit_control(b);
		else if (kind >= 22 && kind < 28 && quirks)
			emit_neighbours(b);
		else if (kind >= 98 && quirks)
			emit_executed(b, PICK(OP_ex, OP_exrl),
				      prepare(b, one_in(4) ? pick_row(common_rows) :
							     pick_row(executed_rows)));
		else
			emit_prepared(b, prepare(b, pick_plain_row(s)));
	}
}

/* The roles go to two pairs that no instruction uses implicitly. */
static void assign_roles(struct builder *b)
{
	/* The translator knows calls by register 14. */
	bool usual_link = one_in(2);
	unsigned int pairs[2], turn = usual_link ? LINK : below(NR_ROLES);

	do {
		pairs[0] = usual_link ? 14 : 6 + 2 * below(5);
		pairs[1] = 6 + 2 * below(5);
	} while (pairs[0] == pairs[1]);
	for (unsigned int i = 0; i < NR_ROLES; i++) {
		b->roles[(i + turn) % NR_ROLES] = pairs[i / 2] + i % 2;
		b->reserved |= 1 << (pairs[i / 2] + i % 2);
	}
	b->base_offsets[FIRST_BASE] = AREA_DATA + 16 * below(PAGE / 16);
	b->base_offsets[SECOND_BASE] = AREA_DATA + 2 * PAGE - 8 * below(8);
	b->solo = true;
	for (enum role role = FIRST_BASE; role <= SECOND_BASE; role++)
		set_offset(b, b->roles[role], b->base_offsets[role]);
	b->solo = false;
}

void generate_sequence(struct program *program, u64 seed, unsigned int uses, const bool *allowed)
{
	struct sequence s = { .allowed = allowed };

	builder_start(&s.b, program, seed, uses);
	assign_roles(&s.b);
	s.start = s.b.at;
	s.float_share = PICK(0, 0, 0, 1, 5);
	s.budget = 2 + below(one_in(2) ? 20 : 100);
	emit_block(&s, s.budget, 0);
	emit_end(&s.b);
}
