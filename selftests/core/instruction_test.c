// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Known results, chiefly of what hercules_test cannot compare: Hercules 3.13 has no enhanced DAT. */
#include "fixture.h"

#define DATA 0x10000
#define SEGMENTS 0x20000
#define PAGES 0x21000
#define MEGABYTE 0x100000

static u64 key_of(struct guest *guest, u64 addr)
{
	MUST(run_with(guest, AT_iske, 0, addr));
	return guest->regs->gprs[2];
}

/* The first megabyte by pages and the second as one, each at its own address. */
static void turn_dat_on(struct guest *guest)
{
	poke(guest, SEGMENTS, 8, PAGES);
	poke(guest, SEGMENTS + 8, 8, MEGABYTE | 0x400);
	poke(guest, SEGMENTS + 16, 8, 0x20);
	for (u64 page = 0; page < 256; page++)
		poke(guest, PAGES + 8 * page, 8, page << ZA_PAGE_SHIFT);
	guest->regs->crs[0] |= CR0_ENHANCED_DAT;
	guest->regs->crs[CR_PRIMARY] = guest->regs->crs[CR_HOME] = SEGMENTS;
	guest->regs->psw_mask |= PSW_DAT;
}

TEST_F(cpu, routes_are_counted)
{
	struct guest *guest = &self->guest;
	enum vmm_route route = variant->setting.route;

	MUST(run_with(guest, AT_stap, 0, DATA));
	MUST(run(guest, AT_ptlb));
	EXPECT_EQ((u64)(route == VMM_ROUTE_DIRECT), counter(guest, "direct.stap"));
	EXPECT_EQ((u64)(route == VMM_ROUTE_ASSIST), counter(guest, ".assist.stap"));
	EXPECT_EQ((u64)(route == VMM_ROUTE_MONITOR), counter(guest, ".monitor.stap"));
	EXPECT_EQ((u64)(route != VMM_ROUTE_MONITOR), counter(guest, ".assist.ptlb"));

	MUST(vmm_machine_set_route(guest->machine, 0xb212, VMM_ROUTE_MONITOR));
	MUST(run_with(guest, AT_stap, 0, DATA));
	EXPECT_EQ(1U + (route == VMM_ROUTE_MONITOR), counter(guest, ".monitor.stap"));
	EXPECT_EQ(-EINVAL, vmm_machine_set_route(guest->machine, 0x1a00, VMM_ROUTE_MONITOR));
}

TEST_F(cpu, the_problem_state_is_refused)
{
	static const u64 labels[] = { AT_sck,	AT_sckpf, AT_sckc, AT_stckc, AT_spt,   AT_stpt,
				      AT_stap,	AT_stidp, AT_stfl, AT_spx,   AT_stpx,  AT_sigp,
				      AT_yield, AT_rrbm,  AT_pfmf, AT_tb,    AT_lptea, AT_idte,
				      AT_ptlb,	AT_cspg,  AT_tpi,  AT_stsch, AT_msch,  AT_ssch,
				      AT_stcrw, AT_stcps, AT_sal,  AT_rchp,  AT_schm,  AT_chsc };
	struct guest *guest = &self->guest;

	guest->regs->psw_mask |= PSW_PROBLEM;
	for (unsigned int i = 0; i < ARRAY_SIZE(labels); i++)
		EXPECT_EQ(PGM_PRIVILEGED_OPERATION, run_with(guest, labels[i], 0, DATA));
}

TEST_F(cpu, diagnose)
{
	EXPECT_EQ(0, run(&self->guest, AT_yield));
	EXPECT_EQ(PGM_SPECIFICATION, run(&self->guest, AT_unknown_diag));
}

TEST_F(cpu, identity)
{
	struct guest *guest = &self->guest;

	EXPECT_EQ(0, run_with(guest, AT_stidp, 0, DATA));
	EXPECT_EQ(0x2817U, peek(guest, DATA + 4, 2));
	EXPECT_EQ(PGM_SPECIFICATION, run_with(guest, AT_stidp, 0, DATA + 4));

	poke(guest, DATA + 8, 8, 1);
	EXPECT_EQ(0, run_with(guest, AT_stfle, 0, DATA));
	EXPECT_EQ(3U, guest->regs->cc);
	EXPECT_EQ(1U, peek(guest, DATA + 8, 8));
	EXPECT_EQ(0, run_with(guest, AT_stfle, 0, DATA));
	EXPECT_EQ(0U, guest->regs->cc);
	EXPECT_EQ(0, run(guest, AT_stfl));
	EXPECT_EQ(peek(guest, DATA, 4), peek(guest, LOW_FACILITY_LIST, 4));
	/* The message-security assist, but no decimal floating point, transactions or vectors. */
	EXPECT_EQ(ZA_BIT(17),
		  peek(guest, DATA, 8) & (ZA_BIT(17) | ZA_BIT(37) | ZA_BIT(42) | ZA_BIT(50)));
	EXPECT_EQ(0U, peek(guest, DATA + 16, 8) & ZA_BIT(1));

	turn_dat_on(guest);
	guest->regs->crs[3] = 0x1111111122223333;
	guest->regs->crs[4] = 0x4444444455556666;
	EXPECT_EQ(0, run(guest, AT_esair));
	EXPECT_EQ(0x1111111100003333U, guest->regs->gprs[2]);
	EXPECT_EQ(0, run(guest, AT_epair));
	EXPECT_EQ(0x4444444400006666U, guest->regs->gprs[2]);
}

TEST_F(cpu, prefixing_swaps_two_areas)
{
	struct guest *guest = &self->guest;
	const u64 prefix = 0x40000;

	memcpy(guest->storage + prefix, guest->storage, ZA_PREFIX_SIZE);
	EXPECT_EQ(0, run_with(guest, AT_store, 1, 0x1800));
	poke(guest, DATA, 4, GUEST_SIZE);
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_spx, 0, DATA));
	poke(guest, DATA, 4, 0x80001fff | prefix);
	EXPECT_EQ(0, run_with(guest, AT_spx, 0, DATA));
	EXPECT_EQ(0, run_with(guest, AT_stpx, 0, DATA));
	EXPECT_EQ(prefix, peek(guest, DATA, 4));
	EXPECT_EQ(0, run_with(guest, AT_store, 2, 0x1800));
	EXPECT_EQ(2U, peek(guest, prefix + 0x1800, 8));
	EXPECT_EQ(0, run_with(guest, AT_load, 0, prefix + 0x1800));
	EXPECT_EQ(1U, guest->regs->gprs[2]);

	/* A large page has absolute addresses. */
	turn_dat_on(guest);
	poke(guest, SEGMENTS + 8, 8, 0x400);
	EXPECT_EQ(0, run_with(guest, AT_load, 0, MEGABYTE + 0x1800));
	EXPECT_EQ(1U, guest->regs->gprs[2]);
}

TEST_F(cpu, conditional_and_multiple_key_setting)
{
	struct guest *guest = &self->guest;

	EXPECT_EQ(0, run_with(guest, AT_sske, 0x37, DATA));
	EXPECT_EQ(0x36U, key_of(guest, DATA));
	EXPECT_EQ(0, run_with(guest, AT_sske_unless_recorded, 0x30, DATA));
	EXPECT_EQ(0U, guest->regs->cc);
	EXPECT_EQ(0x3630U, guest->regs->gprs[2]);
	EXPECT_EQ(0, run_with(guest, AT_sske_unless_recorded, 0x48, DATA));
	EXPECT_EQ(1U, guest->regs->cc);
	EXPECT_EQ(0x48U, key_of(guest, DATA));

	EXPECT_EQ(0, run_with(guest, AT_sske_multiple, 0x54, 2 * MEGABYTE - 0x2000 + 5));
	EXPECT_EQ(2 * MEGABYTE + 5U, guest->regs->gprs[3]);
	EXPECT_EQ(0U, key_of(guest, 2 * MEGABYTE - 0x3000) | key_of(guest, 2 * MEGABYTE));
	EXPECT_EQ(0, run_with(guest, AT_rrbm, 0, 2 * MEGABYTE - 1));
	EXPECT_EQ(3U, guest->regs->gprs[2]);
	EXPECT_EQ(0x50U, key_of(guest, 2 * MEGABYTE - 1));
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_rrbm, 0, GUEST_SIZE));
}

TEST_F(cpu, frames_are_cleared)
{
	struct guest *guest = &self->guest;

	memset(guest->storage + MEGABYTE, 0xff, MEGABYTE + 8);
	EXPECT_EQ(0, run_with(guest, AT_pfmf, 0x31060, MEGABYTE + 0x1000));
	EXPECT_EQ(2U * MEGABYTE, guest->regs->gprs[3]);
	EXPECT_EQ(0xff00U, peek(guest, MEGABYTE + 0xfff, 2));
	EXPECT_EQ(0x00ffU, peek(guest, 2 * MEGABYTE - 1, 2));
	EXPECT_EQ(0x60U, key_of(guest, MEGABYTE + 0x1000));
	EXPECT_EQ(PGM_SPECIFICATION, run_with(guest, AT_pfmf, 0x12000, MEGABYTE));

	EXPECT_EQ(0, run_with(guest, AT_tb, 0, MEGABYTE + 9));
	EXPECT_EQ(0U, peek(guest, MEGABYTE, 8));
	guest->regs->crs[0] = CR0_LOW_ADDRESS_PROTECTION;
	EXPECT_EQ(PGM_PROTECTION, run_with(guest, AT_tb, 0, 0x1800));
	EXPECT_EQ(PGM_PROTECTION, run_with(guest, AT_pfmf, 0x10000, 0x1800));
}

TEST_F(cpu, nothing_reaches_absent_storage)
{
	static const u32 snippets[] = { AT_load, AT_sturg, AT_iske, AT_sske, AT_rrbm, AT_tb };
	const u64 gap = 4 * MEGABYTE;
	struct guest *guest = &self->guest;

	MUST(vmm_machine_restrict(guest->machine, gap, MEGABYTE, VMM_RESTRICT_ALL));
	for (size_t i = 0; i < ARRAY_SIZE(snippets); i++) {
		EXPECT_EQ(PGM_ADDRESSING, run_with(guest, snippets[i], 0, gap));
		EXPECT_EQ(0, run_with(guest, snippets[i], 0, gap + MEGABYTE));
	}
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_pfmf, 0x11000, gap));
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_ipte, gap, 0));
	poke(guest, DATA, 4, gap);
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_spx, 0, DATA));
	guest->regs->crs[CR_PRIMARY] = gap;
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_lrag, 0, 0));
	EXPECT_EQ(PGM_ADDRESSING, vmm_vcpu_check(guest->vcpus[0], gap - 1, VMM_REAL, 2, 0));
}

TEST_F(cpu, no_instruction_changes_read_only_storage)
{
	static const u32 snippets[] = { AT_store, AT_sturg, AT_pfmf, AT_tb, AT_ipte, AT_idte };
	const u64 area = 4 * MEGABYTE, clear_frame = 0x10000;
	struct guest *guest = &self->guest;

	MUST(vmm_machine_restrict(guest->machine, area, MEGABYTE, VMM_RESTRICT_STORES));
	for (size_t i = 0; i < ARRAY_SIZE(snippets); i++) {
		bool is_table = snippets[i] == AT_ipte || snippets[i] == AT_idte;
		u64 page = area + i * ZA_PAGE_SIZE;

		poke(guest, page, 8, 0x100);
		EXPECT_EQ(PGM_PROTECTION, is_table ?
						  run_with(guest, snippets[i], page, 0) :
						  run_with(guest, snippets[i], clear_frame, page));
		EXPECT_EQ(page | TEID_STORE | TEID_DAT_PROTECTION, peek(guest, LOW_TEID, 8));
		EXPECT_EQ(0x100U, peek(guest, page, 8));
	}
	EXPECT_EQ(0, vmm_vcpu_check(guest->vcpus[0], area - 1, VMM_REAL, 2, 0));
	EXPECT_EQ(PGM_PROTECTION, vmm_vcpu_check(guest->vcpus[0], area - 1, VMM_REAL, 2, 1));
}

TEST_F(cpu, table_entries_are_found)
{
	struct guest *guest = &self->guest;
	static const struct {
		u64 addr, result;
		unsigned int cc;
	} cases[] = {
		{ 0x5000, PAGES + 8 * 5, 0 },	    { MEGABYTE, SEGMENTS + 8, 2 },
		{ 2 * MEGABYTE, SEGMENTS + 16, 2 }, { 512 * MEGABYTE, PGM_SEGMENT_TRANSLATION, 3 },
		{ 1ULL << 31, PGM_ASCE_TYPE, 3 },
	};

	turn_dat_on(guest);
	for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(0, run_with(guest, AT_lptea, 0, cases[i].addr));
		EXPECT_EQ(cases[i].result, guest->regs->gprs[2]);
		EXPECT_EQ(cases[i].cc, guest->regs->cc);
	}
	EXPECT_EQ(0, run_with(guest, AT_lrag, 0, MEGABYTE + 0x12345));
	EXPECT_EQ(MEGABYTE + 0x12345U, guest->regs->gprs[2]);
}

TEST_F(cpu, invalidation_stays_inside_its_table_and_storage)
{
	struct guest *guest = &self->guest;

	guest->regs->gprs[4] = 1;
	EXPECT_EQ(PGM_SPECIFICATION, run_with(guest, AT_ipte_range, PAGES, 0xff000));
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_ipte, GUEST_SIZE, 0));
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_ipte, ~0ULL, ~0ULL));
	EXPECT_EQ(PGM_ADDRESSING, run_with(guest, AT_idte, GUEST_SIZE - 0x1000, 0x7ff));
	EXPECT_EQ(0x20U, peek(guest, GUEST_SIZE - 8, 8));
	EXPECT_EQ(PGM_SPECIFICATION, run_with(guest, AT_idte, SEGMENTS, 0x1000));
}

TEST_F(cpu, a_keyed_move_goes_a_byte_at_a_time)
{
	struct guest *guest = &self->guest;

	poke(guest, DATA - 2, 2, 0x0102);
	guest->regs->gprs[4] = 7;
	EXPECT_EQ(0, run_with(guest, AT_mvck, DATA, DATA - 2));
	EXPECT_EQ(0x0102010201020100U, peek(guest, DATA, 8));
}

TEST_F(cpu, mvcos_uses_access_registers)
{
	struct guest *guest = &self->guest;

	turn_dat_on(guest);
	guest->regs->crs[CR_SECONDARY] = ASCE_REAL_SPACE;
	guest->regs->acrs[3] = 1;
	guest->regs->gprs[0] = 0x41;
	guest->regs->gprs[4] = 8;
	poke(guest, 2 * MEGABYTE, 8, 99);
	EXPECT_EQ(0, run_with(guest, AT_mvcos, DATA, 2 * MEGABYTE));
	EXPECT_EQ(99U, peek(guest, DATA, 8));
	guest->regs->acrs[3] = 0;
	EXPECT_EQ(PGM_SEGMENT_TRANSLATION, run_with(guest, AT_mvcos, DATA, 2 * MEGABYTE));
	EXPECT_EQ(2 * MEGABYTE | TEID_FETCH | ZA_SPACE_ACCESS_REGISTER, peek(guest, LOW_TEID, 8));
	EXPECT_EQ(3U, peek(guest, LOW_ACCESS_ID, 1));
}

TEST_F(cpu, code_that_the_core_stores_over_is_seen)
{
	struct guest *guest = &self->guest;

	poke(guest, DATA, 8, 0xc0210000000107fe); /* LGFI 2,1; BR 14 */
	for (u64 value = 1; value < 5; value++) {
		EXPECT_EQ(0, run_with(guest, AT_call, 0, DATA));
		EXPECT_EQ(value, guest->regs->gprs[2]);
		EXPECT_EQ(0, run_with(guest, AT_sturg, peek(guest, DATA, 8) + 0x10000, DATA));
	}
}

TEST_F(cpu, a_trap_knows_that_it_was_executed)
{
	struct guest *guest = &self->guest;
	const u64 block = DATA + 0x100, save_area = DATA + 0x200;

	turn_dat_on(guest);
	guest->regs->crs[2] = DATA;
	poke(guest, DATA + 44, 4, block | 1);
	poke(guest, block, 4, 0x40000);
	poke(guest, block + 12, 4, save_area);
	poke(guest, block + 20, 4, AT_nothing);
	EXPECT_EQ(0, run_with(guest, AT_executed_trap4, 0, AT_trap4));
	EXPECT_EQ(0xc0040000U, peek(guest, save_area, 4));
	EXPECT_EQ(AT_executed_trap4 + 4, peek(guest, save_area + 24, 8));
	EXPECT_EQ(0, run(guest, AT_trap4));
	EXPECT_EQ(0x40040000U, peek(guest, save_area, 4));
}

TEST_F(cpu, the_channel_subsystem_is_empty)
{
	static const u64 labels[] = { AT_stsch, AT_msch, AT_ssch };
	struct guest *guest = &self->guest;

	for (unsigned int i = 0; i < ARRAY_SIZE(labels); i++) {
		guest->regs->gprs[1] = 0;
		EXPECT_EQ(PGM_OPERAND, run_with(guest, labels[i], 0, DATA));
		guest->regs->gprs[1] = 0x10000;
		EXPECT_EQ(0, run_with(guest, labels[i], 0, DATA));
		EXPECT_EQ(3U, guest->regs->cc);
	}
	EXPECT_EQ(0, run(guest, AT_sal));
	EXPECT_EQ(PGM_OPERAND, run(guest, AT_rchp));
	EXPECT_EQ(PGM_OPERAND, run(guest, AT_schm));

	memset(guest->storage + DATA, 0xff, ZA_PAGE_SIZE);
	EXPECT_EQ(PGM_OPERAND, run_with(guest, AT_msch, 0, DATA));
	EXPECT_EQ(PGM_OPERAND, run_with(guest, AT_ssch, 0, DATA));
	EXPECT_EQ(PGM_OPERAND, run_with(guest, AT_chsc, 0, DATA));
	EXPECT_EQ(0, run_with(guest, AT_stcrw, 0, DATA));
	EXPECT_EQ(1U, guest->regs->cc);
	EXPECT_EQ(0xffffffffU, peek(guest, DATA, 8));
	EXPECT_EQ(0, run_with(guest, AT_stcps, 0, DATA));
	EXPECT_EQ(0xffU, peek(guest, DATA + 31, 2));

	poke(guest, DATA, 4, 0x00100010);
	EXPECT_EQ(0, run_with(guest, AT_chsc, 0, DATA));
	EXPECT_EQ(0x0ff00001U, peek(guest, DATA + 16, 4));
	EXPECT_EQ(0U, peek(guest, DATA + ZA_PAGE_SIZE - 8, 8));
	poke(guest, DATA, 4, 0x04000031);
	EXPECT_EQ(0, run_with(guest, AT_chsc, 0, DATA));
	EXPECT_EQ(0x00080004U, peek(guest, DATA + 0x400, 4));
}

TEST_HARNESS_MAIN
