// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A program's first state, and the steps that lay down its code and its operands. */
#include "builder.h"

static void choose_system_state(struct builder *b)
{
	struct program *program = b->program;
	struct snapshot *start = &program->start;

	if (one_in(3))
		program->top = b->amask == ~0ULL     ? PICK(TOP_64, TOP_64, TOP_31) :
			       b->amask == INT32_MAX ? TOP_31 :
						       TOP_24;
	if (one_in(16))
		program->cr0 &= ~CR0_AFP;
	program->cr8 = (u16)random_bits();
	if (one_in(6))
		start->psw_mask |= (1ULL + below(3)) << PSW_SPACE_SHIFT;
	for (unsigned int r = 0; r < 16; r++)
		start->acrs[r] = one_in(32) ? ~0U : one_in(4);
}

static void choose_quirks(struct program *program)
{
	program->resumes = program->has_prefix = true;
	if (one_in(2))
		program->start.psw_mask &= ~PSW_PROBLEM;
	if (program->top == TOP_64 && one_in(2))
		program->top = TOP_42;
	if (program->top == TOP_LOW && one_in(8))
		program->start.psw_mask &= ~PSW_DAT;
	else if (one_in(4))
		program->absent = random_bits();
}

void builder_start(struct builder *b, struct program *program, u64 seed, unsigned int uses)
{
	struct snapshot *start = &program->start;

	random_seed(seed);
	memset(program, 0, offsetof(struct program, area));
	memcpy(program->area, pristine_area(), AREA_SIZE);
	program->seed = seed;
	program->cr0 = CR0_AFP | CR0_LOW_ADDRESS_PROTECTION;
	start->psw_mask = PSW_DAT | PSW_PROBLEM;
	start->psw_mask |=
		uses & USE_SYSTEM && one_in(3) ? PICK(0, PSW_BASIC_ADDRESSING) : PSW_64_BIT;
	start->psw_mask |= (u64)below(4) << PSW_CC_SHIFT;
	if (uses & USE_TRAPS && one_in(5))
		start->psw_mask |= (u64)below(16) << PSW_PROGRAM_MASK_SHIFT;
	start->fpc = random_fpc(uses & USE_TRAPS) & (uses & USE_ROUNDING ? ~0 : ~7);

	*b = (struct builder){ .program = program, .uses = uses, .amask = snapshot_amask(start) };
	b->exponent_bits = PICK(8, 11, 11);
	for (unsigned int r = 0; r < 16; r++) {
		start->gprs[r] = random_integer();
		start->fprs[r] = random_float(b->exponent_bits);
		start->acrs[r] = (u32)random_integer();
	}
	if (uses & USE_SYSTEM)
		choose_system_state(b);
	if (uses & USE_QUIRKS)
		choose_quirks(program);
	/* Half of the programs run across the end of the first page. */
	b->at = PAGE - 2 * (one_in(2) ? below(1 << below(9)) : 400 + below(1500));
	start->psw_addr = area_address(program->top) + b->at;
}

unsigned int emit_bytes(struct builder *b, const u8 *text)
{
	struct program *program = b->program;
	unsigned int at = b->at;

	b->at += insn_length(text[0]);
	if (program->nr_steps == MAX_STEPS || b->at > AREA_INVALID)
		bail_out("a program is too long");
	memcpy(program->area + at, text, b->at - at);
	program->steps[program->nr_steps++] = at;
	return at;
}

unsigned int emit(struct builder *b, struct insn in)
{
	u8 text[8];

	encode(&in, text);
	return emit_bytes(b, text);
}

void aim(struct builder *b, unsigned int from, int to)
{
	u8 *text = b->program->area + from;
	struct insn in;
	u8 format;

	insn_decode(ZA_ARCH_Z, text, &in);
	format = insn_table[in.id].format;
	if (format == FORMAT_RIE_b || format == FORMAT_RIE_c)
		in.i4 = (to - (int)from) / 2;
	else
		in.i2 = (to - (int)from) / 2;
	encode(&in, text);
}

unsigned int any_register(struct builder *b)
{
	for (;;) {
		/* A few busy registers make instructions depend on each other. */
		unsigned int r = below(one_in(2) ? 4 : 16);

		if (!(b->reserved >> r & 1))
			return r;
	}
}

static unsigned int take(struct builder *b, unsigned int count)
{
	for (;;) {
		unsigned int r = below(16) & -count;
		u16 wanted = ((1 << count) - 1) << r;

		if (r && !((b->reserved | b->taken) & wanted)) {
			b->taken |= wanted;
			return r;
		}
	}
}

unsigned int take_register(struct builder *b)
{
	return take(b, 1);
}

unsigned int take_pair(struct builder *b)
{
	return take(b, 2);
}

void set_register(struct builder *b, unsigned int r, u64 value)
{
	b->taken |= 1 << r;
	if (b->solo) {
		b->program->start.gprs[r] = value;
	} else if (one_in(2)) {
		/* From storage, where a translator cannot know it for a constant. */
		unsigned int literal = AREA_READ_ONLY + 8 * (b->program->nr_steps % (PAGE / 8));

		put_number(b, literal, 8, value);
		aim(b, EMIT(b, lgrl, .r1 = r), literal);
	} else {
		EMIT(b, lgfi, .r1 = r, .i2 = value);
		if ((s64)value != (s32)value)
			EMIT(b, iihf, .r1 = r, .i2 = value >> 32);
	}
}

static u64 with_ignored_bits(u64 value, u64 mask)
{
	return (value & mask) | (one_in(2) ? random_bits() & ~mask : 0);
}

void set_offset(struct builder *b, unsigned int r, int offset)
{
	set_register(b, r, with_ignored_bits(area_address(b->program->top) + offset, b->amask));
}

void set_length(struct builder *b, unsigned int r, u64 len)
{
	set_register(b, r, with_ignored_bits(len, b->amask == ~0ULL ? ~0ULL : UINT32_MAX));
}

unsigned int random_offset(unsigned int len)
{
	unsigned int kind = below(32);

	if (kind == 0)
		return PICK(AREA_READ_ONLY, AREA_DATA, AREA_SIZE, AREA_SIZE) - below(len + 1);
	if (kind == 1)
		return AREA_INVALID + 16 * below(2 * PAGE / 16);
	if (kind < 6)
		return AREA_DATA + PAGE * (1 + below(3)) - below(len + 1);
	return AREA_DATA + (below(AREA_SIZE - AREA_DATA - len) & (kind < 10 ? ~0U : ~15U));
}

struct operand_fields {
	char base[3];
	bool found;
};

static s64 find_field(void *context, const char *name, s64 value)
{
	struct operand_fields *wanted = context;

	wanted->found |= !strcmp(name, wanted->base);
	return value;
}

static bool has_field(struct insn in, char letter, unsigned int number)
{
	struct operand_fields wanted = { .base = { letter, '0' + number } };

	each_field(&in, find_field, &wanted);
	return wanted.found;
}

bool has_operand(const struct insn *in, enum operand operand)
{
	return has_field(*in, 'b', operand);
}

bool has_index(const struct insn *in)
{
	return has_field(*in, 'x', SECOND);
}

void set_base(struct insn *in, enum operand operand, unsigned int base, s32 displacement)
{
	*(operand == FIRST ? &in->b1 : operand == SECOND ? &in->b2 : &in->b4) = base;
	*(operand == FIRST ? &in->d1 : operand == SECOND ? &in->d2 : &in->d4) = displacement;
}

static bool long_displacement(const struct insn *in)
{
	u8 format = insn_table[in->id].format;

	return format == FORMAT_RXY_a || format == FORMAT_RXY_b || format == FORMAT_RSY_a ||
	       format == FORMAT_RSY_b || format == FORMAT_SIY;
}

static bool place_by_role(struct builder *b, struct insn *in, enum operand operand,
			  unsigned int offset)
{
	unsigned int first = below(2);

	for (unsigned int i = 0; i < 2; i++) {
		unsigned int role = first ^ i;
		s32 displacement = offset - b->base_offsets[role];

		if (long_displacement(in) || (displacement >= 0 && displacement < PAGE)) {
			set_base(in, operand, b->roles[role], displacement);
			return true;
		}
	}
	return false;
}

void place(struct builder *b, struct insn *in, enum operand operand, unsigned int offset)
{
	s32 displacement = one_in(2) ? PICK(0, 8, 0xfff) : below(PAGE);
	unsigned int base;
	u64 index = 0;

	if (!b->solo && !one_in(4) && place_by_role(b, in, operand, offset))
		return;
	if (long_displacement(in) && one_in(2))
		displacement =
			one_in(2) ? (s32)PICK(-1, -0x80000, 0x7ffff) : (s32)random_bits() >> 12;
	base = take_register(b);
	set_base(in, operand, base, displacement);
	if (has_index(in) && one_in(3)) {
		in->x2 = take_register(b);
		index = random_integer();
		set_register(b, in->x2, index);
	} else if (has_index(in) && one_in(6)) {
		in->x2 = base;
		in->b2 = 0;
	}
	set_register(
		b, base,
		with_ignored_bits(area_address(b->program->top) + offset - displacement - index,
				  b->amask));
}

unsigned int place_anywhere(struct builder *b, struct insn *in, enum operand operand,
			    unsigned int len)
{
	unsigned int offset = random_offset(len);

	if (b->uses & USE_QUIRKS && one_in(24)) {
		set_base(in, operand, 0,
			 one_in(4) ? PICK(0x1f8, 0x1ff, 0xffc) : 16 * below(PAGE / 16));
		return AREA_INVALID;
	}
	/* A few busy doublewords make loads depend on stores. */
	if (!b->solo && !one_in(3))
		offset = b->base_offsets[below(2)] + (one_in(4) ? below(64) : 8 * below(8));
	place(b, in, operand, offset);
	return offset;
}

void put_bytes(struct builder *b, unsigned int offset, const void *bytes, unsigned int len)
{
	for (unsigned int i = 0; i < len; i++)
		if (offset + i >= AREA_READ_ONLY && offset + i < AREA_SIZE)
			b->program->area[offset + i] = ((const u8 *)bytes)[i];
}

void put_number(struct builder *b, unsigned int offset, unsigned int len, u64 value)
{
	value = cpu_to_be64(value << (64 - 8 * len));
	put_bytes(b, offset, &value, len);
}

void copy_bytes(struct builder *b, unsigned int to, unsigned int from, unsigned int len)
{
	if (from < AREA_SIZE)
		put_bytes(b, to, b->program->area + from, min(len, AREA_SIZE - from));
}
