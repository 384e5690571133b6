// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "core/world.h"
#include "scene.h"

static void set(struct guest *guest)
{
	struct vmm_regs *regs = guest->regs;
	struct subject subject = { 0 };

	for (size_t r = 1; r < ARRAY_SIZE(subject.roles); r++)
		subject.roles[r] = once_in(3) ? ALIGNED : take_below(RESUMPTION + 1);
	memset(guest->storage + CASES, 0, CASE_SIZE);
	world_make_case(guest, CASES, &subject);
	memcpy(guest->storage + WORLD, guest->storage + TEMPLATE, WORLD_SIZE);
	for (u64 patch = CASES + CASE_PATCHES; peek(guest, patch, 8); patch += 16)
		poke(guest, peek(guest, patch, 8), 8, peek(guest, patch + 8, 8));
	for (u64 page = 0; page < NR_DATA_PAGES; page++)
		execute(guest, SET_KEY, peek(guest, CASES + CASE_KEYS + page, 1),
			DATA_PAGES + page * ZA_PAGE_SIZE);
	for (u64 r = 0; r < 16; r++) {
		regs->gprs[r] = peek(guest, CASES + CASE_GPRS + 8 * r, 8);
		regs->crs[r] = peek(guest, CASES + CASE_CRS + 8 * r, 8);
		regs->acrs[r] = peek(guest, CASES + CASE_ACRS + 4 * r, 4);
	}
	regs->psw_mask = peek(guest, CASES + CASE_PSW, 8) & ~PSW_CC;
	regs->psw_addr = INSTRUCTION;
}

const struct scene z_scene = { world_build, set, WORLD, WORLD_SIZE, INSTRUCTION };
