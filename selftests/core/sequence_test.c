// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Random programs in the manner of S/370 do the same translated as interpreted: branches off a
 * base register, EXECUTE, data beside the code, and code that patches itself.
 *
 * A program is a row of slots. Every branch goes to the start of one, and those that may go back
 * first spend some fuel. Both machines run from one interruption to the next, and are compared.
 */
#include <stdlib.h>

#include "core/dat.h"
#include "cpu/insn.h"
#include "guest.h"

/* After the core's headers, whose ARRAY_SIZE() it then leaves alone. */
#include <kselftest.h>

#define PROGRAMS 80
#define MAX_STOPS 400
#define FUEL 150

/* Logical addresses. With DAT the pages of the area are shuffled, and then follow again. */
#define AREA 0x10000
#define AREA_SIZE 0x8000
#define FAR_DATA (AREA + 0x4000)
#define SEGMENTS 0x30000
#define PAGES 0x31000

/* Displacements from the base register. */
#define SLOT_SIZE 16
#define NR_SLOTS 48
#define SPARE_SLOTS 4 /* each ends the program */
#define TARGETS ((NR_SLOTS + SPARE_SLOTS) * SLOT_SIZE) /* of EXECUTE */
#define NR_TARGETS 8
#define CONSTANTS (TARGETS + NR_TARGETS * 8)
#define MODE_BIT (CONSTANTS + 16)
#define NEAR_DATA (CONSTANTS + 24)
#define NEAR_DATA_SIZE 128

enum reg {
	WORK_REGISTERS = 8,
	MODIFIER = 8,
	POINTER,
	FAR_BASE,
	MOVING_BASE, /* the base, or a slot or two past it */
	BASE,
	FUEL_REGISTER,
	LINK,
	INDEX,
};

#define RR(opcode, r1, r2) TEXT2((opcode) << 8 | (r1) << 4 | (r2))
#define RX(opcode, r1, x2, operand) TEXT4((u32)(opcode) << 24 | (r1) << 20 | (x2) << 16 | (operand))
#define SI(opcode, i2, operand) TEXT4((u32)(opcode) << 24 | (i2) << 16 | (operand))
#define SS(opcode, l, first, second) (SI(opcode, l, first) | (u64)(second) << 16)
#define AT(base, displacement) ((base) << 12 | (displacement))
#define SVC_END RR(0x0a, 15, 15)

struct kind {
	const char *name;
	enum vmm_arch arch;
	u64 psw;
	u32 cr0;
	unsigned int page_shift;
};

static const struct kind kinds[] = {
	{ "S/370, BC", VMM_ARCH_S370, 0, 0, 11 },
	{ "S/370, 2 KiB pages", VMM_ARCH_S370, PSW_SHORT_FORMAT | PSW_DAT, 0x00500000, 11 },
	{ "S/370, 4 KiB pages", VMM_ARCH_S370, PSW_SHORT_FORMAT | PSW_DAT, 0x00900000, 12 },
	{ "370-XA", VMM_ARCH_XA, PSW_SHORT_FORMAT | PSW_DAT, 0x00b00000, 12 },
	{ "ESA/390", VMM_ARCH_ESA390, PSW_SHORT_FORMAT | PSW_DAT | PSW_BASIC_ADDRESSING, 0x00b00000,
	  12 },
};

struct program {
	const struct kind *kind;
	u8 area[AREA_SIZE];
	u32 base; /* its offset in the area */
	u32 next; /* the displacement to emit at */
	u32 masks[NR_SLOTS], nr_masks; /* of the forward branches */
	u32 immediates[NR_SLOTS], nr_immediates;
};

static const struct insn_row *plain_rows[NR_OPS];
static unsigned int nr_plain_rows;

static void find_plain_rows(void)
{
	for (const struct insn_row *row = insn_table + 1; row < insn_table + NR_OPS; row++)
		if ((row->archs & ZA_IN_S370) && !(row->flags & INSN_BRANCH) &&
		    row != &insn_table[OP_ex])
			plain_rows[nr_plain_rows++] = row;
}

static void put(struct program *p, u32 displacement, unsigned int len, u64 value)
{
	poke(&(struct guest){ .storage = p->area }, p->base + displacement, len, value);
}

static void emit(struct program *p, u64 text)
{
	unsigned int len = insn_length(text >> 56);

	put(p, p->next, len, text >> (64 - 8 * len));
	p->next += len;
}

static u32 any_work(void)
{
	return any_below(WORK_REGISTERS) & (one_in(4) ? 7 : 6);
}

static u32 any_operand(void)
{
	if (one_in(2))
		return AT(BASE, NEAR_DATA + any_below(NEAR_DATA_SIZE));
	return one_in(2) ? AT(POINTER, any_below(32)) : AT(FAR_BASE, 2048 - 24 + any_below(32));
}

static u64 any_plain(void)
{
	const struct insn_row *row = plain_rows[any_below(nr_plain_rows)];
	u64 opcode = insn_opcode_bits(row);
	u32 r1 = any_work(), r3 = any_work();

	switch (row->format) {
	case FORMAT_RR:
		return opcode | RR(0, r1, r3);
	case FORMAT_RX_a:
		return opcode | RX(0, r1, one_in(4) ? INDEX : 0, any_operand());
	case FORMAT_RS_a:
		return opcode | RX(0, min(r1, r3), max(r1, r3), any_operand());
	case FORMAT_RS_b:
		return opcode | RX(0, r1, any_below(16), any_operand());
	case FORMAT_SI:
		return opcode | SI(0, any_below(256), any_operand());
	case FORMAT_SS_a:
		/* MOVE INVERSE would run back into the code. */
		return opcode |
		       SS(0, any_below(one_in(4) ? 256 : 12), any_operand(),
			  row == &insn_table[OP_mvcin] ? AT(FAR_BASE, 2100) : any_operand());
	default:
		return opcode | SS(0, any_below(256) & 0x73, any_operand(), any_operand());
	}
}

static void fill_slot(struct program *p, u32 end)
{
	while (p->next < end) {
		u64 text = any_plain();

		if (p->next + insn_length(text >> 56) <= end)
			emit(p, text);
	}
}

static u32 any_slot_from(u32 first)
{
	u32 slot = first + any_below(min(NR_SLOTS + 1 - first, first ? 5U : NR_SLOTS));

	return AT(one_in(4) ? MOVING_BASE : BASE, slot * SLOT_SIZE);
}

static void emit_branch(struct program *p, u32 first_slot)
{
	u32 target = any_slot_from(first_slot);

	switch (any_below(first_slot ? 7 : 9)) {
	case 0:
		return emit(p, RX(0x46, any_work(), 0, target)); /* BCT */
	case 1:
		return emit(
			p, RX(0x86 + any_below(2), any_work(), any_work(), target)); /* BXH, BXLE */
	case 2:
		return emit(p, RX(one_in(4) ? 0x4d : 0x45, LINK, 0, target)); /* BAS, BAL */
	case 7:
		return emit(p, RR(0x07, any_below(16), LINK)); /* BCR */
	case 8:
		return emit(p, RR(0x05, LINK, LINK)); /* BALR */
	default:
		if (first_slot)
			p->masks[p->nr_masks++] = p->next + 1;
		return emit(p, RX(0x47, any_below(16), 0, target)); /* BC */
	}
}

static void emit_patch(struct program *p)
{
	if (p->nr_masks && one_in(2))
		emit(p, SI(0x97, 0xf0, AT(BASE, p->masks[any_below(p->nr_masks)]))); /* XI */
	else if (p->nr_immediates)
		emit(p, RX(0x42, any_work(), 0, /* STC */
			   AT(BASE, p->immediates[any_below(p->nr_immediates)])));
}

static void emit_control(struct program *p)
{
	const u64 texts[] = {
		SI(0xac, 0xfc, any_operand()), /* STNSM */
		SI(0xad, 0x03, any_operand()), /* STOSM */
		TEXT4(0xb20b0000), /* IPK */
		TEXT4(0xb20a0000 | maybe(0x30, 4)), /* SPKA */
		RX(0xb1, any_work(), 0, any_operand()), /* LRA */
		TEXT4(0xb20d0000), /* PTLB */
		RR(0x0a, 0, 1), /* SVC */
		RR(0x05, any_work(), 0), /* BALR */
	};

	emit(p, ANY_OF(texts));
}

static void emit_slot(struct program *p, u32 slot)
{
	switch (any_below(14)) {
	case 0:
	case 1:
		emit(p, RX(0x46, FUEL_REGISTER, 0, AT(BASE, p->next + 6))); /* BCT */
		emit(p, SVC_END);
		return emit_branch(p, 0);
	case 2:
	case 3:
	case 4:
		emit(p, any_plain());
		return emit_branch(p, slot + 1);
	case 5:
		if (one_in(4))
			return emit(p, RR(0x18, MOVING_BASE, BASE)); /* LR */
		return emit(p,
			    RX(0x41, MOVING_BASE, 0, AT(BASE, any_below(3) * SLOT_SIZE))); /* LA */
	case 6:
		emit(p, RX(0x41, INDEX, 0, any_below(64)));
		return emit(p, RX(0x41, POINTER, 0, AT(FAR_BASE, any_below(2) * 2048 + 2000)));
	case 7:
		emit(p, one_in(2) ? RX(0x43, MODIFIER, 0, any_operand()) :
				    RX(0x41, MODIFIER, 0, any_below(18))); /* IC, LA */
		return emit(p, RX(0x44, one_in(4) ? 0 : MODIFIER, 0, /* EX */
				  AT(one_in(4) ? MOVING_BASE : BASE, TARGETS + 8 * any_below(4))));
	case 8:
		return emit_patch(p);
	case 9:
		emit_patch(p);
		p->immediates[p->nr_immediates++] = p->next + 1;
		return emit(p, SS(0xd2, any_below(8), any_operand(), any_operand())); /* MVC */
	case 10:
		return emit_control(p);
	case 11:
		emit(p, RX(0x98, 2, 5, AT(BASE, CONSTANTS))); /* LM */
		return emit(p, RR(0x0e + any_below(2), 2, 4)); /* MVCL, CLCL */
	case 12:
		if (p->kind->arch == VMM_ARCH_S370)
			return;
		emit(p, RX(0x41, 1, 0, AT(BASE, (slot + 1) * SLOT_SIZE)));
		if (one_in(2))
			emit(p, RX(0x56, 1, 0, AT(BASE, MODE_BIT))); /* O */
		return emit(p, RR(0x0b + any_below(2), any_work(), 1)); /* BSM, BASSM */
	default:
		return;
	}
}

static void generate(struct program *p, const struct kind *kind)
{
	static const u8 executed[] = { 0xd2, 0xd5, 0xd7, 0xdd, 0xd6, 0xf2, 0x95, 0x91 };

	*p = (struct program){ .kind = kind,
			       .base = 2048 * (1 + any_below(3)) - 2 * any_below(600) };
	/* Mostly valid decimal digits, with a sign now and then. */
	for (unsigned int i = 0; i < AREA_SIZE; i++)
		p->area[i] = i % 2048 > 64 && i % 2048 < 1900 && i > FAR_DATA - AREA ?
				     0 :
				     any_below(10) << 4 | any_below(13);
	for (u32 slot = 0; slot < NR_SLOTS; slot++) {
		emit_slot(p, slot);
		fill_slot(p, (slot + 1) * SLOT_SIZE);
	}
	while (p->next < TARGETS)
		emit(p, SVC_END);
	for (unsigned int i = 0; i < NR_TARGETS; i++)
		put(p, TARGETS + 8 * i, 8, SS(ANY_OF(executed), 0, any_operand(), any_operand()));
	put(p, CONSTANTS, 8, (u64)(FAR_DATA + any_below(4096)) << 32 | any_below(5000));
	put(p, CONSTANTS + 8, 8, (u64)(AREA + any_below(4096)) << 32 | any_below(5000));
	put(p, MODE_BIT, 4, 0x80000000);
}

static u32 frame_for(const struct kind *kind, u32 addr)
{
	return (kind->psw & PSW_DAT) && addr >= AREA ?
		       (addr & ~AREA_SIZE) ^ 5U << kind->page_shift :
		       addr;
}

static void build_tables(struct guest *guest, const struct kind *kind)
{
	bool s370 = kind->arch == VMM_ARCH_S370;
	unsigned int size = s370 ? 2 : 4;

	for (unsigned int i = 0; i < 16; i++)
		poke(guest, SEGMENTS + 4 * i, 4, i ? 0x21 : s370 ? 0x10000000 | PAGES : PAGES | 1);
	for (u32 addr = 0; addr < 0x20000; addr += 1U << kind->page_shift)
		poke(guest, PAGES + (addr >> kind->page_shift) * size, size,
		     frame_for(kind, addr) >> (s370 ? 8 : 0));
}

static void load(struct guest *guest, const struct program *p, const struct vmm_regs *regs, u64 psw)
{
	unsigned int page = 1U << p->kind->page_shift;

	for (u32 offset = 0; offset < AREA_SIZE; offset += page)
		MUST(vmm_machine_write(guest->machine, frame_for(p->kind, AREA + offset),
				       p->area + offset, page));
	*guest->regs = *regs;
	vmm_vcpu_load_psw(guest->vcpus[0], psw);
}

static void choose_registers(const struct program *p, struct vmm_regs *regs)
{
	*regs = (struct vmm_regs){ .crs = { p->kind->cr0, SEGMENTS } };
	for (unsigned int r = 0; r < WORK_REGISTERS; r++) {
		regs->gprs[r] = (u32)any_bits() >> any_below(32);
		regs->fprs[r] = (any_bits() & 0x81ffffffffffffff) | 0x4000000000000000;
	}
	regs->gprs[POINTER] = regs->gprs[FAR_BASE] = FAR_DATA;
	regs->gprs[MOVING_BASE] = regs->gprs[BASE] = regs->gprs[LINK] = AREA + p->base;
	/* BALR leaves such bits in a base register. */
	if (p->kind->arch == VMM_ARCH_S370)
		regs->gprs[BASE] |= any_bits() & 0xff000000;
	regs->gprs[FUEL_REGISTER] = FUEL;
}

static bool same_state(const struct guest *a, const struct guest *b)
{
	for (unsigned int r = 0; r < 16; r++)
		if (a->regs->gprs[r] != b->regs->gprs[r])
			ksft_print_msg("r%u is %lx, not %lx\n", r, b->regs->gprs[r],
				       a->regs->gprs[r]);
	return !memcmp(a->regs, b->regs, sizeof(*a->regs)) &&
	       !memcmp(a->storage + LOW_SVC_CODE, b->storage + LOW_SVC_CODE, 12);
}

static bool run_both(struct guest *reference, struct guest *translated)
{
	for (unsigned int stop = 0; stop < MAX_STOPS; stop++) {
		u64 from = reference->regs->psw_addr;
		int expected = run(reference, from), found = run(translated, from);

		if (found != expected || !same_state(reference, translated)) {
			ksft_print_msg("from %llx: code %x and PSW %016lx, not %x and %016lx\n",
				       from, found, vmm_vcpu_short_psw(translated->vcpus[0]),
				       expected, vmm_vcpu_short_psw(reference->vcpus[0]));
			return false;
		}
		if (!expected || za_is_dat_exception(expected) || expected == PGM_ADDRESSING)
			break;
	}
	return !memcmp(reference->storage + AREA, translated->storage + AREA, AREA_SIZE);
}

/* Code that was translated at one logical address is met at another. */
static bool run_at_alias(struct guest guests[2], struct vmm_regs regs, u64 psw)
{
	for (unsigned int r = MOVING_BASE; r <= LINK; r++)
		regs.gprs[r] += r == FUEL_REGISTER ? 0 : AREA_SIZE;
	for (unsigned int i = 0; i < 2; i++) {
		*guests[i].regs = regs;
		vmm_vcpu_load_psw(guests[i].vcpus[0], psw + AREA_SIZE);
	}
	return run_both(&guests[0], &guests[1]);
}

static bool try_kind(const struct kind *kind, unsigned int translate_after)
{
	struct setting settings[] = {
		{ VMM_ENGINE_INTERPRET, VMM_ROUTE_DIRECT, kind->arch, 0 },
		{ VMM_ENGINE_TRANSLATE, VMM_ROUTE_DIRECT, kind->arch, translate_after },
	};
	static struct program program;
	struct guest guests[2];
	bool same = true;

	for (unsigned int number = 0; same && number < PROGRAMS; number++) {
		struct vmm_regs regs;
		u64 psw;

		generate(&program, kind);
		choose_registers(&program, &regs);
		psw = kind->psw | (AREA + program.base) |
		      (kind->psw ? 0 : any_bits() & 0xfc00000000000000);
		/* A new machine for each, since the translator gives up on pages that keep changing. */
		for (unsigned int i = 0; i < 2; i++) {
			guest_create(&guests[i], settings[i], 1);
			build_tables(&guests[i], kind);
			load(&guests[i], &program, &regs, psw);
		}
		same = run_both(&guests[0], &guests[1]) &&
		       (!(kind->psw & PSW_DAT) || number % 2 || run_at_alias(guests, regs, psw));
		if (!same)
			ksft_print_msg("program %u, at %x\n", number, AREA + program.base);
		guest_destroy(&guests[0]);
		guest_destroy(&guests[1]);
	}
	return same;
}

int main(void)
{
	ksft_print_header();
	ksft_set_plan(2 * ARRAY_SIZE(kinds));
	find_plain_rows();
	for (unsigned int i = 0; i < ARRAY_SIZE(kinds); i++)
		for (unsigned int after = 1; after <= 2; after++)
			ksft_test_result(try_kind(&kinds[i], after), "%s, translated after %u\n",
					 kinds[i].name, after);
	ksft_finished();
}
