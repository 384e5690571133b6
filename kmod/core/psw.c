// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What the PSW allows, and the interruptions that instructions cause. */
#include "dat.h"
#include "intercept.h"
#include "per.h"

/* A PSW of the basic-control mode. Its key and the three bits after the mode are as in others. */
#define BC_COMMON_BITS (PSW_KEY | PSW_MACHINE_CHECK | PSW_WAIT | PSW_PROBLEM)
#define BC_CODE_SHIFT 32
#define BC_LENGTH_SHIFT 29 /* of a length in bytes */
#define BC_CC_AND_MASK_DISTANCE 16 /* to the right of their places in the other modes */
#define BC_OWN_MASKS 0xfc000000U /* the ZA_PENDING_CHANNEL() bits that CR2 has no say in */
#define BC_OTHER_CHANNELS 2U

#define SHORT_RESTART_OLD_PSW 8
#define SHORT_NEW_PSW_OFFSET 0x40

#define SHORT_TEID_SECONDARY 0x80000000U

void za_load_short_psw(struct za_cpu *cpu, u64 psw)
{
	struct za_regs *regs = cpu->regs;

	if (likely(psw & PSW_SHORT_FORMAT) || cpu->arch != ZA_ARCH_S370) {
		za_set_psw(regs, za_mask_of_short_psw(psw), psw & ZA_31_BITS);
		return;
	}
	za_set_psw(regs,
		   PSW_BC | (psw & BC_COMMON_BITS) |
			   (psw << BC_CC_AND_MASK_DISTANCE & (PSW_CC | PSW_PROGRAM_MASK)),
		   psw & ZA_24_BITS);
	za_set_bc_system_mask(regs, psw >> PSW_SYSTEM_MASK_SHIFT);
}

u64 za_current_short_psw(const struct za_cpu *cpu)
{
	const struct za_regs *regs = cpu->regs;
	u64 mask = za_whole_psw_mask(regs);

	if (!(mask & PSW_BC))
		return za_short_psw(mask, regs->psw_addr) ^ (mask & PSW_SHORT_FORMAT);
	return (u64)za_system_mask(regs) << PSW_SYSTEM_MASK_SHIFT | (mask & BC_COMMON_BITS) |
	       (mask & (PSW_CC | PSW_PROGRAM_MASK)) >> BC_CC_AND_MASK_DISTANCE |
	       (regs->psw_addr & ZA_24_BITS);
}

bool za_psw_valid(const struct za_cpu *cpu)
{
	const struct za_regs *regs = cpu->regs;

	return !(regs->psw_mask & ~za_traits_of(cpu)->psw_assigned) &&
	       za_fits_addressing_mode(regs->psw_mask, regs->psw_addr);
}

u32 za_open_subclasses(const struct za_regs *regs)
{
	u64 cr0 = regs->crs[0];

	return (regs->crs[6] >> CR6_SUBCLASS_SHIFT & ZA_PENDING_IO_ANY) |
	       (regs->crs[2] & ZA_PENDING_CHANNEL_ANY) |
	       (regs->crs[14] & CR14_CHANNEL_REPORT ? ZA_PENDING_CHANNEL_REPORT : 0) |
	       (cr0 & CR0_INTERVAL_TIMER ? ZA_PENDING_INTERVAL_TIMER : 0) |
	       (cr0 & CR0_SERVICE_SIGNAL ? ZA_PENDING_SERVICE : 0) |
	       (cr0 & CR0_CPU_TIMER ? ZA_PENDING_CPU_TIMER : 0) |
	       (cr0 & CR0_CLOCK_COMPARATOR ? ZA_PENDING_CLOCK_COMPARATOR : 0) |
	       (cr0 & CR0_EXTERNAL_CALL ? ZA_PENDING_EXTERNAL_CALL : 0) |
	       (cr0 & CR0_EMERGENCY_SIGNAL ? ZA_PENDING_EMERGENCY : 0) |
	       (cr0 & CR0_INTERRUPT_KEY ? ZA_PENDING_INTERRUPT_KEY : 0);
}

u32 za_open_classes(const struct za_regs *regs)
{
	const u32 io = ZA_PENDING_IO_ANY | ZA_PENDING_CHANNEL_ANY;
	const u32 external = ~(io | ZA_PENDING_CHANNEL_REPORT);
	u64 mask = regs->psw_mask;
	u32 classes = (mask & PSW_IO ? io : 0) | (mask & PSW_EXTERNAL ? external : 0) |
		      (mask & PSW_MACHINE_CHECK ? ZA_PENDING_CHANNEL_REPORT : 0);

	if (!classes)
		return 0;
	classes &= za_open_subclasses(regs);
	if (likely(!(mask & PSW_BC)))
		return classes;
	return (classes & ~(mask & BC_OTHER_CHANNELS ? BC_OWN_MASKS : io)) |
	       ((u32)mask << 24 & BC_OWN_MASKS);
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

static int swap_long_psw(struct za_cpu *cpu, unsigned int old_psw)
{
	struct za_regs *regs = cpu->regs;
	u64 absolute = (regs->prefix & ZA_PREFIX_MASK) + old_psw;
	__be64 psw[2] = { cpu_to_be64(za_whole_psw_mask(regs)), cpu_to_be64(regs->psw_addr) };
	u8 __user *at;

	if (unlikely(absolute >= cpu->storage.size))
		return -EFAULT;
	at = za_byte_at(&cpu->storage, absolute);
	if (za_host_write(at, psw, sizeof(psw)) ||
	    za_host_read(psw, at + LOW_NEW_PSW_OFFSET, sizeof(psw)))
		return -EFAULT;
	za_stored(cpu, absolute, sizeof(psw));
	za_set_psw(regs, be64_to_cpu(psw[0]), be64_to_cpu(psw[1]));
	za_serialize();
	return 0;
}

/* The old PSWs are in the same order as z/Architecture's, at half the distances. */
static int swap_short_psw(struct za_cpu *cpu, unsigned int old_psw, u64 bc_fields)
{
	bool restart = old_psw == LOW_RESTART_OLD_PSW;
	unsigned int old = restart ? SHORT_RESTART_OLD_PSW : old_psw % 0x100 / 2;
	__be64 psw;
	int rc = za_store_low(cpu, old, 8, za_current_short_psw(cpu) | bc_fields);

	if (!rc)
		rc = za_fetch_low(cpu, restart ? 0 : old + SHORT_NEW_PSW_OFFSET, &psw, sizeof(psw));
	if (rc)
		return rc;
	za_load_short_psw(cpu, be64_to_cpu(psw));
	za_serialize();
	return 0;
}

int za_swap_psw(struct za_cpu *cpu, unsigned int old_psw)
{
	return cpu->arch == ZA_ARCH_Z ? swap_long_psw(cpu, old_psw) :
					swap_short_psw(cpu, old_psw, 0);
}

/* The basic-control mode has the length and the code in the old PSW. */
static int interrupt_instruction(struct za_cpu *cpu, unsigned int code_addr, unsigned int code,
				 unsigned int old_psw)
{
	int rc;

	if (unlikely(cpu->regs->psw_mask & PSW_BC) && cpu->arch == ZA_ARCH_S370)
		return swap_short_psw(cpu, old_psw,
				      (u64)code << BC_CODE_SHIFT | (u64)cpu->ilen
									   << BC_LENGTH_SHIFT);
	rc = za_store_low(cpu, code_addr, 4, (u32)cpu->ilen << 16 | code);
	return rc ? rc : za_swap_psw(cpu, old_psw);
}

int za_interrupt_external(struct za_cpu *cpu, u16 code, u16 sender)
{
	int rc = 0;

	if (!(cpu->regs->psw_mask & PSW_BC))
		return za_store_low(cpu, LOW_EXTERNAL_CODE, 4, (u32)sender << 16 | code) ?:
			       za_swap_psw(cpu, LOW_EXTERNAL_OLD_PSW);
	if (code == EXT_EMERGENCY_SIGNAL || code == EXT_EXTERNAL_CALL)
		rc = za_store_low(cpu, LOW_EXTERNAL_CODE, 2, sender);
	return rc ? rc : swap_short_psw(cpu, LOW_EXTERNAL_OLD_PSW, (u64)code << BC_CODE_SHIFT);
}

int za_interrupt_for_channel(struct za_cpu *cpu, u16 device_address, u64 csw)
{
	int rc = za_store_low(cpu, LOW_CSW, 8, csw);

	if (rc)
		return rc;
	if (cpu->regs->psw_mask & PSW_BC)
		return swap_short_psw(cpu, LOW_IO_OLD_PSW, (u64)device_address << BC_CODE_SHIFT);
	rc = za_store_low(cpu, LOW_IO_CODE + 1, 3, device_address);
	return rc ? rc : swap_short_psw(cpu, LOW_IO_OLD_PSW, 0);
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

/* Before ESA/390 a protection exception says nothing, and a space is just secondary or not. */
static int store_short_teid(struct za_cpu *cpu, int code)
{
	u32 teid = (u32)cpu->exception.teid;

	if (code != PGM_PROTECTION && (teid & 3) == ZA_SPACE_SECONDARY)
		teid |= SHORT_TEID_SECONDARY;
	if (cpu->arch == ZA_ARCH_ESA390)
		return za_store_low(cpu, LOW_SHORT_TEID, 4,
				    teid & ~(TEID_LOW_ADDRESS_PROTECTION | TEID_KEY_PROTECTION));
	return code == PGM_PROTECTION ? 0 : za_store_low(cpu, LOW_SHORT_TEID, 4, teid & ~3U);
}

static int store_translation_details(struct za_cpu *cpu, int code)
{
	const struct za_exception *exception = &cpu->exception;
	int rc = cpu->arch == ZA_ARCH_Z ? za_store_low(cpu, LOW_TEID, 8, exception->teid) :
					  store_short_teid(cpu, code);

	if (cpu->arch > ZA_ARCH_ESA390)
		return rc;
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
		return za_store_low(cpu, cpu->arch == ZA_ARCH_Z ? LOW_TEID + 4 : LOW_SHORT_TEID, 4,
				    (u32)exception->teid);
	if (code == PGM_DATA && cpu->arch <= ZA_ARCH_ESA390) {
		if (regs->crs[0] & CR0_AFP)
			regs->fpc = (regs->fpc & ~(0xffU << FPC_DXC_SHIFT)) |
				    (u32)exception->dxc << FPC_DXC_SHIFT;
		return za_store_low(cpu, LOW_DXC, 4, exception->dxc);
	}
	if (code == PGM_MONITOR_EVENT) {
		rc = za_store_low(cpu, LOW_MONITOR_CLASS, 2, exception->monitor_class);
		if (!rc && cpu->arch != ZA_ARCH_Z)
			return za_store_low(cpu, LOW_SHORT_MONITOR_CODE, 4,
					    exception->monitor_code);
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
	if (unlikely(cpu->regs->per_ilen))
		code = za_per_report(cpu, code);
	if (code < 0)
		return code;
	return interrupt_instruction(cpu, LOW_PROGRAM_CODE, (u16)code, LOW_PROGRAM_OLD_PSW);
}
