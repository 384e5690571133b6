// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The target "cpu": instruction streams among damaged tables, on both engines and every route. */
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/intercept.h"
#include "cpu/insn.h"
#include "scene.h"

/* Translated code is beyond the sanitizer's sight, so storage has this much of nothing around it. */
#define MOAT (1ULL << 33)
#define SLICE_US 4000
#define MAX_CASES 16
#define MAX_INSTRUCTIONS 12
#define OPERAND_REGISTERS 6 /* a scene gives these their meanings */
#define BRANCH_ON_COUNT 0xa7e60000U /* in register 14 */
#define NR_CPUS 2

struct trial {
	struct guest guest;
	const struct scene *scene;
	int work; /* of subchannel 0, whose commands stay in hand */
};

static u8 *map_storage(void)
{
	u8 *area = mmap(NULL, SCENE_STORAGE + 2 * MOAT, PROT_NONE,
			MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	CHECK(area != MAP_FAILED && !mprotect(area + MOAT, SCENE_STORAGE, PROT_READ | PROT_WRITE));
	return area + MOAT;
}

static u8 *storage, *templates[2];

static void prepare(void)
{
	storage = map_storage();
	for (int z = 0; z < 2; z++) {
		templates[z] = map_storage();
		(z ? &z_scene : &older_scene)->build(&(struct guest){ .storage = templates[z] });
	}
}

static void end_wait(void *vcpu, int waiting)
{
	if (waiting)
		vmm_vcpu_kick(vcpu);
}

static void begin(struct trial *trial, enum vmm_arch arch)
{
	struct guest *guest = &trial->guest;
	struct vmm_config config = { .size = sizeof(config),
				     .storage = storage,
				     .storage_size = SCENE_STORAGE,
				     .arch = arch,
				     .backend = VMM_BACKEND_EMBEDDED,
				     .code_cache_size = 1 << 20 };
	unsigned int haste;

	config.engine = take_below(2);
	haste = take_below(4);
	config.translate_after = 1 + (haste == 3);
	setenv("ZASSIST_TRACE_AFTER", haste == 2 ? "1" : "0", true);
	config.invalidation = once_in(8);
	*trial = (struct trial){ .guest.storage = storage,
				 .scene = arch == VMM_ARCH_Z ? &z_scene : &older_scene,
				 .work = eventfd(0, 0) };
	memcpy(storage, templates[arch == VMM_ARCH_Z], SCENE_STORAGE);
	CHECK(!vmm_machine_create(&config, &guest->machine));
	for (unsigned int i = 0; i < NR_CPUS; i++) {
		CHECK(!vmm_vcpu_create(guest->machine, i, &guest->vcpus[i]));
		vmm_vcpu_watch_waits(guest->vcpus[i], end_wait, guest->vcpus[i]);
	}
	guest->regs = vmm_vcpu_regs(guest->vcpus[0]);
	CHECK(!vmm_machine_set_route(guest->machine, VMM_ALL_OPCODES, take_below(3)));
	CHECK(!vmm_subchannel_attach(guest->machine, 0, 0, trial->work, once_in(2)));
}

static void end(struct trial *trial)
{
	vmm_machine_destroy(trial->guest.machine);
	close(trial->work);
}

/* Where the rest of the opcode is, after the first byte. */
static u64 opcode_extension(u8 first)
{
	if (!first)
		return 0;
	if (strchr("\x01\xb2\xb3\xb9\xe5", first))
		return TEXT2(0xff);
	if (strchr("\xa5\xa7\xc0\xc2\xc4\xc6\xc8\xcc", first))
		return TEXT2(0x0f);
	return strchr("\xe3\xeb\xec\xed", first) ? TEXT6(0xff) : 0;
}

static u64 take_opcode(unsigned int privileged_of_4)
{
	u64 opcode;

	if (take_below(4) >= privileged_of_4)
		return insn_opcode_bits(&insn_table[1 + take_below(NR_OPS - 1)]);
	opcode = za_row_opcode(take_below(ZA_NR_ROWS));
	if (opcode_extension(opcode >> 8) == TEXT6(0xff))
		return TEXT2(opcode & 0xff00) | TEXT6(opcode & 0xff);
	return TEXT2(opcode);
}

/* Most often a register that the scene has set in each place for one, and no displacement. */
static u64 take_fields(u8 first)
{
	u64 fields = 0;

	if (once_in(6))
		return TEXT6(take(5));
	for (unsigned int i = 0; i < 3; i++) {
		u64 pair = take_below(OPERAND_REGISTERS) << 4;

		pair |= take_below(OPERAND_REGISTERS);
		if (i == 0)
			fields |= TEXT2(pair & (once_in(2) ? 0xf0 : 0xff));
		else if (i == 1 &&
			 (first == 0xb3 || first == 0xb9 || (first == 0xb2 && once_in(2))))
			fields |= TEXT4(pair);
		else
			fields |= (pair & 0xf0) << (56 - 16 * i);
	}
	return fields;
}

static u64 take_instruction(unsigned int privileged_of_4)
{
	u64 opcode = take_opcode(privileged_of_4);
	u8 first = opcode >> 56;

	return opcode | (take_fields(first) & ~opcode_extension(first));
}

/* The instruction that the scene ends each stream with is SUPERVISOR CALL. */
static void write_stream(struct guest *guest, u64 addr)
{
	unsigned int privileged_of_4 = take_below(5), count = 1 + take_below(MAX_INSTRUCTIONS);
	u64 at = addr;

	while (count--) {
		u64 text = take_instruction(privileged_of_4);
		unsigned int len = insn_length(text >> 56);

		poke(guest, at, len, text >> (64 - 8 * len));
		at += len;
	}
	guest->regs->gprs[14] = 3;
	poke(guest, at, 6, (u64)(BRANCH_ON_COUNT | (u16)((addr - at) / 2)) << 16 | 0x0a00);
}

static void disturb(struct trial *trial)
{
	struct guest *guest = &trial->guest;
	struct vmm_regs *regs = guest->regs;
	unsigned int r = take_below(16);
	struct vmm_irq irq = { 0 };

	switch (take_below(10)) {
	case 0:
		damage(storage + trial->scene->start, trial->scene->size);
		break;
	case 1:
		regs->crs[r] ^= 1ULL << take_below(trial->scene == &z_scene ? 64 : 32);
		break;
	case 2:
		regs->psw_mask = (regs->psw_mask ^ 1ULL << take_below(64)) & ~PSW_CC;
		break;
	case 3:
		regs->psw_mask |= PSW_PER;
		regs->crs[9] = take(4);
		regs->crs[11] = 0xffffff;
		break;
	case 4:
		regs->psw_mask |= PSW_IO | PSW_EXTERNAL | PSW_MACHINE_CHECK;
		regs->crs[0] |= take(2);
		regs->crs[6] = 0xff000000;
		regs->crs[14] |= CR14_CHANNEL_REPORT;
		irq.type = take_below(VMM_IRQ_IO + 1);
		irq.cpu = irq.type == VMM_IRQ_RESTART ? take_below(NR_CPUS) : 0;
		irq.parameter = irq.type >= VMM_IRQ_SERVICE ? take(4) : 0;
		vmm_machine_interrupt(guest->machine, &irq);
		break;
	case 5:
		regs->gprs[r % OPERAND_REGISTERS] = take_number();
		break;
	case 6:
		regs->gprs[r % OPERAND_REGISTERS] = SCENE_STORAGE - take(1);
		break;
	case 7:
		regs->gprs[1] = 0x10000 | take_below(2);
		break;
	default:
		regs->crs[0] |= trial->scene == &z_scene ? CR0_AFP | CR0_ENHANCED_DAT : 0;
		regs->fpc = take(4) & 0xf8f8ff03;
		for (r = 0; r < OPERAND_REGISTERS; r++)
			regs->fprs[r] = take_number() << take_below(64);
	}
}

/* After an interruption, goes on with the next instruction of the stream, as it stood before. */
static void run_stream(struct trial *trial)
{
	struct guest *guest = &trial->guest;
	struct vmm_vcpu *vcpu = guest->vcpus[0];
	u64 mask = guest->regs->psw_mask, at = trial->scene->code;
	struct vmm_exit exit;

	for (unsigned int runs = 0; runs < 2 * MAX_INSTRUCTIONS; runs++) {
		run_briefly(vcpu, &exit, SLICE_US);
		if (exit.reason != VMM_EXIT_INSTRUCTION)
			return;
		if (!has_landed(vcpu, &exit)) {
			CHECK(!vmm_vcpu_emulate(vcpu));
			continue;
		}
		at += insn_length(storage[at]);
		if (storage[at] == 0x0a)
			return;
		guest->regs->psw_mask = mask;
		guest->regs->psw_addr = at;
	}
}

static void run_case(struct trial *trial, enum vmm_arch arch)
{
	struct guest *guest = &trial->guest;
	const struct scene *scene = trial->scene;
	struct vmm_exit exit;

	CHECK(!vmm_vcpu_reset(guest->vcpus[0], VMM_RESET_CLEAR));
	if (vmm_vcpu_arch(guest->vcpus[0]) != arch)
		return;
	/* The last case may have stored into the tables that this one is made from. */
	memcpy(storage + scene->start + scene->size,
	       templates[arch == VMM_ARCH_Z] + scene->start + scene->size,
	       SCENE_STORAGE - scene->start - scene->size);
	prepare_cpu(guest);
	scene->set(guest);
	write_stream(guest, scene->code);
	for (unsigned int count = take_below(4); count--;)
		disturb(trial);
	CHECK(!vmm_machine_stored(guest->machine, scene->start, scene->size));
	run_stream(trial);
	run_briefly(guest->vcpus[1], &exit, SLICE_US / 4);
}

static void run_cases(enum vmm_arch arch)
{
	struct trial trial;

	begin(&trial, arch);
	for (unsigned int i = 0; i < MAX_CASES && input_left(); i++)
		run_case(&trial, arch);
	end(&trial);
}

static void read_z(void)
{
	run_cases(VMM_ARCH_Z);
}

static void read_esa390(void)
{
	run_cases(once_in(4) ? VMM_ARCH_XA : VMM_ARCH_ESA390);
}

static void read_s370(void)
{
	run_cases(VMM_ARCH_S370);
}

static void *save_damaged(struct vmm_machine *machine,
			  long (*save)(struct vmm_machine *, void *, size_t), size_t *len)
{
	long size = save(machine, NULL, 0);
	void *state = malloc(size);

	CHECK(save(machine, state, size) == size);
	*len = damage(state, size);
	return realloc(state, max(*len, 1));
}

/* What one machine has saved is damaged, and another runs on from it. */
static void read_state(void)
{
	enum vmm_arch arch = take_below(VMM_ARCH_S370 + 1);
	size_t cpus_len, io_len;
	struct vmm_exit exit;
	struct trial trial;
	void *cpus, *io;

	begin(&trial, arch);
	run_case(&trial, arch);
	cpus = save_damaged(trial.guest.machine, vmm_machine_save_cpus, &cpus_len);
	io = save_damaged(trial.guest.machine, vmm_machine_save_io, &io_len);
	end(&trial);

	begin(&trial, arch);
	prepare_cpu(&trial.guest);
	CHECK(!vmm_vcpu_stop(trial.guest.vcpus[0]));
	vmm_machine_restore_cpus(trial.guest.machine, cpus, cpus_len);
	vmm_machine_restore_io(trial.guest.machine, io, io_len);
	for (unsigned int i = 0; i < NR_CPUS; i++)
		run_briefly(trial.guest.vcpus[i], &exit, SLICE_US);
	run_case(&trial, arch);
	end(&trial);
	free(cpus);
	free(io);
}

static const struct fuzz_reader readers[] = {
	{ "z", read_z, NULL },
	{ "esa390", read_esa390, NULL },
	{ "s370", read_s370, NULL },
	{ "state", read_state, NULL },
	{ 0 },
};

const struct fuzz_target cpu_target = { "cpu", readers, prepare };
