// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The part of vmm.h that is for debuggers: breaks, single steps, and looking at storage. */
#include "core/access.h"
#include "machine.h"

int vmm_machine_set_breaks(struct vmm_machine *machine, const struct vmm_range *ranges,
			   unsigned int count)
{
	if (count > VMM_MAX_BREAKS)
		return -E2BIG;
	for (unsigned int i = 0; i < count; i++)
		machine->breaks[i] = ranges[i];
	machine->nr_breaks = count;
	return 0;
}

int debug_interpret(struct vmm_vcpu *vcpu)
{
	const struct vmm_machine *machine = vcpu->machine;
	u64 addr = vcpu->cpu.regs->psw_addr;

	for (unsigned int i = 0; i < machine->nr_breaks; i++)
		if (addr >= machine->breaks[i].first && addr <= machine->breaks[i].last)
			return CPU_BREAK;
	return cpu_step(&vcpu->cpu);
}

static int interpret_one(struct vmm_vcpu *vcpu)
{
	unsigned int host_mxcsr = _mm_getcsr();
	struct cpu *cpu = &vcpu->cpu;
	typeof(cpu->absent) absent = cpu->absent;
	int rc;

	_mm_setcsr(GUEST_MXCSR);
	group_activate(cpu);
	tlb_select(cpu);
	cpu->mode_changed = false;
	cpu->absent = NULL;
	rc = cpu_step(cpu);
	cpu->absent = absent;
	cpu->mode_changed = true;
	group_deactivate(cpu);
	vcpu_take_notices(vcpu);
	cpu_collect_ieee_flags(cpu);
	_mm_setcsr(host_mxcsr);
	return rc;
}

/* A run that has been kicked gives the backend one turn, and the engine none. */
static int enter_once(struct vmm_vcpu *vcpu, struct vmm_exit *exit)
{
	vmm_vcpu_kick(vcpu);
	return vmm_vcpu_run(vcpu, exit);
}

int vmm_vcpu_step(struct vmm_vcpu *vcpu, struct vmm_exit *exit)
{
	struct cpu *cpu = &vcpu->cpu;
	int rc = vmm_vcpu_stopped(vcpu);

	*exit = (struct vmm_exit){ .reason = VMM_EXIT_KICKED };
	if (rc)
		return min(rc, 0);
	if (!za_psw_valid(&cpu->core)) {
		cpu->core.ilen = 0;
		return vmm_vcpu_program_check(vcpu, PGM_SPECIFICATION);
	}
	if (cpu->regs->psw_mask & PSW_WAIT || cpu->core.state->call != ZA_CALL_NONE)
		return enter_once(vcpu, exit);
	rc = interpret_one(vcpu);
	if (rc != CPU_INTERCEPT)
		return rc > 0 ? vmm_vcpu_program_check(vcpu, rc) : rc;
	cpu->core.state->call = ZA_CALL_INTERCEPT;
	return enter_once(vcpu, exit);
}

int vmm_vcpu_translate(struct vmm_vcpu *vcpu, uint64_t addr, enum vmm_space space,
		       uint64_t *absolute)
{
	static const u8 modes[] = {
		[VMM_SPACE_PRIMARY] = ZA_SPACE_PRIMARY,
		[VMM_SPACE_SECONDARY] = ZA_SPACE_SECONDARY,
		[VMM_SPACE_HOME] = ZA_SPACE_HOME,
	};
	struct za_cpu core = vcpu->cpu.core;
	struct za_translation found;
	struct za_path path = { 0 };
	int rc;

	if (space > VMM_SPACE_HOME)
		return -EINVAL;
	if (space == VMM_SPACE_ABSOLUTE) {
		*absolute = addr;
		return addr < core.storage.size ? 0 : PGM_ADDRESSING;
	}
	if (space == VMM_SPACE_INSTRUCTION)
		path = za_instruction_path(core.regs);
	else if (space != VMM_SPACE_REAL)
		path = (struct za_path){ .dat = true, .space = modes[space] };
	path.key = 0;
	rc = za_translate_path(&core, addr, path, ZA_FETCH, &found);
	if (!rc)
		*absolute = found.absolute;
	return rc;
}

const char *vmm_vcpu_mnemonic(struct vmm_vcpu *vcpu, const uint8_t text[6])
{
	enum za_arch arch = vcpu->cpu.core.arch;
	u8 padded[8] = { 0 };
	struct insn in;
	int row;

	memcpy(padded, text, insn_length(text[0]));
	insn_decode(arch, padded, &in);
	if (in.id != OP_none)
		return insn_table[in.id].mnemonic;
	row = za_find_row(arch, padded);
	return row < 0 ? NULL : za_row_name(row);
}
