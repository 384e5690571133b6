// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A whole machine in an archive, in the order of its parts. */
#include <sys/param.h>

#include "machine/internal.h"
#include "machine/units/spooler.h"

#define LONGEST_KEY_LIFE (60 * TOD_PER_SECOND)

void machine_transfer_model(const struct guest_config *config, struct archive *archive)
{
	enum vmm_arch arch = archive_number(archive, config->arch, VMM_ARCH_S370);

	if (arch != config->arch)
		archive_fail(archive, "the architecture is %s, and was %s at the save",
			     arch_names[config->arch], arch_names[arch]);
	archive_same(archive, config->storage_size / KIB, "the storage in KiB");
	archive_same(archive, config->cpus, "the number of CPUs");
}

static long save_cpus(void *vmm, void *state, size_t size)
{
	return vmm_machine_save_cpus(vmm, state, size);
}

static int restore_cpus(void *vmm, const void *state, size_t size)
{
	return vmm_machine_restore_cpus(vmm, state, size);
}

static const struct foreign_state cpu_state = { "the CPUs", save_cpus, restore_cpus };

static void transfer_ipl(struct ipl *ipl, struct archive *archive)
{
	ipl->device = (int)archive_number(archive, ipl->device + 1, MAX_DEVICE_NUMBER + 1) - 1;
	ARCHIVE_ARRAY(archive, ipl->parameter);
}

/*
 * Linux's random generator is in storage, and no device of this machine can have it reseeded. It
 * does that by itself once its key is a minute old, or half as old as the system. So the guests of
 * a saved system begin no earlier than that by their clocks, or they would all draw the same numbers.
 */
static void transfer_earliest_start(struct machine *machine, struct archive *archive)
{
	uint64_t now = 0, earliest = 0;

	vmm_machine_get_tod(machine->vmm, &now);
	if (archive->clone && vmm_vcpu_arch(machine->cpus[0].vcpu) == VMM_ARCH_Z)
		earliest =
			now + MIN(now - machine->ipl.loaded_at, LONGEST_KEY_LIFE) + TOD_PER_SECOND;
	ARCHIVE(archive, earliest);
	if (!archive_loaded(archive) || !earliest || (int64_t)(earliest - now) <= 0)
		return;
	for (unsigned int i = 0; i < machine->config->cpus; i++)
		machine->cpus[i].regs->tod_offset += earliest - now;
}

void machine_transfer(struct machine *machine, struct archive *archive)
{
	archive_foreign(archive, &cpu_state, machine->vmm);
	transfer_ipl(&machine->ipl, archive);
	if (archive->version >= ARCHIVE_WITH_SHARING) {
		transfer_earliest_start(machine, archive);
		dcss_transfer(machine, archive);
	}
	control_transfer(machine, archive);
	handshake_transfer(machine, archive);
	spooler_transfer_log(archive);
	/* It may raise an interruption as it is saved, so the bus comes after it. */
	sclp_transfer(machine, archive);
	bus_transfer(machine->bus, archive);
	archive_require(archive, archive->position == archive->len);
}
