// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The instructions of a channel subsystem that has no subchannels and no channel paths. Each
 * checks its operands, and then finds what it names not operational.
 */
#include "intercept.h"
#include "vcpu.h"

#define SUBCHANNEL_SET_0 0x0001U /* the left half of a subsystem-identification word */

#define SCHIB_WORDS 13
#define PMCW_FLAGS_RESERVED 0xc7000000U
#define PMCW_LIMIT_MODE 0x00600000U
#define ORB_WORDS 3
#define ORB_FLAGS_RESERVED 0x0000003eU
#define ADDRESS_BIT_0 0x80000000U

#define SAL_RESERVED 0x8000ffffU
#define RCHP_RESERVED 0xffffff00U
#define SCHM_RESERVED 0x0ffffffcU
#define SCHM_BLOCK_UPDATE 2U
#define SCHM_BLOCK_ALIGNMENT 32

#define CHSC_HEADER_SIZE 8U
#define CHSC_LEAST_REQUEST 16U
#define CHSC_STORE_CHARACTERISTICS 0x0010
#define CHSC_DONE 0x0001
#define CHSC_BAD_REQUEST 0x0003
#define CHSC_NOT_INSTALLED 0x0004

static u32 gr1(const struct za_cpu *cpu)
{
	return (u32)cpu->regs->gprs[1];
}

int za_op_subchannel(struct za_cpu *cpu, const struct za_op *op)
{
	return gr1(cpu) >> 16 == SUBCHANNEL_SET_0 ? za_set_cc(cpu, 3) : PGM_OPERAND;
}

int za_op_msch(struct za_cpu *cpu, const struct za_op *op)
{
	__be32 schib[SCHIB_WORDS];
	int rc = za_read(cpu, op->addr, op->ar, schib, sizeof(schib));
	u32 flags;

	if (rc)
		return rc;
	flags = be32_to_cpu(schib[1]);
	if ((flags & PMCW_FLAGS_RESERVED) || (flags & PMCW_LIMIT_MODE) == PMCW_LIMIT_MODE)
		return PGM_OPERAND;
	return za_op_subchannel(cpu, op);
}

int za_op_ssch(struct za_cpu *cpu, const struct za_op *op)
{
	__be32 orb[ORB_WORDS];
	int rc = za_read(cpu, op->addr, op->ar, orb, sizeof(orb));

	if (rc)
		return rc;
	if ((be32_to_cpu(orb[1]) & ORB_FLAGS_RESERVED) || (be32_to_cpu(orb[2]) & ADDRESS_BIT_0))
		return PGM_OPERAND;
	return za_op_subchannel(cpu, op);
}

int za_op_tpi(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_vm *vm = za_vcpu_of(cpu)->vm;
	struct za_operand operand;
	struct za_io_code code;
	int rc = 0;

	/* An exception must leave the interruption pending. */
	if (op->addr)
		rc = za_locate(cpu, op->addr, za_logical_path(cpu->regs, op->ar), 8, ZA_STORE,
			       &operand);
	if (rc)
		return rc;
	if (!za_take_io(vm, za_open_subclasses(cpu->regs), &code))
		return za_set_cc(cpu, 0);
	if (op->addr)
		rc = za_store(cpu, op->addr, op->ar, 8,
			      (u64)code.subchannel << 32 | code.parameter);
	else
		rc = za_store_io_code(cpu, &code);
	return rc ? rc : za_set_cc(cpu, 1);
}

int za_op_sal(struct za_cpu *cpu, const struct za_op *op)
{
	return gr1(cpu) & SAL_RESERVED ? PGM_OPERAND : 0;
}

int za_op_stcrw(struct za_cpu *cpu, const struct za_op *op)
{
	int rc = za_store(cpu, op->addr, op->ar, 4, 0);

	return rc ? rc : za_set_cc(cpu, 1);
}

int za_op_stcps(struct za_cpu *cpu, const struct za_op *op)
{
	static const u8 no_active_path[32];

	return za_write(cpu, op->addr, op->ar, no_active_path, sizeof(no_active_path));
}

int za_op_rchp(struct za_cpu *cpu, const struct za_op *op)
{
	return gr1(cpu) & RCHP_RESERVED ? PGM_OPERAND : za_set_cc(cpu, 3);
}

int za_op_schm(struct za_cpu *cpu, const struct za_op *op)
{
	if ((gr1(cpu) & SCHM_RESERVED) ||
	    ((gr1(cpu) & SCHM_BLOCK_UPDATE) && cpu->regs->gprs[2] % SCHM_BLOCK_ALIGNMENT))
		return PGM_OPERAND;
	return 0;
}

/* The one command is to store the characteristics, and no optional one is installed. */
int za_op_chsc(struct za_cpu *cpu, const struct za_op *op)
{
	u64 addr = za_register_address(cpu->regs, op->r1), header;
	unsigned int request_len, response_len = CHSC_HEADER_SIZE, response;
	struct za_operand block;
	int rc;

	if (addr & ZA_PAGE_OFFSET)
		return PGM_SPECIFICATION;
	rc = za_locate(cpu, addr, za_logical_path(cpu->regs, op->r1), ZA_PAGE_SIZE, ZA_STORE,
		       &block);
	if (!rc)
		rc = za_load(cpu, addr, op->r1, 4, &header);
	if (rc)
		return rc;
	request_len = (unsigned int)(header >> 16);
	if (request_len < CHSC_LEAST_REQUEST || request_len > ZA_PAGE_SIZE - CHSC_HEADER_SIZE ||
	    request_len % 8)
		return PGM_OPERAND;

	if ((u16)header != CHSC_STORE_CHARACTERISTICS) {
		response = CHSC_NOT_INSTALLED;
	} else if (request_len != CHSC_LEAST_REQUEST) {
		response = CHSC_BAD_REQUEST;
	} else {
		response = CHSC_DONE;
		response_len = ZA_PAGE_SIZE - request_len;
	}
	rc = za_host_clear(cpu->storage.base + block.absolute[0] + request_len, response_len);
	za_stored(cpu, block.absolute[0] + request_len, response_len);
	if (!rc)
		rc = za_store(cpu, addr + request_len, op->r1, 4, response_len << 16 | response);
	return rc ? rc : za_set_cc(cpu, 0);
}
