// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Program-event recording. ESA/390 and z/Architecture have its second version. */
#include "per.h"
#include "dat.h"
#include "psw.h"

/* The rest of the PER code: the modes in which the instruction began, and the space stored into. */
#define MODE_EXTENDED 0x80U
#define MODE_VALID 0x40U
#define MODE_BASIC 0x20U
#define MODE_DAT 0x10U
#define MODE_SPACE_SHIFT 2
#define STORED_SPACE 3U

static bool is_second_version(const struct za_cpu *cpu)
{
	return cpu->arch <= ZA_ARCH_ESA390;
}

static bool has_control(const struct za_cpu *cpu, u64 control)
{
	return is_second_version(cpu) && (cpu->regs->crs[9] & control);
}

static void record(struct za_cpu *cpu, u32 events)
{
	if ((za_per_events(cpu) & events) == events)
		cpu->regs->per_code |= events >> PER_CODE_SHIFT;
}

/* The area runs from CR10 to CR11, and may wrap round. */
static bool in_area(const struct za_cpu *cpu, u64 addr, unsigned int len)
{
	u64 bits = cpu->arch == ZA_ARCH_Z ? ~0ULL : za_traits_of(cpu)->table_addresses;
	u64 start = cpu->regs->crs[10], end = cpu->regs->crs[11];

	return ((addr - start) & bits) <= ((end - start) & bits) || ((start - addr) & bits) < len;
}

void za_per_begin(struct za_cpu *cpu, unsigned int ilen)
{
	struct za_regs *regs = cpu->regs;
	u64 mask = regs->psw_mask;

	regs->per_address = regs->psw_addr;
	regs->per_ilen = ilen;
	regs->per_access_id = 0;
	regs->per_code = 0;
	if (is_second_version(cpu))
		regs->per_code = MODE_VALID | (mask & PSW_EXTENDED_ADDRESSING ? MODE_EXTENDED : 0) |
				 (mask & PSW_BASIC_ADDRESSING ? MODE_BASIC : 0) |
				 (mask & PSW_DAT ? MODE_DAT : 0) |
				 za_psw_space(regs) << MODE_SPACE_SHIFT;
}

void za_per_fetch(struct za_cpu *cpu, u64 addr)
{
	if (in_area(cpu, addr, 1))
		record(cpu, PER_FETCH);
}

void za_per_branch(struct za_cpu *cpu)
{
	if (!has_control(cpu, CR9_BRANCH_ADDRESS) || in_area(cpu, cpu->regs->psw_addr, 1))
		record(cpu, PER_BRANCH);
}

static bool space_is_watched(struct za_cpu *cpu, struct za_path path)
{
	bool fetch_only;
	u64 asce;

	return !path.dat || !has_control(cpu, CR9_ALTERATION_SPACE) ||
	       (!za_select_asce(cpu, path.space, path.ar, &asce, &fetch_only) &&
		(asce & ASCE_STORAGE_ALTERATION));
}

void za_per_store(struct za_cpu *cpu, u64 addr, struct za_path path, unsigned int len)
{
	u64 before_wrap = za_address_mask(cpu->regs) - addr;
	unsigned int first = before_wrap < len ? before_wrap + 1 : len;
	struct za_regs *regs = cpu->regs;

	if (path.ar == ZA_AR_REAL || !(za_per_events(cpu) & PER_STORE) ||
	    !(in_area(cpu, addr, first) || (first < len && in_area(cpu, 0, len - first))) ||
	    !space_is_watched(cpu, path))
		return;
	record(cpu, PER_STORE);
	if (!path.dat || !is_second_version(cpu))
		return;
	regs->per_code = (regs->per_code & ~STORED_SPACE) | path.space;
	regs->per_access_id = path.space == ZA_SPACE_ACCESS_REGISTER ? path.ar : 0;
}

void za_per_real_store(struct za_cpu *cpu)
{
	record(cpu, PER_STORE | PER_REAL_STORE);
}

void za_per_registers(struct za_cpu *cpu, u16 altered)
{
	if (cpu->regs->crs[9] & altered)
		record(cpu, PER_REGISTER);
}

int za_per_end(struct za_cpu *cpu)
{
	struct za_regs *regs = cpu->regs;

	cpu->ilen = regs->per_ilen & 6;
	if (za_per_has_events(regs))
		return PGM_PER_EVENT;
	regs->per_ilen = 0;
	return 0;
}

/* Whether the instruction has had its effect, in spite of the exception. */
static bool completes(const struct za_cpu *cpu, int code)
{
	switch (code) {
	case PGM_SPECIFICATION:
		return !za_psw_valid(cpu);
	case PGM_FIXED_OVERFLOW:
	case PGM_FIXED_DIVIDE: /* of CONVERT TO BINARY; a division has no events by then */
	case PGM_DECIMAL_OVERFLOW:
	case PGM_SPACE_SWITCH:
	case PGM_PER_EVENT:
		return true;
	default:
		return false;
	}
}

int za_per_report(struct za_cpu *cpu, int code)
{
	struct za_regs *regs = cpu->regs;
	bool report;
	int rc;

	if (!completes(cpu, code))
		za_per_forget(regs, PER_EVENTS & ~PER_FETCH);
	report = za_per_has_events(regs);
	regs->per_ilen = 0;
	if (!report)
		return code;
	rc = za_store_low(cpu, LOW_PER_CODE, 2, regs->per_code);
	if (!rc)
		rc = za_store_low(cpu, LOW_PER_ADDRESS, cpu->arch == ZA_ARCH_Z ? 8 : 4,
				  regs->per_address);
	if (!rc && (regs->per_code & STORED_SPACE) == ZA_SPACE_ACCESS_REGISTER)
		rc = za_store_low(cpu, LOW_PER_ACCESS_ID, 1, regs->per_access_id);
	return rc ? rc : code | PGM_PER_EVENT;
}
