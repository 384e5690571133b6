// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The x86-64 emitter against Zydis: emitter [SEED [COUNT]].
 *
 * Each case emits one instruction with random operands, and says in words what that should be.
 * Zydis must find just that in just those bytes, and agree on whether it changes the flags.
 */
#include <Zydis/Zydis.h>
#include <stdarg.h>
#include <stdio.h>

#include "insn/values.h"
#include "jit/x86.h"

#define DEFAULT_COUNT 8000
#define TEXT_SIZE 160

/* The code is assembled for another address than its buffer's, as the translator's is. */
#define TO_ORIGIN 0x123400

static u8 buffer[64], anchor[1];
static struct x86 x;
static char expected[TEXT_SIZE];

static const char *const conditions[] = { "o", "no", "b", "nb", "z", "nz", "be", "nbe",
					  "s", "ns", "p", "np", "l", "nl", "le", "nle" };

/* The result lasts for a few more calls. */
static const char *__attribute__((format(printf, 1, 2))) text(const char *format, ...)
{
	static char texts[16][TEXT_SIZE];
	static unsigned int next;
	char *result = texts[next++ % ARRAY_SIZE(texts)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(result, TEXT_SIZE, format, arguments);
	va_end(arguments);
	return result;
}

#define EXPECT(...) snprintf(expected, sizeof(expected), __VA_ARGS__)

/* Size 16 is an XMM register. */
static const char *reg_name(unsigned int reg, int size)
{
	static const char *const names[] = { "ax", "cx", "dx", "bx", "sp", "bp", "si", "di" };

	if (reg == NO_REG)
		return "none";
	if (size == 16)
		return text("xmm%u", reg);
	if (reg >= R8)
		return text("r%u%s", reg, size == 1 ? "b" : size == 2 ? "w" : size == 4 ? "d" : "");
	if (size == 1)
		return text("%.*sl", reg < RSP ? 1 : 2, names[reg]);
	return text("%s%s", size == 2 ? "" : size == 4 ? "e" : "r", names[reg]);
}

static const char *number(u64 value, int size)
{
	return text("%llx", value << (64 - 8 * size) >> (64 - 8 * size));
}

static const char *memory_name(int size, bool in_gs, const char *base, const char *index,
			       unsigned int scale, s64 displacement)
{
	return text("%d:%s[%s+%s*%u%+lld]", size, in_gs ? "gs" : "", base, index, scale,
		    displacement);
}

static const char *name(struct operand operand, int size)
{
	if (x86_is_reg(operand))
		return reg_name(operand.reg, size);
	if (x86_is_imm(operand))
		return number(operand.value, size);
	if (operand.kind == OPERAND_ANCHORED)
		return text("%d:%s", size, number((uintptr_t)x.anchor + operand.value, 8));
	return memory_name(size, operand.in_gs, reg_name(operand.reg, 8),
			   reg_name(operand.index, 8),
			   operand.index == NO_REG ? 0 : 1 << operand.shift, operand.value);
}

/* An XMM register, or @size bytes of memory. */
static const char *xmm_name(struct operand operand, int size)
{
	return name(operand, x86_is_reg(operand) ? 16 : size);
}

static s32 any_value(void)
{
	return (s32)(one_in(2) ? PICK(0, 1, -1, 127, 128, -128, -129, INT32_MAX, INT32_MIN) :
				 random_integer());
}

static enum x86_reg any_reg(void)
{
	return below(16);
}

/* An instruction that has an immediate cannot reach memory by its distance. */
static struct operand any_memory(bool beside_immediate)
{
	enum x86_reg index = any_reg();
	struct operand memory;

	if (!beside_immediate && one_in(8))
		return x86_near(&x, x.anchor + any_value() / 2);
	if (index == RSP || one_in(2))
		index = NO_REG;
	memory = x86_indexed(below(NO_REG + 1), index, index == NO_REG ? 0 : below(4), any_value());
	return one_in(4) ? x86_in_gs(memory) : memory;
}

static struct operand any_place(bool beside_immediate)
{
	return one_in(2) ? x86_reg(any_reg()) : any_memory(beside_immediate);
}

/* Each of the three ways in which two operands can go together. */
static void any_pair(struct operand *to, struct operand *from)
{
	unsigned int way = below(3);

	*to = way == 0 ? x86_reg(any_reg()) : any_place(way == 2);
	*from = way == 0 ? any_place(false) : way == 1 ? x86_reg(any_reg()) : x86_imm(any_value());
}

static int any_size(void)
{
	return 1 << below(4);
}

static int word_size(void)
{
	return PICK(4, 8);
}

static void mov(void)
{
	int size = any_size();
	struct operand to, from;

	any_pair(&to, &from);
	x86_mov(&x, size, to, from);
	/* Setting the low half clears the high one. */
	if (size == 8 && x86_is_reg(to) && x86_is_imm(from) && from.value >= 0)
		size = 4;
	EXPECT("mov %s %s", name(to, size), name(from, size));
}

static void constant(void)
{
	u64 value = random_integer();
	enum x86_reg to = any_reg();

	x86_constant(&x, to, value);
	EXPECT("mov %s %s", reg_name(to, value >> 32 ? 8 : 4), number(value, 8));
}

static void extend(void)
{
	int size = word_size(), from_size = 1 << below(size == 8 ? 4 : 3);
	struct operand from = any_place(false);
	enum x86_reg to = any_reg();
	bool is_signed = one_in(2);

	x86_extend(&x, size, to, from_size, is_signed, from);
	if (is_signed && from_size < size)
		EXPECT("movsx%s %s %s", from_size == 4 ? "d" : "", reg_name(to, size),
		       name(from, from_size));
	else
		EXPECT("mov%s %s %s", from_size < 4 ? "zx" : "", reg_name(to, max(from_size, 4)),
		       name(from, from_size));
}

static void lea(void)
{
	struct operand from = any_memory(false), rebased;
	enum x86_reg to = any_reg();
	int size = word_size();
	bool sound = true;

	if (size == 8 && one_in(2)) {
		rebased = x86_mem(to, 0);
		sound = x86_same(x86_rebase(&x, to, from),
				 from.in_gs ? x86_in_gs(rebased) : rebased);
	} else {
		x86_lea(&x, size, to, from);
	}
	from.in_gs = false;
	EXPECT("lea %s %s%s", reg_name(to, size), name(from, 0), sound ? "" : " and its operand");
}

static void swapped(void)
{
	struct operand memory = any_memory(false);
	enum x86_reg reg = any_reg();
	int size = any_size();

	if (size > 2 && one_in(4)) {
		x86_bswap(&x, size, reg);
		EXPECT("bswap %s", reg_name(reg, size));
	} else if (size > 1 && one_in(2)) {
		x86_load_swapped(&x, size, reg, memory);
		EXPECT("movbe %s %s", reg_name(reg, size), name(memory, size));
	} else {
		x86_store_swapped(&x, size, memory, reg);
		EXPECT("mov%s %s %s", size > 1 ? "be" : "", name(memory, size),
		       reg_name(reg, size));
	}
}

static void conditional(void)
{
	struct operand from = any_place(false);
	enum x86_cond cond = below(16);
	enum x86_reg to = any_reg();
	int size = word_size();

	if (one_in(2)) {
		x86_cmov(&x, cond, size, to, from);
		EXPECT("cmov%s %s %s", conditions[cond], reg_name(to, size), name(from, size));
	} else {
		x86_setcc(&x, cond, to);
		EXPECT("set%s %s", conditions[cond], reg_name(to, 1));
	}
}

static const char *const shifts[] = {
	[X86_ROL] = "rol", [X86_ROR] = "ror", [X86_SHL] = "shl",
	[X86_SHR] = "shr", [X86_SAR] = "sar",
};

static void shift(void)
{
	enum x86_shift op = PICK(X86_ROL, X86_ROR, X86_SHL, X86_SHR, X86_SAR);
	struct operand count = one_in(2) ? x86_reg(RCX) : x86_imm(1 + below(63));
	struct operand to = any_place(x86_is_imm(count));
	int size = any_size();

	x86_shift(&x, op, size, to, count);
	EXPECT("%s %s %s", shifts[op], name(to, size), name(count, 1));
}

static void shift_without_flags(void)
{
	enum x86_shift op = PICK(X86_ROR, X86_SHL, X86_SHR, X86_SAR);
	struct operand from = any_place(op == X86_ROR);
	enum x86_reg to = any_reg(), by = any_reg();
	int size = word_size(), count = below(8 * size);

	if (op == X86_ROR)
		x86_rorx(&x, size, to, from, count);
	else
		x86_shiftx(&x, op, size, to, from, by);
	EXPECT("%sx %s %s %s", shifts[op], reg_name(to, size), name(from, size),
	       op == X86_ROR ? number(count, 1) : reg_name(by, size));
}

static void alu(void)
{
	static const char *const names[] = {
		[X86_ADD] = "add", [X86_OR] = "or",   [X86_ADC] = "adc", [X86_SBB] = "sbb",
		[X86_AND] = "and", [X86_SUB] = "sub", [X86_XOR] = "xor", [X86_CMP] = "cmp",
	};
	enum x86_alu op = below(8);
	int size = any_size();
	struct operand to, from;

	any_pair(&to, &from);
	x86_alu(&x, op, size, to, from);
	EXPECT("%s %s %s", names[op], name(to, size), name(from, size));
}

static void test(void)
{
	int size = any_size();
	struct operand left, right;
	bool turned;

	any_pair(&left, &right);
	x86_test(&x, size, left, right);
	turned = !x86_is_reg(right) && !x86_is_imm(right);
	EXPECT("test %s %s", name(turned ? right : left, size), name(turned ? left : right, size));
}

static void unary(void)
{
	static const char *const names[] = {
		[X86_NOT] = "not",   [X86_NEG] = "neg", [X86_MUL] = "mul",
		[X86_IMUL] = "imul", [X86_DIV] = "div", [X86_IDIV] = "idiv"
	};
	enum x86_unary op = X86_NOT + below(6);
	struct operand operand = any_place(false);
	int size = any_size();

	x86_unary(&x, op, size, operand);
	EXPECT("%s %s", names[op], name(operand, size));
}

static void bit(void)
{
	static const char *const names[] = {
		[X86_BT] = "bt", [X86_BTS] = "bts", [X86_BTR] = "btr", [X86_BTC] = "btc"
	};
	enum x86_bit op = X86_BT + below(4);
	struct operand operand = any_place(true);
	int size = word_size(), which = below(8 * size);

	x86_bit(&x, op, size, operand, which);
	EXPECT("%s %s %s", names[op], name(operand, size), number(which, 1));
}

static void multiply_or_count(void)
{
	unsigned int way = below(3);
	struct operand from = any_place(way == 2);
	enum x86_reg to = any_reg();
	s32 factor = any_value();
	int size = word_size();

	if (way == 0)
		x86_lzcnt(&x, size, to, from);
	else if (way == 1)
		x86_imul(&x, size, to, from);
	else
		x86_imul_imm(&x, size, to, from, factor);
	EXPECT("%s %s %s%s", way ? "imul" : "lzcnt", reg_name(to, size), name(from, size),
	       way == 2 ? text(" %s", number(factor, size)) : "");
}

static void extract_field(void)
{
	enum x86_reg to = any_reg(), control = any_reg();
	struct operand from = any_place(false);

	x86_bextr(&x, to, from, control);
	EXPECT("bextr %s %s %s", reg_name(to, 4), name(from, 4), reg_name(control, 4));
}

static void locked(void)
{
	struct operand memory = any_memory(false);
	enum x86_reg reg = any_reg();
	int size = any_size();

	if (one_in(8)) {
		x86_fence(&x);
		EXPECT("lock or %s 0", name(x86_mem(RSP, -8), 4));
	} else if (one_in(2)) {
		memory = any_memory(true);
		x86_locked_alu(&x, X86_XOR, size, memory, x86_imm(5));
		EXPECT("lock xor %s 5", name(memory, size));
	} else {
		x86_locked_cmpxchg(&x, size, memory, reg);
		EXPECT("lock cmpxchg %s %s", name(memory, size), reg_name(reg, size));
	}
}

static void short_forms(void)
{
	enum x86_reg reg = any_reg();
	int size = word_size();

	if (one_in(3)) {
		x86_push(&x, reg);
		EXPECT("push %s", reg_name(reg, 8));
	} else if (one_in(2)) {
		x86_pop(&x, reg);
		EXPECT("pop %s", reg_name(reg, 8));
	} else if (one_in(2)) {
		x86_sign_to_rdx(&x, size);
		EXPECT(size == 8 ? "cqo" : "cdq");
	} else {
		x86_ret(&x);
		EXPECT("ret");
	}
}

static void direct_transfer(void)
{
	const u8 *target = x.anchor + any_value() / 2, *at_once = one_in(2) ? target : NULL;
	enum x86_cond cond = below(X86_ALWAYS + 1);
	bool calls = one_in(4);
	struct x86_patch patch;

	x86_bind(x86_jump(&x, X86_NEVER, at_once), target);
	patch = calls ? x86_call(&x, at_once) : x86_jump(&x, cond, at_once);
	if (!at_once)
		x86_bind(patch, target);
	EXPECT("%s%s %s%s", calls ? "call" : "j",
	       calls		  ? "" :
	       cond == X86_ALWAYS ? "mp" :
				    conditions[cond],
	       number((uintptr_t)target, 8),
	       x.at - buffer == X86_JUMP_SIZE + (!calls && cond != X86_ALWAYS) ? "" :
										 " in other bytes");
}

static void indirect_transfer(void)
{
	struct operand target = any_place(false);
	bool calls = one_in(2);

	(calls ? x86_call_to : x86_jump_to)(&x, target);
	EXPECT("%s %s", calls ? "call" : "jmp", name(target, 8));
}

static void xmm_move(void)
{
	int size = PICK(4, 8, 16);
	const char *mnemonic = size == 4 ? "vmovd" : size == 8 ? "vmovq" : "vmovdqu";
	struct operand general = size == 16 ? any_memory(false) : any_place(false);
	unsigned int xmm = below(16);

	if (one_in(2)) {
		x86_to_xmm(&x, size, xmm, general);
		EXPECT("%s xmm%u %s", mnemonic, xmm, name(general, size));
	} else {
		x86_from_xmm(&x, size, general, xmm);
		EXPECT("%s %s xmm%u", mnemonic, name(general, size), xmm);
	}
}

static char precision(int size)
{
	return size == 8 ? 'd' : 's';
}

static void scalar(void)
{
	static const char *const names[] = {
		[X86_FSQRT] = "sqrt",	  [X86_FADD] = "add",	    [X86_FMUL] = "mul",
		[X86_FSUB] = "sub",	  [X86_FDIV] = "div",	    [X86_FRESIZE] = "cvt",
		[X86_FMADD] = "fmadd231", [X86_FMSUB] = "fmsub231",
	};
	enum x86_scalar op = PICK(X86_FSQRT, X86_FADD, X86_FMUL, X86_FSUB, X86_FDIV, X86_FRESIZE,
				  X86_FMADD, X86_FMSUB);
	struct operand right = any_place(false);
	unsigned int to = below(16), left = below(16);
	int size = word_size();

	x86_scalar(&x, op, size, to, left, right);
	EXPECT("v%ss%c%s xmm%u xmm%u %s", names[op], precision(size),
	       op == X86_FRESIZE ? text("2s%c", precision(12 - size)) : "", to, left,
	       xmm_name(right, size));
}

static void packed(void)
{
	enum x86_packed op = PICK(X86_PAND, X86_PXOR);
	struct operand right = any_place(false);
	unsigned int to = below(16), left = below(16);

	x86_packed(&x, op, to, left, right);
	EXPECT("vp%s xmm%u xmm%u %s", op == X86_PAND ? "and" : "xor", to, left, name(right, 16));
}

static void compare_or_convert(void)
{
	int size = word_size(), integer_size = word_size();
	struct operand from = any_place(false);
	unsigned int reg = below(16);

	if (one_in(3)) {
		x86_compare_quietly(&x, size, reg, from);
		EXPECT("vucomis%c xmm%u %s", precision(size), reg, xmm_name(from, size));
	} else if (one_in(2)) {
		x86_from_integer(&x, size, reg, integer_size, from);
		EXPECT("vcvtsi2s%c xmm%u xmm%u %s", precision(size), reg, reg,
		       name(from, integer_size));
	} else {
		x86_truncate(&x, integer_size, reg, size, from);
		EXPECT("vcvtts%c2si %s %s", precision(size), reg_name(reg, integer_size),
		       xmm_name(from, size));
	}
}

struct decoded {
	ZydisDecodedInstruction insn;
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

static bool decode(const u8 *at, struct decoded *decoded)
{
	ZydisDecoder decoder;

	ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	return ZYAN_SUCCESS(
		ZydisDecoderDecodeFull(&decoder, at, x.at - at, &decoded->insn, decoded->operands));
}

static const char *decoded_name(const struct decoded *decoded, const ZydisDecodedOperand *operand)
{
	int size = operand->mem.type == ZYDIS_MEMOP_TYPE_AGEN ? 0 : operand->size / 8;
	ZyanU64 address = 0;

	if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER)
		return ZydisRegisterGetString(operand->reg.value);
	ZydisCalcAbsoluteAddress(&decoded->insn, operand, (uintptr_t)buffer + TO_ORIGIN, &address);
	if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
		return operand->imm.is_relative ?
			       number(address, 8) :
			       number(operand->imm.value.u, decoded->operands[0].size / 8);
	if (operand->mem.base == ZYDIS_REGISTER_RIP)
		return text("%d:%s", size, number(address, 8));
	return memory_name(size, decoded->insn.attributes & ZYDIS_ATTRIB_HAS_SEGMENT_GS,
			   ZydisRegisterGetString(operand->mem.base),
			   ZydisRegisterGetString(operand->mem.index), operand->mem.scale,
			   operand->mem.disp.value);
}

/* What is called may change the flags, and to count NOT among those that do is only cautious. */
static bool counts_flags_rightly(const ZydisDecodedInstruction *insn)
{
	const ZydisAccessedFlags *flags = insn->cpu_flags;
	bool changes = flags && flags->modified | flags->set_0 | flags->set_1 | flags->undefined;

	return (changes || insn->mnemonic == ZYDIS_MNEMONIC_CALL ||
		insn->mnemonic == ZYDIS_MNEMONIC_NOT) == !!x.flag_writes;
}

static const char *disassemble(void)
{
	static char found[TEXT_SIZE];
	struct decoded decoded;
	char *end = found;

	if (!decode(buffer, &decoded))
		return "no instruction";
	if (decoded.insn.attributes & ZYDIS_ATTRIB_HAS_LOCK)
		end = stpcpy(end, "lock ");
	end = stpcpy(end, ZydisMnemonicGetString(decoded.insn.mnemonic));
	for (unsigned int i = 0; i < decoded.insn.operand_count_visible; i++)
		end = stpcpy(stpcpy(end, " "), decoded_name(&decoded, &decoded.operands[i]));
	if (decoded.insn.length != x.at - buffer)
		end = stpcpy(end, ", and more bytes");
	if (!counts_flags_rightly(&decoded.insn))
		stpcpy(end, ", which does otherwise to the flags");
	return found;
}

static void begin(void)
{
	memset(buffer, 0xcc, sizeof(buffer));
	x = (struct x86){ .at = buffer, .to_origin = TO_ORIGIN, .anchor = anchor };
}

static void test_case(const char *title, void (*emit)(void), u64 seed, u64 count)
{
	bool ok = true;

	for (u64 i = seed; ok && i < seed + count; i++) {
		random_seed(i);
		begin();
		emit();
		ok = !strcmp(expected, disassemble());
		if (!ok)
			printf("# seed %llu\n# wanted %s\n#  found %s\n", i, expected,
			       disassemble());
	}
	tap_result(ok, "%s", title);
}

static bool only_nops(const u8 *at)
{
	struct decoded decoded;

	while (at < x.at && decode(at, &decoded) && decoded.insn.mnemonic == ZYDIS_MNEMONIC_NOP)
		at += decoded.insn.length;
	return at == x.at && !x.flag_writes;
}

static void test_padding(void)
{
	bool ok = true;

	for (unsigned int len = 0; len < 32; len++) {
		begin();
		x86_nops(&x, len);
		ok &= x.at == buffer + len;
		x86_align(&x, 16);
		ok &= !((uintptr_t)x86_here(&x) % 16) && x.at < buffer + len + 16 &&
		      only_nops(buffer);
	}
	tap_result(ok, "padding");
}

int main(int argc, char **argv)
{
	u64 seed = 1, count = DEFAULT_COUNT;

	read_arguments(argc, argv, &seed, &count);
#define TEST(emit) test_case(#emit, emit, seed, count)
	TEST(mov);
	TEST(constant);
	TEST(extend);
	TEST(lea);
	TEST(swapped);
	TEST(conditional);
	TEST(shift);
	TEST(shift_without_flags);
	TEST(alu);
	TEST(test);
	TEST(unary);
	TEST(bit);
	TEST(multiply_or_count);
	TEST(extract_field);
	TEST(locked);
	TEST(short_forms);
	TEST(direct_transfer);
	TEST(indirect_transfer);
	TEST(xmm_move);
	TEST(scalar);
	TEST(packed);
	TEST(compare_or_convert);
	test_padding();
	return tap_finish();
}
