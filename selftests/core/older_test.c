// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What Hercules cannot judge of S/370, 370-XA and ESA/390, or a single instruction cannot show. */
#include "fixture.h"

#define DATA 0x20000
#define SEGMENTS 0x30000
#define PAGES 0x31000
#define TABLES 0x32000

#define LOAD TEXT4(0x58203000)
#define STORE TEXT4(0x50203000)
#define IPTE TEXT4(0xb2210045)
#define SIGP(order) TEXT4(0xae240000 | (order))

#define CR0_2K_64K 0x00400000
#define CR0_ESA 0x00b00000

static int run_at(struct guest *guest, u64 text, u64 r3)
{
	guest->regs->gprs[3] = r3;
	return run_text(guest, text);
}

/* Maps the first 64 KiB to themselves and, in S/370, the next 8 KiB to DATA, backwards. */
static void map_370(struct guest *guest)
{
	poke(guest, SEGMENTS, 8, (u64)(0xf0000000 | PAGES) << 32 | 0x10000000 | (PAGES + 64));
	for (unsigned int page = 0; page < 36; page++)
		poke(guest, PAGES + 2 * page, 2,
		     page < 32 ? page << 3 : (DATA >> 8) + (35 - page) * 8);
	guest->regs->crs[0] = CR0_2K_64K;
	guest->regs->crs[1] = SEGMENTS;
	guest->regs->psw_mask |= PSW_DAT;
}

static void map_390(struct guest *guest)
{
	poke(guest, SEGMENTS, 4, PAGES | 2);
	for (unsigned int page = 0; page < 48; page++)
		poke(guest, PAGES + 4 * page, 4, page << 12);
	guest->regs->crs[0] = CR0_ESA;
	guest->regs->crs[1] = SEGMENTS;
	guest->regs->psw_mask |= PSW_DAT;
}

TEST_F(cpu, small_pages)
{
	struct guest *guest = GUEST_OF(S370);

	map_370(guest);
	guest->regs->gprs[2] = 0x11223344;
	EXPECT_EQ(0, run_at(guest, STORE, 0x107fe));
	EXPECT_EQ(0x1122, peek(guest, DATA + 0x1ffe, 2));
	EXPECT_EQ(0x3344, peek(guest, DATA + 0x1000, 2));

	/* The page table has a length of two sixteenths. */
	EXPECT_EQ(PGM_PAGE_TRANSLATION, run_at(guest, LOAD, 0x12800));
	EXPECT_EQ(0x12800, peek(guest, LOW_SHORT_TEID, 4));
	EXPECT_EQ(0, run_at(guest, TEXT4(0xb1203000), 0x12800));
	EXPECT_EQ(3, guest->regs->cc);
	EXPECT_EQ(PAGES + 64 + 10, guest->regs->gprs[2]);

	guest->regs->gprs[4] = PAGES + 64;
	guest->regs->gprs[5] = 0x10800;
	EXPECT_EQ(0, run_text(guest, IPTE));
	EXPECT_EQ(PGM_PAGE_TRANSLATION, run_at(guest, LOAD, 0x10800));
	EXPECT_EQ(0, run_at(guest, LOAD, 0x10000));
}

TEST_F(cpu, code_runs_from_one_small_page_into_the_next)
{
	struct guest *guest = GUEST_OF(S370);

	/* LA 2,1(2) lies across the boundary. What follows its first half in storage is not it. */
	map_370(guest);
	poke(guest, DATA + 0x1ffa, 8, 0x4120200141202040);
	poke(guest, DATA + 0x1000, 4, 0x20010aff);
	for (unsigned int i = 1; i <= 3; i++) {
		EXPECT_EQ(0, run(guest, 0x107fa));
		EXPECT_EQ(2 * i, guest->regs->gprs[2]);
	}
	guest->regs->gprs[4] = PAGES + 64;
	guest->regs->gprs[5] = 0x10800;
	EXPECT_EQ(0, run_text(guest, IPTE));
	EXPECT_EQ(PGM_PAGE_TRANSLATION, run(guest, 0x107fa));
	EXPECT_EQ(0x107fe, guest->regs->psw_addr);
}

TEST_F(cpu, each_half_of_a_frame_has_its_key)
{
	const u64 ssk = TEXT2(0x0823), rrb = TEXT4(0xb2133000), iske = TEXT4(0xb2290023);
	struct guest *guest = GUEST_OF(S370);

	guest->regs->gprs[2] = 0x30;
	EXPECT_EQ(0, run_at(guest, ssk, DATA));
	guest->regs->psw_mask |= 3ULL << PSW_KEY_SHIFT;
	EXPECT_EQ(0, run_at(guest, STORE, DATA + 2044));
	EXPECT_EQ(PGM_PROTECTION, run_at(guest, STORE, DATA + 2045));
	EXPECT_EQ(0, run_at(guest, rrb, DATA + 2048));
	EXPECT_EQ(0, guest->regs->cc);
	EXPECT_EQ(0, run_at(guest, rrb, DATA));
	EXPECT_EQ(3, guest->regs->cc);

	EXPECT_EQ(0, run_at(guest, LOAD, DATA + 2048));
	EXPECT_EQ(0, run_at(guest, iske, DATA + 2048));
	EXPECT_EQ(0x36, guest->regs->gprs[2]);

	/* A new key takes effect although the TLB has the block. */
	EXPECT_EQ(0, run_at(guest, STORE, DATA));
	guest->regs->gprs[2] = 0x40;
	EXPECT_EQ(0, run_at(guest, ssk, DATA));
	EXPECT_EQ(PGM_PROTECTION, run_at(guest, STORE, DATA));
}

TEST_F(cpu, basic_control_psws_come_back_as_they_went_in)
{
	struct guest *guest = GUEST_OF(S370);

	for (unsigned int i = 0; i < 1000; i++) {
		u64 psw = any_bits();

		vmm_vcpu_load_psw(guest->vcpus[0], psw);
		ASSERT_EQ(psw & PSW_SHORT_FORMAT ? psw : psw & ~0xffffc0000000ULL,
			  vmm_vcpu_short_psw(guest->vcpus[0]));
	}
	/* An SVC's length is that of its EXECUTE. */
	vmm_vcpu_load_psw(guest->vcpus[0], 0xfe0400002a000000);
	EXPECT_EQ(SUPERVISOR_CALL(42), run_at(guest, TEXT4(0x44003000), AT_svc));
	EXPECT_EQ(0xfe04002aaa000000 + TEXT_ADDRESS + 4, peek(guest, 0x20, 8));
}

TEST_F(cpu, interval_timer)
{
	struct guest *guest = GUEST_OF(S370);

	/* It ends a wait, and a loop. */
	poke(guest, LOW_INTERVAL_TIMER, 4, 0x300);
	vmm_vcpu_load_psw(guest->vcpus[0], PSW_EXTERNAL | PSW_WAIT);
	EXPECT_EQ(EXTERNAL(EXT_INTERVAL_TIMER), run(guest, 0));
	EXPECT_GT(0, (s32)peek(guest, LOW_INTERVAL_TIMER, 4));
	poke(guest, LOW_INTERVAL_TIMER, 4, 0x300);
	guest->regs->psw_mask = PSW_EXTERNAL;
	EXPECT_EQ(EXTERNAL(EXT_INTERVAL_TIMER), run_at(guest, TEXT2(0x07f3), TEXT_ADDRESS));

	/* A disabled loop sees it turn negative. The condition waits, and comes with the key's. */
	poke(guest, LOW_INTERVAL_TIMER, 4, 0x100);
	poke(guest, DATA, 8, 0x9180005007830aff);
	guest->regs->psw_mask = 0;
	EXPECT_EQ(0, run_with(guest, DATA, 0, DATA));
	MUST(vmm_machine_interrupt(guest->machine,
				   &(struct vmm_irq){ .type = VMM_IRQ_INTERRUPT_KEY }));
	guest->regs->psw_mask = PSW_EXTERNAL;
	EXPECT_EQ(EXTERNAL(EXT_INTERVAL_TIMER | EXT_INTERRUPT_KEY), run(guest, AT_nothing));
	EXPECT_EQ(0, run(guest, AT_nothing));
}

TEST_F(cpu, space_switch_event_of_s370)
{
	struct guest *guest = GUEST_OF(S370);

	map_370(guest);
	poke(guest, TABLES, 4, TABLES + 0x100);
	poke(guest, TABLES + 0x110, 4, TABLES + 0x200);
	poke(guest, TABLES + 0x118, 4, SEGMENTS | STD_370_SPACE_SWITCH);
	poke(guest, TABLES + 0x200, 1, 0xff);
	guest->regs->crs[4] = 5;
	guest->regs->crs[5] = 0x80000000;
	guest->regs->crs[14] = ZA_BIT(44) | TABLES >> 12;
	guest->regs->gprs[2] = 1;
	EXPECT_EQ(PGM_SPECIFICATION, run_at(guest, TEXT4(0xb2280023), 0x80000000 | AT_nothing));
	EXPECT_EQ(PGM_SPACE_SWITCH, run_at(guest, TEXT4(0xb2280023), AT_nothing));
	EXPECT_EQ(AT_nothing, guest->regs->psw_addr);
	EXPECT_EQ(5, peek(guest, LOW_SHORT_TEID, 4));
	EXPECT_EQ(1, guest->regs->crs[4]);
}

TEST_F(cpu, each_architecture_has_its_own_instructions)
{
	static const struct {
		u64 text;
		unsigned int archs;
	} cases[] = {
		{ TEXT2(0x0920), ZA_IN_S370 }, /* ISK */
		{ TEXT2(0x0b00), ZA_FROM_XA }, /* BSM */
		{ TEXT4(0xa7280001), ZA_FROM_ESA390 }, /* LHI */
		{ TEXT4(0xb2480000), ZA_FROM_ESA390 }, /* PALB */
		{ TEXT4(0xb9040022), ZA_IN_Z }, /* LGR */
	};

	for (enum vmm_arch arch = VMM_ARCH_Z; arch <= VMM_ARCH_S370; arch++) {
		struct guest *guest = guest_of(&self->guest, variant->setting, arch);

		for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++)
			EXPECT_EQ(cases[i].archs & 1U << arch ? 0 : PGM_OPERATION,
				  run_text(guest, cases[i].text));
	}
}

TEST_F(cpu, xa_has_31_bits_and_no_access_registers)
{
	struct guest *guest = GUEST_OF(XA);

	map_390(guest);
	guest->regs->crs[0] |= CR0_SECONDARY_SPACE | CR0_ADDRESS_SPACE_FUNCTION;
	guest->regs->crs[7] = SEGMENTS;
	EXPECT_EQ(0, run_at(guest, TEXT2(0x0b03), 0x80000000 | (TEXT_ADDRESS + 2)));
	EXPECT_EQ(PGM_SEGMENT_TRANSLATION, run_at(guest, LOAD, 0x41020123));
	EXPECT_EQ(0x41020000, peek(guest, LOW_SHORT_TEID, 4));
	EXPECT_EQ(PGM_SPECIFICATION, run_text(guest, TEXT4(0xb2190200)));
	EXPECT_EQ(0, run_text(guest, TEXT4(0xb2190100)));

	EXPECT_EQ(0, run_at(guest, LOAD, DATA));
	guest->regs->gprs[4] = PAGES;
	guest->regs->gprs[5] = DATA;
	EXPECT_EQ(0, run_text(guest, IPTE));
	EXPECT_EQ(PGM_PAGE_TRANSLATION, run_at(guest, LOAD, DATA));
	EXPECT_EQ(0x80000000 | DATA, peek(guest, LOW_SHORT_TEID, 4));
}

TEST_F(cpu, the_prefix_area_is_one_page)
{
	struct guest *guest = GUEST_OF(ESA390);

	memcpy(guest->storage + DATA + 0x1000, guest->storage, ZA_PAGE_SIZE);
	poke(guest, 0x1800, 4, DATA + 0x1000);
	EXPECT_EQ(0, run_at(guest, TEXT4(0xb2103000), 0x1800));
	guest->regs->crs[0] |= CR0_LOW_ADDRESS_PROTECTION;
	guest->regs->gprs[2] = 7;
	EXPECT_EQ(0, run_at(guest, STORE, 0xffe));
	EXPECT_EQ(7, peek(guest, 0x1000, 2));
	EXPECT_EQ(0, run_at(guest, STORE, DATA + 0x1800));
	EXPECT_EQ(7, peek(guest, 0x800, 4));
}

static int set_architecture(struct guest *guest, u64 code)
{
	guest->regs->gprs[2] = 0;
	return run_at(guest, SIGP(0x12), code) ?: (int)guest->regs->gprs[2];
}

TEST_F(cpu, switch_to_z_and_back)
{
	const u64 lgr = TEXT4(0xb9040022), stfl = TEXT4(0xb2b10000);
	struct guest *guest = GUEST_OF(ESA390);

	EXPECT_EQ(0, run_text(guest, stfl));
	EXPECT_EQ(0xc0, peek(guest, LOW_FACILITY_LIST, 1) & 0xe0);
	EXPECT_EQ(0x100, set_architecture(guest, 0));
	EXPECT_EQ(0x100, set_architecture(guest, 3));
	MUST(vmm_vcpu_start(guest->vcpus[1]));
	EXPECT_EQ(0x200, set_architecture(guest, 1));
	MUST(vmm_vcpu_stop(guest->vcpus[1]));

	vmm_vcpu_regs(guest->vcpus[1])->prefix = DATA + 0x1000;
	for (unsigned int i = 0; i < 2; i++) {
		EXPECT_EQ(PGM_OPERATION, run_text(guest, lgr));
		EXPECT_EQ(0, set_architecture(guest, 1));
		EXPECT_EQ(VMM_ARCH_Z, vmm_vcpu_arch(guest->vcpus[1]));
		EXPECT_EQ(DATA, vmm_vcpu_regs(guest->vcpus[1])->prefix);
		EXPECT_EQ(0, run_text(guest, lgr));
		EXPECT_EQ(0, run_text(guest, stfl));
		EXPECT_EQ(0xe0, peek(guest, LOW_FACILITY_LIST, 1) & 0xe0);
		EXPECT_EQ(0, i ? vmm_vcpu_reset(guest->vcpus[0], VMM_RESET_INITIAL) :
				 set_architecture(guest, 0));
		EXPECT_EQ(VMM_ARCH_ESA390, vmm_vcpu_arch(guest->vcpus[0]));
	}
	EXPECT_EQ(0x2, set_architecture(GUEST_OF(XA), 1));
}

TEST_F(cpu, stored_status)
{
	struct guest *guest = GUEST_OF(S370);
	struct vmm_regs *other = vmm_vcpu_regs(guest->vcpus[1]);

	vmm_vcpu_load_psw(guest->vcpus[1], 0xa1340000159abcde);
	other->gprs[15] = 0x11223344;
	other->fprs[6] = 0x4142434445464748;
	other->clock_comparator = 0x0102030405060708;
	guest->regs->gprs[4] = 1;
	EXPECT_EQ(0, run_text(guest, SIGP(0x09)));
	EXPECT_EQ(0x0102030405060708, peek(guest, 224, 8));
	EXPECT_EQ(0xa1340000159abcde, peek(guest, 256, 8));
	EXPECT_EQ(0x4142434445464748, peek(guest, 376, 8));
	EXPECT_EQ(0x11223344, peek(guest, 444, 4));
	EXPECT_EQ(0xe0, peek(guest, 448, 4));
	EXPECT_EQ(0xffffffff, peek(guest, 456, 4));
}

TEST_F(cpu, the_monitor_chooses_the_identity_and_the_epoch)
{
	const u64 stck = TEXT4(0xb2053000), distance = 1ULL << 60;
	struct guest *guest = GUEST_OF(S370);

	guest->regs->cpu_id = 0xfd00000131580000;
	EXPECT_EQ(0, run_at(guest, TEXT4(0xb2023000), DATA));
	EXPECT_EQ(0xfd00000131580000, peek(guest, DATA, 8));
	EXPECT_EQ(0, run_at(guest, stck, DATA));
	guest->regs->tod_offset = -distance;
	EXPECT_EQ(0, run_at(guest, stck, DATA + 8));
	EXPECT_GT(distance / 1000, peek(guest, DATA + 8, 8) + distance - peek(guest, DATA, 8));
}

/* Those of the virtual-machine assist reach the monitor only if it asks for them. */
TEST_F(cpu, assisted_instructions)
{
	static const u64 texts[] = {
		TEXT4(0xb1203000), TEXT4(0xb6003000), TEXT4(0xb2133000), TEXT2(0x0923),
		TEXT2(0x0823),	   TEXT4(0xb20b0000), TEXT4(0xacff3000), TEXT4(0xad003000),
		TEXT4(0x80003000), TEXT4(0x82003008), TEXT4(0xb20a0000),
	};
	static const char *const names[] = { "lra",   "stctl", "rrb", "isk",  "ssk",  "ipk",
					     "stnsm", "stosm", "ssm", "lpsw", "spka", "svc" };
	struct guest *guest = GUEST_OF(S370);

	map_370(guest);
	poke(guest, 0x8008, 8, PSW_SHORT_FORMAT | AT_nothing);
	for (unsigned int i = 0; i < ARRAY_SIZE(texts); i++)
		EXPECT_EQ(0, run_at(guest, texts[i], 0x8000));
	for (unsigned int i = 0; i < ARRAY_SIZE(names); i++) {
		char name[32];

		snprintf(name, sizeof(name), "monitor.%s", names[i]);
		EXPECT_EQ(variant->setting.route == VMM_ROUTE_MONITOR, counter(guest, name) > 0);
	}
}

TEST_HARNESS_MAIN
