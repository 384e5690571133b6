// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The channel subsystem's part of vmm.h. The backend says where a command's data is, and this moves it. */
#include "machine.h"

#define MAX_PIECE (1U << 30)

_Static_assert(VMM_MAX_SUBCHANNELS == ZA_MAX_SUBCHANNELS &&
		       sizeof(struct vmm_command) == sizeof(struct za_command) &&
		       (int)VMM_WORK_HALTED == (int)ZA_WORK_HALTED,
	       "commands");
_Static_assert(VMM_PROGRAM_CHECK == ZA_STATUS_PROGRAM_CHECK &&
		       VMM_ANY_LENGTH == ZA_CLAIM_ANY_LENGTH && VMM_PEEK == ZA_CLAIM_PEEK,
	       "status and flags");
_Static_assert(sizeof(struct vmm_signal) == sizeof(struct za_signal) &&
		       (int)VMM_SIGNAL_ADAPTER == (int)ZA_SIGNAL_ADAPTER,
	       "signals");

/* One that is too large stays so. */
static u16 number_of(unsigned int subchannel)
{
	return min(subchannel, ZA_MAX_SUBCHANNELS);
}

int vmm_subchannel_attach(struct vmm_machine *machine, unsigned int subchannel,
			  uint16_t device_number, int work, int report)
{
	struct za_attachment request = { .subchannel = number_of(subchannel),
					 .device_number = device_number,
					 .flags = report ? ZA_ATTACH_REPORT : 0,
					 .work = work };

	return machine_io(machine, ZA_ATTACH, (uintptr_t)&request);
}

int vmm_subchannel_detach(struct vmm_machine *machine, unsigned int subchannel, int report)
{
	struct za_attachment request = { .subchannel = number_of(subchannel),
					 .flags = report ? ZA_ATTACH_REPORT : 0 };

	return machine_io(machine, ZA_DETACH, (uintptr_t)&request);
}

static int step(struct vmm_machine *machine, struct za_step request, struct vmm_command *command)
{
	int rc = machine_io(machine, ZA_STEP, (uintptr_t)&request);

	if (rc == ZA_WORK_COMMAND)
		memcpy(command, &request.command, sizeof(*command));
	return rc;
}

int vmm_subchannel_next(struct vmm_machine *machine, unsigned int subchannel,
			struct vmm_command *command)
{
	return step(machine, (struct za_step){ .subchannel = number_of(subchannel) }, command);
}

int vmm_subchannel_end(struct vmm_machine *machine, unsigned int subchannel, unsigned int status,
		       struct vmm_command *next)
{
	struct za_step request = { .subchannel = number_of(subchannel),
				   .status = status,
				   .flags = ZA_STEP_END };

	return status > UINT16_MAX ? -EINVAL : step(machine, request, next);
}

static void move_extent(struct vmm_machine *machine, const struct za_extent *extent, u8 *data,
			bool stores)
{
	if (!stores)
		memcpy(data, machine->storage.base + extent->address, extent->len);
	else if (extent->address != ZA_NOWHERE)
		vmm_machine_write(machine, extent->address, data, extent->len);
}

static long transfer(struct vmm_machine *machine, unsigned int subchannel, u8 *data, size_t len,
		     unsigned int flags)
{
	struct za_claim claim = { .subchannel = number_of(subchannel) };
	size_t done = 0;
	int rc;

	do {
		claim.flags = flags;
		claim.len = min(len - done, MAX_PIECE);
		rc = machine_io(machine, ZA_CLAIM, (uintptr_t)&claim);
		if (rc < 0)
			return rc;
		for (u32 i = 0; i < claim.nr_extents; i++) {
			const struct za_extent *extent = &claim.extents[i];
			size_t at =
				claim.flags & ZA_CLAIM_BACKWARD ? len - done - extent->len : done;

			move_extent(machine, extent, data + at, flags & ZA_CLAIM_STORE);
			done += extent->len;
		}
	} while (rc && done < len && !(flags & ZA_CLAIM_PEEK));
	return (long)done;
}

long vmm_subchannel_send(struct vmm_machine *machine, unsigned int subchannel, const void *data,
			 size_t len, unsigned int flags)
{
	if (flags & ~VMM_ANY_LENGTH)
		return -EINVAL;
	return transfer(machine, subchannel, (u8 *)data, len, flags | ZA_CLAIM_STORE);
}

long vmm_subchannel_receive(struct vmm_machine *machine, unsigned int subchannel, void *data,
			    size_t len, unsigned int flags)
{
	if (flags & ~(VMM_ANY_LENGTH | VMM_PEEK))
		return -EINVAL;
	return transfer(machine, subchannel, data, len, flags);
}

int vmm_subchannel_status(struct vmm_machine *machine, unsigned int subchannel, uint8_t status)
{
	struct za_device_status request = { number_of(subchannel), status };

	return machine_io(machine, ZA_DEVICE_STATUS, (uintptr_t)&request);
}

int vmm_subchannel_load(struct vmm_machine *machine, unsigned int subchannel)
{
	return machine_io(machine, ZA_LOAD, subchannel);
}

int vmm_subchannel_loaded(struct vmm_machine *machine, unsigned int subchannel)
{
	return machine_io(machine, ZA_LOADED, subchannel);
}

int vmm_machine_reset_io(struct vmm_machine *machine)
{
	return machine_io(machine, ZA_RESET_IO, 0);
}

long vmm_machine_save_io(struct vmm_machine *machine, void *state, size_t size)
{
	struct za_buffer buffer = { (uintptr_t)state, size };

	return machine_io(machine, ZA_SAVE_IO, (uintptr_t)&buffer);
}

int vmm_machine_restore_io(struct vmm_machine *machine, const void *state, size_t size)
{
	struct za_buffer buffer = { (uintptr_t)state, size };

	return machine_io(machine, ZA_RESTORE_IO, (uintptr_t)&buffer);
}

int vmm_machine_signal(struct vmm_machine *machine, const struct vmm_signal *signal)
{
	struct za_signal same;

	memcpy(&same, signal, sizeof(same));
	return machine_io(machine, ZA_SIGNAL, (uintptr_t)&same);
}

int vmm_machine_irqfd(struct vmm_machine *machine, int fd, const struct vmm_signal *signal)
{
	struct za_irqfd request = { .fd = fd, .flags = signal ? 0 : KVM_IRQFD_FLAG_DEASSIGN };

	if (signal)
		memcpy(&request.signal, signal, sizeof(request.signal));
	return machine_io(machine, ZA_IRQFD, (uintptr_t)&request);
}

int vmm_machine_ioeventfd(struct vmm_machine *machine, unsigned int subchannel, unsigned int queue,
			  int fd)
{
	struct kvm_ioeventfd request = {
		.datamatch = queue,
		.addr = ZA_SUBCHANNEL_ID(subchannel),
		.len = sizeof(u64),
		.fd = fd,
		.flags = KVM_IOEVENTFD_FLAG_VIRTIO_CCW_NOTIFY | KVM_IOEVENTFD_FLAG_DATAMATCH |
			 (fd < 0 ? KVM_IOEVENTFD_FLAG_DEASSIGN : 0),
	};

	if (subchannel > UINT16_MAX)
		return -EINVAL;
	return machine_io(machine, KVM_IOEVENTFD, (uintptr_t)&request);
}
