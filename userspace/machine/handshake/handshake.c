// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* How a guest learns that it has a hypervisor, and what the parts of handshaking do together. */
#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "machine/bytes.h"
#include "machine/ebcdic.h"
#include "machine/internal.h"

#define VIRTUAL_MACHINE_VERSION (0xffULL << 56)
#define FIRST_SERIAL_NUMBER (1ULL << 32)
#define MACHINE_TYPE_SHIFT 16

/* The extended-identification code. VM/370's ends before the time zone. */
#define ID_SYSTEM 0
#define ID_RELEASE 8
#define ID_CPU_ADDRESS 14
#define ID_USER 16
#define ID_TIME_ZONE 32
#define ID_SIZE 40
#define NAME_SIZE 8
#define VM370_RELEASE 6

uint64_t handshake_cpu_id(const struct guest_config *config)
{
	static const uint64_t types[] = {
		[VMM_ARCH_ESA390] = 0x2817, [VMM_ARCH_XA] = 0x3081, [VMM_ARCH_S370] = 0x3033
	};

	if (!config->handshaking || (config->arch == VMM_ARCH_Z && !config->cpu_id))
		return config->cpu_id;
	return VIRTUAL_MACHINE_VERSION |
	       (config->cpu_id ?: FIRST_SERIAL_NUMBER | types[config->arch] << MACHINE_TYPE_SHIFT);
}

int store_identification(struct cpu *cpu, unsigned int rx, unsigned int ry)
{
	bool s370 = vmm_vcpu_arch(cpu->vcpu) == VMM_ARCH_S370;
	uint64_t *gprs = cpu->regs->gprs, address = psw_wrap(cpu->regs, gprs[rx]);
	size_t len = MIN((uint32_t)gprs[ry], s370 ? ID_TIME_ZONE : ID_SIZE);
	char user[4 * NAME_SIZE + 1] = "";
	uint8_t id[ID_SIZE] = { 0 };
	int result;

	if (address % 8)
		return PGM_SPECIFICATION;
	strncat(user, cpu->machine->config->name ?: "", sizeof(user) - 1);
	for (char *c = user; *c; c++)
		*c = (char)toupper((unsigned char)*c);
	ebcdic_field(id + ID_SYSTEM, NAME_SIZE, s370 ? "VM/370" : "VM/ESA");
	id[ID_RELEASE] = s370 ? VM370_RELEASE : 0;
	put_be(id + ID_CPU_ADDRESS, 2, cpu->address);
	ebcdic_field(id + ID_USER, NAME_SIZE, user);
	result = vmm_vcpu_write(cpu->vcpu, address, VMM_REAL, id, len);
	if (!result)
		gprs[ry] -= len;
	return result;
}

void handshake_reset(struct machine *machine)
{
	for (unsigned int i = 0; i < machine->config->cpus; i++)
		guest_command_cancel(&machine->cpus[i]);
	pfault_reset(machine);
}

/* A CPU in the middle of a command stands before its DIAGNOSE, and so gives it again. */
void handshake_transfer(struct machine *machine, struct archive *archive)
{
	for (unsigned int i = 0; i < machine->config->cpus; i++)
		pfault_transfer(&machine->cpus[i], archive);
}

void handshake_destroy(struct machine *machine)
{
	for (unsigned int i = 0; i < machine->nr_threads; i++)
		guest_command_destroy(&machine->cpus[i]);
	pfault_destroy(machine);
}
