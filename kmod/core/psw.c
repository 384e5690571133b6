// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What the PSW allows, and the interruptions that instructions cause. */
#include "dat.h"
#include "intercept.h"

bool za_psw_valid(const struct za_cpu *cpu)
{
	const struct za_regs *regs = cpu->regs;

	return !(regs->psw_mask & ~PSW_ASSIGNED) &&
	       za_fits_addressing_mode(regs->psw_mask, regs->psw_addr);
}

u32 za_open_subclasses(const struct za_regs *regs)
{
	u64 cr0 = regs->crs[0];

	return (regs->crs[6] >> CR6_SUBCLASS_SHIFT & ZA_PENDING_IO_ANY) |
	       (cr0 & CR0_SERVICE_SIGNAL ? ZA_PENDING_SERVICE : 0) |
	       (cr0 & CR0_CPU_TIMER ? ZA_PENDING_CPU_TIMER : 0) |
	       (cr0 & CR0_CLOCK_COMPARATOR ? ZA_PENDING_CLOCK_COMPARATOR : 0) |
	       (cr0 & CR0_EXTERNAL_CALL ? ZA_PENDING_EXTERNAL_CALL : 0) |
	       (cr0 & CR0_EMERGENCY_SIGNAL ? ZA_PENDING_EMERGENCY : 0) |
	       (cr0 & CR0_INTERRUPT_KEY ? ZA_PENDING_INTERRUPT_KEY : 0);
}

u32 za_open_classes(const struct za_regs *regs)
{
	u32 classes = (regs->psw_mask & PSW_IO ? ZA_PENDING_IO_ANY : 0) |
		      (regs->psw_mask & PSW_EXTERNAL ? ~ZA_PENDING_IO_ANY : 0);

	return classes ? classes & za_open_subclasses(regs) : 0;
}

bool za_needs_backend(const struct za_cpu *cpu)
{
	u32 pending = READ_ONCE(cpu->state->pending);

	if (READ_ONCE(cpu->state->requests) & ZA_REQUEST_ENTER)
		return true;
	if (!(cpu->regs->psw_mask & PSW_WAIT) &&
	    !(pending && (pending & za_open_classes(cpu->regs))))
		return false;
	/* The exception for a bad PSW comes before its wait and before what it allows. */
	return za_psw_valid(cpu);
}

int za_swap_psw(struct za_cpu *cpu, unsigned int old_psw)
{
	struct za_regs *regs = cpu->regs;
	u64 absolute = (regs->prefix & ZA_PREFIX_MASK) + old_psw;
	__be64 psw[2] = { cpu_to_be64(za_whole_psw_mask(regs)), cpu_to_be64(regs->psw_addr) };
	u8 __user *at;

	if (unlikely(absolute >= cpu->storage.size))
		return -EFAULT;
	at = cpu->storage.base + absolute;
	if (za_host_write(at, psw, sizeof(psw)) ||
	    za_host_read(psw, at + LOW_NEW_PSW_OFFSET, sizeof(psw)))
		return -EFAULT;
	za_stored(cpu, absolute, sizeof(psw));
	za_set_psw(regs, be64_to_cpu(psw[0]), be64_to_cpu(psw[1]));
	za_serialize();
	return 0;
}

static int interrupt_instruction(struct za_cpu *cpu, unsigned int code_addr, unsigned int code,
				 unsigned int old_psw)
{
	int rc = za_store_low(cpu, code_addr, 4, (u32)cpu->ilen << 16 | code);

	return rc ? rc : za_swap_psw(cpu, old_psw);
}

int za_op_svc(struct za_cpu *cpu, const struct za_op *op)
{
	return interrupt_instruction(cpu, LOW_SVC_CODE, op->byte1, LOW_SVC_OLD_PSW);
}

static bool is_asn_exception(int code)
{
	return code >= PGM_AFX_TRANSLATION && code <= PGM_SECONDARY_AUTHORITY;
}

static bool nullifies(int code)
{
	return za_is_dat_exception(code) || is_asn_exception(code) || code == PGM_TRACE_TABLE ||
	       (za_is_art_exception(code) && code != PGM_ALET_SPECIFICATION) ||
	       (code >= PGM_STACK_FULL && code <= PGM_STACK_OPERATION);
}

static int store_translation_details(struct za_cpu *cpu, int code)
{
	const struct za_exception *exception = &cpu->exception;
	int rc = za_store_low(cpu, LOW_TEID, 8, exception->teid);

	if (!rc && code == PGM_PAGE_TRANSLATION && (exception->teid & TEID_MOVE_PAGE))
		rc = za_store_low(cpu, LOW_OPERAND_ACCESS_ID, 1, exception->operand_access_id);
	return rc ? rc : za_store_low(cpu, LOW_ACCESS_ID, 1, exception->access_id);
}

static int store_details(struct za_cpu *cpu, int code)
{
	const struct za_exception *exception = &cpu->exception;
	struct za_regs *regs = cpu->regs;
	int rc;

	if (za_is_dat_exception(code) || code == PGM_PROTECTION)
		return store_translation_details(cpu, code);
	if (za_is_art_exception(code) && code != PGM_ALET_SPECIFICATION)
		return za_store_low(cpu, LOW_ACCESS_ID, 1, exception->access_id);
	if (is_asn_exception(code) || code == PGM_SPACE_SWITCH)
		return za_store_low(cpu, LOW_TEID + 4, 4, (u32)exception->teid);
	if (code == PGM_DATA) {
		if (regs->crs[0] & CR0_AFP)
			regs->fpc = (regs->fpc & ~(0xffU << FPC_DXC_SHIFT)) |
				    (u32)exception->dxc << FPC_DXC_SHIFT;
		return za_store_low(cpu, LOW_DXC, 4, exception->dxc);
	}
	if (code == PGM_MONITOR_EVENT) {
		rc = za_store_low(cpu, LOW_MONITOR_CLASS, 2, exception->monitor_class);
		return rc ? rc : za_store_low(cpu, LOW_MONITOR_CODE, 8, exception->monitor_code);
	}
	return 0;
}

int za_program_interruption(struct za_cpu *cpu, int code)
{
	int rc = store_details(cpu, code);

	if (rc)
		return rc;
	if (nullifies(code))
		za_nullify(cpu);
	return interrupt_instruction(cpu, LOW_PROGRAM_CODE, (u16)code, LOW_PROGRAM_OLD_PSW);
}
