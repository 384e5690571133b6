// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "guest.h"

#define OPCODE_DIAGNOSE 0x83
#define DIAGNOSE_END 0xff /* its last byte */
#define OPCODE_SVC 0x0a
#define SVC_END 0xff

static const u8 code[] = {
#include "guest.bytes"
};

void must(int rc, const char *what)
{
	if (!rc)
		return;
	printf("# %s gave %d\n", what, rc);
	exit(EXIT_FAILURE);
}

u64 peek(const struct guest *guest, u64 addr, unsigned int len)
{
	u64 value = 0;

	for (unsigned int i = 0; i < len; i++)
		value = value << 8 | guest->storage[addr + i];
	return value;
}

void poke(struct guest *guest, u64 addr, unsigned int len, u64 value)
{
	for (unsigned int i = len; i--; value >>= 8)
		guest->storage[addr + i] = (u8)value;
}

void keep_bits(struct guest *guest, u64 addr, unsigned int len, u64 bits)
{
	poke(guest, addr, len, peek(guest, addr, len) & bits);
}

static void set_new_psw(struct guest *guest, unsigned int old_psw, u64 label)
{
	poke(guest, SHORT_NEW_PSW(old_psw), 8, PSW_SHORT_FORMAT | label);
	poke(guest, old_psw + LOW_NEW_PSW_OFFSET, 8, PSW_64);
	poke(guest, old_psw + LOW_NEW_PSW_OFFSET + 8, 8, label);
}

void guest_create_empty(struct guest *guest, struct setting setting, unsigned int cpus)
{
	const char *backend = getenv("ZASSIST_BACKEND");
	struct vmm_config config = {
		.size = sizeof(config),
		.storage = mmap(NULL, GUEST_SIZE, PROT_READ | PROT_WRITE,
				MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
		.storage_size = GUEST_SIZE,
		.backend = backend && !strcmp(backend, "module") ? VMM_BACKEND_MODULE :
								   VMM_BACKEND_EMBEDDED,
		.arch = setting.arch,
		.engine = setting.engine,
		.translate_after = setting.translate_after,
		.shadow = VMM_SHADOW_WINDOWS,
	};

	MUST(config.storage == MAP_FAILED);
	guest->storage = config.storage;
	MUST(vmm_machine_create(&config, &guest->machine));
	MUST(vmm_machine_set_route(guest->machine, VMM_ALL_OPCODES, setting.route));
	for (unsigned int i = 0; i < cpus; i++)
		MUST(vmm_vcpu_create(guest->machine, i, &guest->vcpus[i]));
	guest->regs = vmm_vcpu_regs(guest->vcpus[0]);
	guest->regs->psw_mask = setting.arch == VMM_ARCH_Z ? PSW_64 : 0;
	MUST(vmm_vcpu_start(guest->vcpus[0]));
}

void guest_create(struct guest *guest, struct setting setting, unsigned int cpus)
{
	guest_create_empty(guest, setting, cpus);
	memcpy(guest->storage + AT_start, code, sizeof(code));
	set_new_psw(guest, LOW_EXTERNAL_OLD_PSW, AT_external);
	set_new_psw(guest, LOW_SVC_OLD_PSW, AT_supervisor_call);
	set_new_psw(guest, LOW_PROGRAM_OLD_PSW, AT_program);
	set_new_psw(guest, LOW_IO_OLD_PSW, AT_io);
}

void guest_destroy(struct guest *guest)
{
	vmm_machine_destroy(guest->machine);
	munmap(guest->storage, GUEST_SIZE);
}

enum vmm_exit_reason run_cpu(struct vmm_vcpu *vcpu)
{
	for (;;) {
		struct vmm_exit exit;

		MUST(vmm_vcpu_run(vcpu, &exit));
		if (exit.reason != VMM_EXIT_INSTRUCTION ||
		    (exit.text[0] == OPCODE_DIAGNOSE && exit.text[3] == DIAGNOSE_END))
			return exit.reason;
		MUST(vmm_vcpu_emulate(vcpu));
	}
}

static int resume_from(struct guest *guest, unsigned int old_psw, int result)
{
	struct vmm_regs *regs = guest->regs;
	u64 mask = peek(guest, regs->prefix + old_psw, 8);

	if (vmm_vcpu_arch(guest->vcpus[0]) != VMM_ARCH_Z) {
		vmm_vcpu_load_psw(guest->vcpus[0],
				  peek(guest, regs->prefix + SHORT_OLD_PSW(old_psw), 8));
		return result;
	}
	regs->psw_mask = mask & ~PSW_CC;
	regs->cc = (mask & PSW_CC) >> PSW_CC_SHIFT;
	regs->psw_addr = peek(guest, regs->prefix + old_psw + 8, 8);
	return result;
}

static int interruption_code(const struct guest *guest, unsigned int old_psw, unsigned int word)
{
	u64 psw = peek(guest, guest->regs->prefix + SHORT_OLD_PSW(old_psw), 8);

	if (vmm_vcpu_arch(guest->vcpus[0]) == VMM_ARCH_S370 && !(psw & PSW_SHORT_FORMAT))
		return (u16)(psw >> 32);
	return (int)peek(guest, guest->regs->prefix + word + 2, 2);
}

int run(struct guest *guest, u64 label)
{
	int svc;

	guest->regs->psw_addr = label;
	MUST(run_cpu(guest->vcpus[0]) != VMM_EXIT_INSTRUCTION);
	switch (guest->regs->psw_addr - 4) {
	case AT_external:
		return resume_from(guest, LOW_EXTERNAL_OLD_PSW,
				   EXTERNAL(interruption_code(guest, LOW_EXTERNAL_OLD_PSW,
							      LOW_EXTERNAL_CODE)));
	case AT_program:
		return resume_from(guest, LOW_PROGRAM_OLD_PSW,
				   interruption_code(guest, LOW_PROGRAM_OLD_PSW, LOW_PROGRAM_CODE));
	case AT_io:
		return resume_from(guest, LOW_IO_OLD_PSW, IO_INTERRUPTION);
	default:
		svc = interruption_code(guest, LOW_SVC_OLD_PSW, LOW_SVC_CODE);
		return resume_from(guest, LOW_SVC_OLD_PSW,
				   svc == SVC_END ? 0 : SUPERVISOR_CALL(svc));
	}
}

int run_with(struct guest *guest, u64 label, u64 r2, u64 r3)
{
	guest->regs->gprs[2] = r2;
	guest->regs->gprs[3] = r3;
	return run(guest, label);
}

int run_text(struct guest *guest, u64 text)
{
	unsigned int len = text >> 62 == 0 ? 2 : text >> 62 == 3 ? 6 : 4;

	poke(guest, TEXT_ADDRESS, 8, text | TEXT2(OPCODE_SVC << 8 | SVC_END) >> 8 * len);
	MUST(vmm_machine_stored(guest->machine, TEXT_ADDRESS, 8));
	return run(guest, TEXT_ADDRESS);
}

struct sum {
	const char *suffix;
	u64 value;
};

static void add_counter(void *context, const char *name, uint64_t value)
{
	struct sum *sum = context;
	size_t len = strlen(name), wanted = strlen(sum->suffix);

	if (len >= wanted && !strcmp(name + len - wanted, sum->suffix))
		sum->value += value;
}

u64 counter(struct guest *guest, const char *suffix)
{
	struct sum sum = { .suffix = suffix };

	MUST(vmm_machine_stats(guest->machine, add_counter, &sum));
	return sum.value;
}

u64 any_bits(void)
{
	static bool seeded;

	if (!seeded) {
		const char *seed = getenv("ZASSIST_SEED");

		srand48(seed ? strtol(seed, NULL, 0) : 1);
		seeded = true;
	}
	return (u64)mrand48() << 32 | (u32)mrand48();
}

unsigned int any_below(unsigned int limit)
{
	return (any_bits() >> 32) * limit >> 32;
}
