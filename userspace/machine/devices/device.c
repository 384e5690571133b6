// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A device's thread, and what its commands call. */
#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "machine/devices/private.h"

static size_t moved(long result)
{
	return result < 0 ? 0 : result;
}

size_t device_send(struct device *device, const void *data, size_t len)
{
	return moved(vmm_subchannel_send(device_vmm(device), device->subchannel, data, len, 0));
}

static size_t receive(struct device *device, void *data, size_t len, unsigned int flags)
{
	return moved(
		vmm_subchannel_receive(device_vmm(device), device->subchannel, data, len, flags));
}

size_t device_receive(struct device *device, void *data, size_t len)
{
	return receive(device, data, len, 0);
}

size_t device_receive_any(struct device *device, void *data, size_t limit)
{
	return receive(device, data, limit, VMM_ANY_LENGTH);
}

size_t device_peek(struct device *device, void *data, size_t len)
{
	return receive(device, data, len, VMM_PEEK);
}

unsigned int device_check(struct device *device, uint8_t sense)
{
	device->sense[0] |= sense;
	return DEVICE_DONE | VMM_UNIT_CHECK;
}

unsigned int device_basic_command(struct device *device, const struct vmm_command *command)
{
	if (command->code == CCW_SENSE) {
		device_send(device, device->sense, device->sense_size);
		memset(device->sense, 0, sizeof(device->sense));
	} else if (command->code == CCW_SENSE_ID && device->id_size) {
		device_send(device, device->id, device->id_size);
	} else if (command->code != CCW_NOP) {
		return device_check(device, SENSE_COMMAND_REJECT);
	}
	return DEVICE_DONE;
}

void device_wake(struct device *device)
{
	eventfd_write(device->work_fd, 1);
}

void device_present(struct device *device, uint8_t status)
{
	device->unsolicited |= status;
	device_wake(device);
}

struct vmm_machine *device_vmm(const struct device *device)
{
	return device->bus->vmm;
}

int device_doorbell(struct device *device, unsigned int queue)
{
	int fd, result;

	if (queue >= DEVICE_MAX_QUEUES)
		return -EINVAL;
	if (device->doorbells[queue] >= 0)
		return device->doorbells[queue];
	fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (fd < 0)
		return -errno;
	result = vmm_machine_ioeventfd(device_vmm(device), device->subchannel, queue, fd);
	if (result) {
		close(fd);
		return result;
	}
	device->doorbells[queue] = fd;
	return fd;
}

void device_end_program(struct device *device)
{
	if (device->in_program && device->ops->finish)
		device->ops->finish(device);
	device->in_program = false;
	device->blocked = false;
}

void device_post_status(struct device *device)
{
	unsigned int status = device->unsolicited ? atomic_exchange(&device->unsolicited, 0) : 0;

	if (status)
		vmm_subchannel_status(device_vmm(device), device->subchannel, status);
}

/* Returns what comes next. */
static int run_command(struct device *device, struct vmm_command *command)
{
	unsigned int status;

	if (!device->blocked) {
		if (!command->chained)
			device_end_program(device);
		if (command->code != CCW_SENSE && command->code != CCW_NOP)
			memset(device->sense, 0, sizeof(device->sense));
	}
	device->in_program = true;
	status = device->ops->command(device, command);
	device->blocked = status == DEVICE_BLOCKED;
	if (!device->blocked)
		return vmm_subchannel_end(device_vmm(device), device->subchannel, status, command);
	/* To ask again tells the channel that the command is accepted. */
	device->blocked = vmm_subchannel_next(device_vmm(device), device->subchannel, command) ==
			  VMM_WORK_COMMAND;
	return VMM_WORK_NONE;
}

/* The lock is let go between commands, so that an endless program holds nobody up. */
static void work(struct device *device)
{
	struct vmm_command command;
	int next;

	device_post_status(device);
	next = vmm_subchannel_next(device_vmm(device), device->subchannel, &command);
	if (next != VMM_WORK_COMMAND)
		device->blocked = false;
	while (next == VMM_WORK_COMMAND) {
		unsigned int pauses = device->pauses;

		next = run_command(device, &command);
		if (next != VMM_WORK_COMMAND)
			break;
		pthread_mutex_unlock(&device->lock);
		pthread_mutex_lock(&device->lock);
		/* A reset or a change of path may have taken the command away. */
		if (device->quiesced || device->pauses != pauses) {
			device_wake(device);
			return;
		}
	}
	if (!device->blocked)
		device_end_program(device);
}

void *device_thread(void *argument)
{
	struct device *device = argument;
	bool ending = false;

	while (!ending) {
		eventfd_t count;

		eventfd_read(device->work_fd, &count);
		pthread_mutex_lock(&device->lock);
		ending = device->ending;
		if (device->quiesced)
			device->deferred = true;
		else
			work(device);
		pthread_mutex_unlock(&device->lock);
	}
	return NULL;
}
