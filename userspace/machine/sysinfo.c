// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* STORE SYSTEM INFORMATION: a machine, one logical partition in it, and the guest in that. */
#include <string.h>

#include "machine/bytes.h"
#include "machine/ebcdic.h"
#include "machine/internal.h"

#define FUNCTION_SHIFT 28
#define FUNCTION_MASK (0xfULL << FUNCTION_SHIFT)
#define GR0_RESERVED 0x0fffff00
#define GR1_RESERVED 0xffff0000
#define LEVEL_VIRTUAL_MACHINE 3ULL

#define DEFAULT_NAME "zassist"
#define MACHINE_TYPE "2817" /* a z196, whose instructions the CPUs have */

/*
 * Linux makes the VT220 its console only under a control program whose name begins with KVM;
 * under any other it takes the line-mode console, on which no shell is pleasant.
 */
#define CONTROL_PROGRAM "KVM/zassist"
/* And it uses DIAGNOSE X'64' only under one whose name begins like this. */
#define SEGMENTS_CONTROL_PROGRAM "z/VM zassist"

#define CAPABILITY 1000 /* has no unit; Linux derives its BogoMIPS from it */
#define WHOLE_CAPACITY 1000 /* an adjustment factor, in thousandths */
#define PARTITION_SHARED 0x40
#define NAME_IN_UTF8 2

/* Total and configured; none is on standby or reserved. */
static void put_cpu_counts(const struct cpu *cpu, uint8_t *counts)
{
	put_be(counts, 2, cpu->machine->config->cpus);
	put_be(counts + 2, 2, cpu->machine->config->cpus);
}

static void put_sequence_and_plant(uint8_t *block)
{
	ebcdic_field(block + 80, 16, "0000000000000000");
	ebcdic_field(block + 96, 4, "ZA");
}

static void describe_machine(const struct cpu *cpu, uint8_t *block)
{
	ebcdic_field(block + 32, 16, "ZASSIST"); /* manufacturer */
	ebcdic_field(block + 48, 4, MACHINE_TYPE);
	ebcdic_field(block + 64, 16, "VIRTUAL"); /* model */
	put_sequence_and_plant(block);
}

static void describe_cpu(const struct cpu *cpu, uint8_t *block)
{
	put_sequence_and_plant(block);
	put_be(block + 102, 2, cpu->address);
}

static void describe_all_cpus(const struct cpu *cpu, uint8_t *block)
{
	put_be(block + 32, 4, CAPABILITY);
	put_cpu_counts(cpu, block + 36);
	/* For each CPU beyond the first, the share of its capability that is left: all of it. */
	for (size_t i = 0; i + 1 < cpu->machine->config->cpus; i++)
		put_be(block + 44 + 2 * i, 2, UINT16_MAX);
}

static void describe_partition(const struct cpu *cpu, uint8_t *block)
{
	block[35] = PARTITION_SHARED;
	put_cpu_counts(cpu, block + 36);
	ebcdic_field(block + 44, 8, "ZASSIST");
	put_be(block + 52, 4, WHOLE_CAPACITY);
	put_be(block + 74, 2, cpu->machine->config->cpus); /* shared CPUs */
}

static void describe_guest(const struct cpu *cpu, uint8_t *block)
{
	const struct guest_config *config = cpu->machine->config;
	const char *name = config->name ? config->name : DEFAULT_NAME;
	uint8_t *guest = block + 32;

	block[31] = 1; /* levels of virtual machine */
	put_cpu_counts(cpu, guest + 4);
	ebcdic_field(guest + 12, 8, name);
	put_be(guest + 20, 4, WHOLE_CAPACITY);
	ebcdic_field(guest + 24, 16,
		     config->nr_segments ? SEGMENTS_CONTROL_PROGRAM : CONTROL_PROGRAM);
	guest[43] = NAME_IN_UTF8;
	memcpy(guest + 48, config->uuid, sizeof(config->uuid));
	memcpy(block + 2048, name, strlen(name) + 1); /* the extended name */
}

static const struct block {
	unsigned int function, selector1, selector2;
	void (*describe)(const struct cpu *cpu, uint8_t *block);
} blocks[] = {
	{ 1, 1, 1, describe_machine },	 { 1, 2, 1, describe_cpu },
	{ 1, 2, 2, describe_all_cpus },	 { 2, 2, 1, describe_cpu },
	{ 2, 2, 2, describe_partition }, { 3, 2, 2, describe_guest },
};

static const struct block *find_block(unsigned int function, uint8_t selector1, uint16_t selector2)
{
	for (const struct block *block = blocks; block < blocks + ARRAY_SIZE(blocks); block++) {
		if (block->function == function && block->selector1 == selector1 &&
		    block->selector2 == selector2)
			return block;
	}
	return NULL;
}

int store_system_information(struct cpu *cpu, const uint8_t *text)
{
	struct vmm_regs *regs = cpu->regs;
	unsigned int function = (regs->gprs[0] & FUNCTION_MASK) >> FUNCTION_SHIFT;
	uint64_t address = operand_address(regs, text);
	uint8_t bytes[FRAME_SIZE] = { 0 };
	const struct block *block;
	int result;

	if (function > LEVEL_VIRTUAL_MACHINE) {
		regs->cc = 3;
		return 0;
	}
	if (regs->gprs[0] & GR0_RESERVED || regs->gprs[1] & GR1_RESERVED)
		return PGM_SPECIFICATION;
	if (!function) {
		regs->gprs[0] |= LEVEL_VIRTUAL_MACHINE << FUNCTION_SHIFT;
		regs->cc = 0;
		return 0;
	}
	if (address % FRAME_SIZE)
		return PGM_SPECIFICATION;
	block = find_block(function, regs->gprs[0], regs->gprs[1]);
	if (!block) {
		regs->cc = 3;
		return 0;
	}
	block->describe(cpu, bytes);
	result = vmm_vcpu_write(cpu->vcpu, address, operand_base(text), bytes, sizeof(bytes));
	if (!result)
		regs->cc = 0;
	return result;
}
