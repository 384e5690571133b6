// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A whole monitor: storage, one CPU, and one service. Its guest adds the numbers up to 100, has
 * the monitor print the sum, and ends in a disabled wait. libvmm(3) describes the calls.
 *
 *	cc -o monitor monitor.c $(pkg-config --cflags --libs libvmm)
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vmm.h>

#define PAGE_SIZE 4096
#define STORAGE_SIZE (1 << 20)
#define PROGRAM_AT 0x2000
#define WAIT_PSW_AT 0x800
#define PSW_64_BIT 0x0000000180000000ULL

#define OPCODE_DIAGNOSE 0x83
#define DIAGNOSE_PRINT 0x100
#define SPECIFICATION_EXCEPTION 6

static const uint8_t program[] = {
	0xa7, 0x29, 0x00, 0x00, /*	lghi	%r2,0 */
	0xa7, 0x39, 0x00, 0x64, /*	lghi	%r3,100 */
	0xb9, 0x08, 0x00, 0x23, /* 0:	agr	%r2,%r3 */
	0xa7, 0x37, 0xff, 0xfe, /*	brctg	%r3,0b */
	0x83, 0x20, 0x01, 0x00, /*	diag	%r2,%r0,0x100 */
	0xb2, 0xb2, 0x08, 0x00, /*	lpswe	0x800 */
};

static const uint8_t wait_psw[16] = { 0x00, 0x02, 0x00, 0x01, 0x80 };

static void check(int result, const char *what)
{
	if (result < 0) {
		fprintf(stderr, "monitor: cannot %s: %s\n", what, strerror(-result));
		exit(1);
	}
}

static int serve(struct vmm_vcpu *cpu, const uint8_t *text)
{
	const uint64_t *gprs = vmm_vcpu_regs(cpu)->gprs;
	unsigned int base = text[2] >> 4, displacement = (text[2] & 0xf) << 8 | text[3];
	uint16_t code = (base ? gprs[base] : 0) + displacement;

	if (text[0] != OPCODE_DIAGNOSE)
		return vmm_vcpu_emulate(cpu);
	if (code != DIAGNOSE_PRINT)
		return vmm_vcpu_program_check(cpu, SPECIFICATION_EXCEPTION);
	printf("%" PRIu64 "\n", gprs[text[1] >> 4]);
	return 0;
}

int main(void)
{
	static _Alignas(PAGE_SIZE) uint8_t storage[STORAGE_SIZE];
	const struct vmm_config config = {
		.size = sizeof(config),
		.storage = storage,
		.storage_size = sizeof(storage),
	};
	struct vmm_machine *machine;
	struct vmm_vcpu *cpu;
	struct vmm_exit stop;

	check(vmm_machine_create(&config, &machine), "create the machine");
	check(vmm_machine_write(machine, PROGRAM_AT, program, sizeof(program)), "load the program");
	check(vmm_machine_write(machine, WAIT_PSW_AT, wait_psw, sizeof(wait_psw)), "load its PSW");

	check(vmm_vcpu_create(machine, 0, &cpu), "create the CPU");
	vmm_vcpu_regs(cpu)->psw_mask = PSW_64_BIT;
	vmm_vcpu_regs(cpu)->psw_addr = PROGRAM_AT;
	check(vmm_vcpu_start(cpu), "start the CPU");
	do {
		check(vmm_vcpu_run(cpu, &stop), "run the CPU");
		if (stop.reason == VMM_EXIT_INSTRUCTION)
			check(serve(cpu, stop.text), "serve the guest");
	} while (stop.reason == VMM_EXIT_INSTRUCTION || stop.reason == VMM_EXIT_KICKED);

	vmm_machine_destroy(machine);
	return stop.reason == VMM_EXIT_DISABLED_WAIT ? 0 : 1;
}
