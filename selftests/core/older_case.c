// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A case picks its modes, keys and operands at random, and may damage one field of one table. */
#include "cpu/insn.h"
#include "older.h"

/* The registers of an instruction whose fields are filled at random. */
#define FIRST_BASE 8
#define SECOND_BASE 9
#define INDEX 11
#define BRANCH_BASE 12
#define EXECUTE_BASE 14

#define OPCODE_EX 0x44U
#define SVC_0_REPEATED 0x0a000a000a000a00ULL

struct maker {
	struct guest *guest;
	const struct format *format;
	u64 next_patch;
	u64 psw;
	u32 gprs[16];
};

static void patch(struct maker *maker, u32 addr, u64 value)
{
	poke(maker->guest, maker->next_patch, 4, addr);
	poke(maker->guest, maker->next_patch + 4, 8, value);
	maker->next_patch += 12;
}

/* Inverts @bits in the @len bytes at @addr. */
static void invert(struct maker *maker, u32 addr, unsigned int len, u64 bits)
{
	u64 old = peek(maker->guest, addr - OLD_WORLD + template_of(maker->format), 8);

	patch(maker, addr, old ^ bits << (64 - 8 * len));
}

static u32 any_key(void)
{
	static const u8 keys[] = { 0, 0, 0, 3, 3, 3, 3, 5, 9 };

	return ANY_OF(keys);
}

static u32 any_target(void)
{
	return OLD_CODE + 0x200 + 2 * any_below(64);
}

static u64 any_psw(const struct format *format)
{
	u64 common = (u64)any_key() << PSW_KEY_SHIFT | maybe(PSW_PROBLEM, 5);
	u64 spaces = format->asf ? PSW_SPACE : ZA_BIT(16);

	if (!format->esa390 && one_in(4))
		return common | (any_bits() & (PSW_SYSTEM_MASK | 0xffffff000000));
	return common | PSW_SHORT_FORMAT | (PSW_DAT ^ maybe(PSW_DAT, 8)) | maybe(PSW_PER, 4) |
	       maybe(any_bits() & spaces, 2) | (any_bits() & (PSW_CC | PSW_PROGRAM_MASK)) |
	       (format->esa390 ? maybe(PSW_BASIC_ADDRESSING, 2) : 0);
}

static bool translates(const struct maker *maker)
{
	return (maker->psw & PSW_SHORT_FORMAT) && (maker->psw & PSW_DAT);
}

/* What may be to the left of an address and make no difference. */
static u32 any_prefix(const struct maker *maker)
{
	return maybe(any_bits() &
			     (maker->psw & PSW_SHORT_FORMAT && maker->psw & PSW_BASIC_ADDRESSING ?
				      0x80000000 :
				      0xff000000),
		     2);
}

static u32 any_data_address(void)
{
	u32 offset = one_in(3) ? 2047 - any_below(24) : any_below(2048);

	return OLD_DATA + any_below(4) * 2048 + offset;
}

static u32 any_address(const struct maker *maker)
{
	/* Each table has one of these invalid or beyond its length, in some format. */
	static const u32 unmapped[] = { 0x8000, 0x40000, 0x100000, 0x1000000 };
	static const u32 low[] = { 0, 0x1f8, 0x200, 0x7f8, 0x800 };
	bool ar_mode = (maker->psw & PSW_SPACE) == ZA_BIT(17);

	if (translates(maker) && !ar_mode && one_in(16))
		return ANY_OF(low);
	if (translates(maker) && one_in(16))
		return ANY_OF(unmapped) + any_data_address();
	return any_prefix(maker) | any_data_address();
}

static u32 any_word(void)
{
	static const u32 edges[] = { 0, 1, 0x7fffffff, 0x80000000, 0xffffffff, 0x8000, 0xffff };

	if (one_in(4))
		return ANY_OF(edges);
	return one_in(2) ? (u32)any_bits() : (u32)((s32)any_bits() >> any_below(32));
}

static u64 any_hfp(void)
{
	u64 exponent = one_in(3) ? any_below(128) : 62 + any_below(5);
	u64 fraction = one_in(8) ? 0 : any_bits() >> (8 + maybe(any_below(56), 3));

	return maybe(ZA_BIT(0), 2) | exponent << 56 | fraction;
}

static u32 any_asn(void)
{
	return one_in(20) ? 64U << any_below(2) : any_below(NR_SPACES + one_in(4));
}

static u32 any_return(const struct maker *maker)
{
	return any_target() | maybe(1, 2) | (maker->format->esa390 ? maybe(0x80000000, 2) : 0);
}

static u32 make_operand(struct maker *maker, enum role role)
{
	static const u64 bad_bits[] = { ZA_BIT(0), ZA_BIT(3), ZA_BIT(17), ZA_BIT(24), ZA_BIT(39) };
	u64 psw = any_psw(maker->format) | any_target();

	if (role == SPACE_PARAMETERS)
		patch(maker, OPERAND,
		      any_bits() << 48 | (u64)any_asn() << 32 | any_below(20) << 16 | any_asn());
	else
		patch(maker, OPERAND,
		      psw ^ (role == PSW && !maker->format->esa390 ? maybe(ANY_OF(bad_bits), 8) :
								     0));
	if (role != RESUMPTION)
		return OPERAND + maybe(4, 30);
	patch(maker, OPERAND + 8, any_bits());
	return OPERAND;
}

static u32 make_register(struct maker *maker, enum role role)
{
	static const u32 lengths[] = { 0, 1, 8, 70, 255, 256, 257, 2048, 5000 };

	switch (role) {
	case BITS:
		return one_in(2) ? any_word() : (any_bits() & ~0xf0U) | any_key() << 4;
	case ADDRESS:
		return any_address(maker);
	case ALIGNED:
		return (any_address(maker) & ~7U) | maybe(2, 20);
	case REAL:
		return (any_data_address() & ~7U) | maybe(2, 20) | maybe(1 << 30, 20);
	case BLOCK:
		return any_prefix(maker) | (any_data_address() & ~15U) | maybe(8, 20);
	case TARGET:
		return any_prefix(maker) | any_target();
	case RETURN:
		return any_return(maker);
	case LENGTH:
		return ANY_OF(lengths) | maybe(any_bits() << 24, 3);
	case SMALL:
		return any_below(8);
	case ASN:
		return any_bits() << 16 | any_asn();
	case SPACE_CODE:
		return (one_in(8) ? 4 : any_below(maker->format->esa390 ? 4 : 2)) << 8;
	case PC_NUMBER:
		return maybe(4, 20) | maybe(0x100, 20) | maybe(0x2000, 20);
	case PAGE_TABLE:
		return pte_of(maker->format, any_below(2),
			      maker->format->segment_shift == 16 ? OLD_WORLD : 0);
	default:
		return make_operand(maker, role);
	}
}

/* The entry-table entry, the stack's state entry, and the parts of the DUCT that programs set. */
static void make_linkage(struct maker *maker)
{
	u32 called = any_below(NR_SPACES);

	patch(maker, ENTRY_TABLE,
	      any_bits() << 48 | (u64)called << 32 | any_return(maker) | maybe(1 << 24, 30));
	patch(maker, ENTRY_TABLE + 8, any_bits() << 16);
	if (!maker->format->asf)
		return;
	patch(maker, ENTRY_TABLE + 16,
	      ((any_bits() & 0x9f000000) | any_key() << 20 | any_below(4)) << 32 |
		      aste_of(maker->format, called));
	patch(maker, FIRST_HEADER + 8 + 128,
	      any_bits() << 48 | (u64)any_asn() << 32 | any_below(4) << 16 | any_asn());
	patch(maker, FIRST_HEADER + 8 + 136, any_psw(maker->format) | any_target());
	invert(maker, FIRST_ENTRY, 1, any_below(2));
	invert(maker, DUCT + 4, 1, maybe(0x80, 2));
	patch(maker, DUCT + 32, (u64)(any_return(maker) & ~1U) << 32 | (any_bits() & 0xffff00f9));
}

/* Hercules 3.13 looks for S/370's control in the place that ESA/390 gives it. */
static u32 space_switch(const struct format *format)
{
	return format->esa390 ? STD_SPACE_SWITCH : 0;
}

static void damage(struct maker *maker)
{
	const struct format *format = maker->format;
	u32 pte = pte_of(format, any_below(2), any_data_address());
	u32 ste = SEGMENTS(any_below(2)) + 4 * (OLD_DATA >> format->segment_shift);
	u32 aste = aste_of(format, 1 + any_below(NR_SPACES - 1));
	bool esa = format->esa390;
	const struct {
		u32 addr, len, bits;
	} damages[] = {
		{ pte, esa ? 4 : 2,
		  esa			   ? 0x400 :
		  format->page_shift == 11 ? 4 :
					     8 },
		{ pte, esa ? 4 : 2,
		  esa			   ? 0x200 :
		  format->page_shift == 11 ? 4 :
					     8 },
		{ pte, esa ? 4 : 2, esa ? 0x800 : 2 },
		{ pte, esa ? 4 : 2, esa ? 0x40000000 : 1 },
		{ ste, 4, esa ? 1 : 4 },
		{ ste, 4, esa ? 0x80000000 : 0x01000000 },
		{ aste, 4, 0x80000000 },
		{ aste, 4, 2 },
		{ aste + 4, 4, 1 },
		{ aste + 8, 4, space_switch(format) },
		{ aste + 12, 4, 0x80000000 },
		{ AUTHORITY_TABLE, 1, 0xf0 },
		/* The rest matter only with the address-space function. */
		{ aste + 20, 4, 1 },
		{ FIRST_ENTRY + 3, 1, 4 },
		{ FIRST_ENTRY + 20, 1, 0x80 },
		{ SECOND_HEADER - 4, 1, 0x80 },
		{ SECOND_HEADER, 1, 0x80 },
		{ DUCT + 47, 1, 1 },
	};
	unsigned int choice = any_below(ARRAY_SIZE(damages) - (format->asf ? 0 : 6));

	invert(maker, damages[choice].addr, damages[choice].len, damages[choice].bits);
}

static void make_control_registers(const struct maker *maker, u64 addr)
{
	static const u32 stacks[] = { FIRST_ENTRY, FIRST_ENTRY, SECOND_HEADER, FIRST_HEADER };
	const struct format *format = maker->format;
	u32 overrides = format->esa390 ? CR0_FETCH_OVERRIDE | CR0_STORAGE_OVERRIDE : 0;
	u32 primary = any_below(NR_SPACES - 1), secondary = any_below(NR_SPACES - 1);
	u32 crs[16] = {
		[0] = (format->cr0 ^ maybe(0x00200000, 60)) | maybe(CR0_SSM_SUPPRESSION, 8) |
		      (any_bits() &
		       (CR0_LOW_ADDRESS_PROTECTION | CR0_EXTRACTION_AUTHORITY | overrides)) |
		      (CR0_SECONDARY_SPACE ^ maybe(CR0_SECONDARY_SPACE, 12)),
		[1] = designation_of(format, primary) | maybe(space_switch(format), 12),
		[2] = format->esa390 ? DUCT : 0,
		[3] = ((any_bits() | any_bits()) & 0xffff0000) | secondary,
		[4] = any_below(6) << 16 | primary,
		[5] = format->asf ? aste_of(format, primary) :
				    LINKAGE_TABLE | (one_in(12) ? 0 : 0x80000000),
		[7] = designation_of(format, secondary),
		[8] = any_below(one_in(4) ? 20 : 6) << 16 | (u16)any_bits(),
		[12] = TRACE_AREA | maybe(CR12_ASN_TRACE, 2),
		[13] = designation_of(format, any_below(2)) | maybe(space_switch(format), 12),
		[14] = ASN_FIRST_TABLE >> ZA_PAGE_SHIFT | (one_in(12) ? 0 : ZA_BIT(44)),
		[15] = ANY_OF(stacks),
	};

	for (unsigned int r = 0; r < 16; r++)
		poke(maker->guest, addr + 4 * r, 4, crs[r]);
}

/* Stores up to 16 bytes where the register's address would be without translation. */
static void patch_field(struct maker *maker, unsigned int base, const u8 field[16])
{
	u32 addr = maker->gprs[base] & 0xffffff;
	__be64 halves[2];

	if (addr - OLD_DATA >= OLD_DATA_SIZE)
		return;
	memcpy(halves, field, sizeof(halves));
	patch(maker, addr, be64_to_cpu(halves[0]));
	patch(maker, addr + 8, be64_to_cpu(halves[1]));
}

static void make_packed(struct maker *maker, unsigned int base, unsigned int len)
{
	unsigned int zeros = any_below(2 * len);
	u8 field[16] = { 0 };

	for (unsigned int digit = zeros; digit < 2 * len - 1; digit++)
		field[digit / 2] |= any_below(one_in(200) ? 16 : 10) << (digit % 2 ? 0 : 4);
	field[len - 1] |= one_in(40) ? any_below(10) : 10 + any_below(6);
	patch_field(maker, base, field);
}

static void make_pattern(struct maker *maker)
{
	static const u8 characters[] = { 0x20, 0x20, 0x20, 0x20, 0x21, 0x22, 0x40, 0x4b };
	u8 field[16];

	for (unsigned int i = 0; i < sizeof(field); i++)
		field[i] = ANY_OF(characters);
	patch_field(maker, FIRST_BASE, field);
	make_packed(maker, SECOND_BASE, 1 + any_below(9));
}

static u64 any_register(const struct insn_row *row)
{
	bool floating = row->opcode < 0x80 && (row->opcode & 0x20);

	if (floating && !one_in(16))
		return any_below(4) * 2 & (one_in(2) ? 6 : 4);
	return any_below(16) & (one_in(2) ? 15 : 14);
}

static u64 fill_storage_fields(struct maker *maker, const struct insn_row *row)
{
	u64 l1 = any_below(16), l2 = any_below(one_in(2) ? l1 + 1 : 16);
	u64 bases = (u64)FIRST_BASE << 44 | (u64)SECOND_BASE << 28;

	if (row == &insn_table[OP_ed] || row == &insn_table[OP_edmk]) {
		make_pattern(maker);
		return l1 << 48 | bases;
	}
	/* The result of MOVE INVERSE is unpredictable if its operands overlap. */
	if (row == &insn_table[OP_mvcin]) {
		maker->gprs[FIRST_BASE] = any_data_address();
		maker->gprs[SECOND_BASE] = OLD_DATA + OLD_DATA_SIZE - 2048 + any_below(300);
	} else if (one_in(6)) {
		maker->gprs[SECOND_BASE] = maker->gprs[FIRST_BASE] + any_below(4);
	}
	if (row->format == FORMAT_SS_a)
		return (one_in(2) ? l1 : any_below(256)) << 48 | bases;
	make_packed(maker, FIRST_BASE, l1 + 1);
	if (row->format == FORMAT_SS_c)
		return l1 << 52 | (u64)any_below(11) << 48 | (u64)FIRST_BASE << 44 |
		       (u64)any_below(64) << 16;
	make_packed(maker, SECOND_BASE, l2 + 1);
	return l1 << 52 | l2 << 48 | bases;
}

static u64 fill_fields(struct maker *maker, const struct insn_row *row)
{
	bool branches = (row->flags & INSN_BRANCH) || row->opcode == OPCODE_EX;
	u64 base = (u64)(branches ? BRANCH_BASE : FIRST_BASE) << 44, r1 = any_register(row) << 52;

	maker->gprs[FIRST_BASE] = any_address(maker) & (one_in(2) ? ~0U : ~7U);
	maker->gprs[SECOND_BASE] = any_address(maker);
	maker->gprs[INDEX] = any_prefix(maker) | 2 * any_below(8);
	maker->gprs[BRANCH_BASE] = make_register(maker, TARGET);
	switch (row->format) {
	case FORMAT_RR:
		return r1 | (branches ? (one_in(4) ? 0 : BRANCH_BASE) : any_register(row)) << 48;
	case FORMAT_RX_a:
	case FORMAT_RX_b:
		if (row == &insn_table[OP_cvb])
			make_packed(maker, FIRST_BASE, 8);
		return r1 | maybe((u64)INDEX << 48, 4) | base;
	case FORMAT_RS_a:
	case FORMAT_RS_b:
		return r1 | any_register(row) << 48 | base;
	case FORMAT_SI:
		return (u64)any_below(one_in(2) ? 16 : 256) << 48 | base;
	case FORMAT_S:
		return base;
	default:
		return fill_storage_fields(maker, row);
	}
}

static void place_instruction(struct maker *maker, const struct subject *subject)
{
	u64 text = subject->text | (subject->row ? fill_fields(maker, subject->row) : 0);
	unsigned int len = insn_length(text >> 56);

	if (subject->roles[3] == RESUMPTION) {
		/* The parameter list follows the instruction. */
		patch(maker, INSTRUCTION + 4, maybe(1ULL << 48, 20) | 8ULL << 16 | 12);
		patch(maker, INSTRUCTION - 4, text >> 32);
	} else if (one_in(8) && (maker->psw & PSW_SHORT_FORMAT)) {
		/* In the basic-control mode, Hercules 3.13 reports the target's length. */
		maker->gprs[EXECUTE_BASE] = EXECUTED;
		patch(maker, EXECUTED, text);
		patch(maker, INSTRUCTION,
		      TEXT4(OPCODE_EX << 24 | EXECUTE_BASE << 12) | SVC_0_REPEATED >> 32);
	} else {
		patch(maker, INSTRUCTION, text | SVC_0_REPEATED >> 8 * len);
	}
}

void make_case(struct guest *guest, u64 addr, const struct format *format,
	       const struct subject *subject)
{
	static const u32 alets[] = { 0, 0, 0, 1, 1, 2, 3, 4, 5, 6, 7, 0x01000002, 0x02000002 };
	struct maker maker = { guest, format, addr + OLD_PATCHES, any_psw(format), { 0 } };

	/* Hercules 3.13 takes the mask for channel 5 for the DAT mode where that is required. */
	if (!subject->row && !(maker.psw & PSW_SHORT_FORMAT))
		maker.psw &= ~PSW_DAT;
	make_linkage(&maker);
	make_control_registers(&maker, addr + OLD_CRS);
	for (unsigned int r = 0; r < 16; r++)
		maker.gprs[r] = make_register(
			&maker, r < ARRAY_SIZE(subject->roles) ? subject->roles[r] : BITS);
	place_instruction(&maker, subject);
	if (one_in(3))
		damage(&maker);

	for (unsigned int r = 0; r < 16; r++) {
		poke(guest, addr + OLD_GPRS + 4 * r, 4, maker.gprs[r]);
		poke(guest, addr + OLD_ACRS + 4 * r, 4, ANY_OF(alets));
	}
	for (unsigned int i = 0; i < 4; i++)
		poke(guest, addr + OLD_FPRS + 8 * i, 8, any_hfp());
	for (unsigned int block = 0; block < 8; block++)
		poke(guest, addr + OLD_KEYS + block, 1,
		     (one_in(4) ? any_key() : 3) << 4 |
			     (any_bits() & (ZA_KEY_FETCH | ZA_KEY_CHANGE)));
	for (unsigned int block = 0; subject->twin_keys && block < 8; block += 2)
		guest->storage[addr + OLD_KEYS + block + 1] =
			guest->storage[addr + OLD_KEYS + block];
	poke(guest, addr + OLD_PSW, 8, maker.psw | INSTRUCTION);
	poke(guest, addr + OLD_TEMPLATE, 4, template_of(format));
}
