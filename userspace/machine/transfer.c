// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A whole machine in an archive, in the order of its parts. */
#include "machine/internal.h"
#include "machine/units/spooler.h"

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

void machine_transfer(struct machine *machine, struct archive *archive)
{
	archive_foreign(archive, &cpu_state, machine->vmm);
	transfer_ipl(&machine->ipl, archive);
	if (archive->version >= ARCHIVE_WITH_SHARING)
		dcss_transfer(machine, archive);
	control_transfer(machine, archive);
	handshake_transfer(machine, archive);
	spooler_transfer_log(archive);
	/* It may raise an interruption as it is saved, so the bus comes after it. */
	sclp_transfer(machine, archive);
	bus_transfer(machine->bus, archive);
	archive_require(archive, archive->position == archive->len);
}
