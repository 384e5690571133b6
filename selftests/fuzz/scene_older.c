// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "core/older.h"
#include "scene.h"

static const struct format *take_format(enum vmm_arch arch)
{
	if (arch == VMM_ARCH_S370)
		return &formats[take_below(NR_370_FORMATS)];
	return &formats[NR_370_FORMATS + (arch != VMM_ARCH_XA && !once_in(4))];
}

static void set(struct guest *guest)
{
	const struct format *format = take_format(vmm_vcpu_arch(guest->vcpus[0]));
	struct vmm_regs *regs = guest->regs;
	struct subject subject = { 0 };

	for (size_t r = 1; r < ARRAY_SIZE(subject.roles); r++)
		subject.roles[r] = once_in(3) ? ALIGNED : take_below(RESUMPTION + 1);
	memset(guest->storage + OLD_CASES, 0, 2 * OLD_CASE_SIZE);
	make_case(guest, OLD_CASES, format, &subject);
	memcpy(guest->storage + OLD_WORLD, guest->storage + template_of(format), OLD_WORLD_SIZE);
	for (u64 patch = OLD_CASES + OLD_PATCHES; peek(guest, patch, 4); patch += 12)
		poke(guest, peek(guest, patch, 4), 8, peek(guest, patch + 4, 8));
	for (u64 page = 0; page < OLD_DATA_SIZE / ZA_PAGE_SIZE; page++)
		execute(guest, SET_KEY, peek(guest, OLD_CASES + OLD_KEYS + page, 1),
			OLD_DATA + page * ZA_PAGE_SIZE);
	for (u64 r = 0; r < 16; r++) {
		regs->gprs[r] = peek(guest, OLD_CASES + OLD_GPRS + 4 * r, 4);
		regs->crs[r] = peek(guest, OLD_CASES + OLD_CRS + 4 * r, 4);
		regs->acrs[r] = peek(guest, OLD_CASES + OLD_ACRS + 4 * r, 4);
	}
	vmm_vcpu_load_psw(guest->vcpus[0], peek(guest, OLD_CASES + OLD_PSW, 8));
}

const struct scene older_scene = { build_templates, set, OLD_WORLD, OLD_WORLD_SIZE, INSTRUCTION };
