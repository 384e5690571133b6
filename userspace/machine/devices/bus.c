// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A device's thread holds its lock for each command, and looks under it at whether it is quiesced.
 * So to quiesce a device is to set that and take the lock once: no thread has to be woken.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "config/clock.h"
#include "machine/devices/private.h"
#include "machine/thread.h"

#define LOAD_SECONDS 10
#define LOAD_POLL_US 200

struct bus *bus_create(struct vmm_machine *vmm, bool s370, struct error *error)
{
	struct bus *bus = calloc(1, sizeof(*bus));

	if (!bus) {
		error_format(error, "out of memory");
		return NULL;
	}
	bus->vmm = vmm;
	bus->s370 = s370;
	bus->nr_quiesces = 1;
	return bus;
}

struct device *bus_next(const struct bus *bus, const struct device *device)
{
	for (unsigned int i = device ? device->subchannel + 1 : 0; i < bus->nr_subchannels; i++)
		if (bus->devices[i])
			return bus->devices[i];
	return NULL;
}

struct device *bus_find(const struct bus *bus, uint16_t number)
{
	struct device *device = bus_next(bus, NULL);

	while (device && device->number != number)
		device = bus_next(bus, device);
	return device;
}

static void for_each_device(struct bus *bus, void (*action)(struct device *device))
{
	for (struct device *device = bus_next(bus, NULL); device; device = bus_next(bus, device))
		action(device);
}

static void warn_of_quiesce(struct device *device)
{
	device->quiesced = true;
}

static void quiesce(struct device *device)
{
	warn_of_quiesce(device);
	pthread_mutex_lock(&device->lock);
	device->pauses++;
	if (device->ops->quiesce)
		device->ops->quiesce(device);
	device_post_status(device);
	pthread_mutex_unlock(&device->lock);
}

static void resume(struct device *device)
{
	pthread_mutex_lock(&device->lock);
	device->quiesced = false;
	if (device->ops->resume)
		device->ops->resume(device);
	if (device->deferred)
		device_wake(device);
	device->deferred = false;
	pthread_mutex_unlock(&device->lock);
}

void bus_quiesce(struct bus *bus)
{
	if (bus->nr_quiesces++)
		return;
	for_each_device(bus, warn_of_quiesce);
	for_each_device(bus, quiesce);
}

void bus_resume(struct bus *bus)
{
	if (!--bus->nr_quiesces)
		for_each_device(bus, resume);
}

static void set_direct(struct device *device, bool direct)
{
	if (!device->ops->set_direct)
		return;
	pthread_mutex_lock(&device->lock);
	device->ops->set_direct(device, direct);
	pthread_mutex_unlock(&device->lock);
}

static void follow_path(struct device *device)
{
	set_direct(device, device->bus->direct);
}

static void leave_direct(struct device *device)
{
	set_direct(device, false);
}

static void change_path(struct device *device)
{
	bool running = !device->bus->nr_quiesces;

	if (!device->ops->set_direct)
		return;
	if (running)
		quiesce(device);
	follow_path(device);
	if (running)
		resume(device);
}

void bus_set_direct(struct bus *bus, bool direct)
{
	if (bus->direct == direct)
		return;
	bus->direct = direct;
	for_each_device(bus, change_path);
}

bool bus_is_direct(const struct bus *bus)
{
	return bus->direct;
}

void bus_unplug(const struct device *device, struct vmm_machine *vmm, bool report)
{
	for (unsigned int queue = 0; queue < DEVICE_MAX_QUEUES; queue++)
		if (device->doorbells[queue] >= 0)
			vmm_machine_ioeventfd(vmm, device->subchannel, queue, -1);
	vmm_subchannel_detach(vmm, device->subchannel, report);
}

int bus_plug(const struct device *device, struct vmm_machine *vmm, bool report)
{
	int result = vmm_subchannel_attach(vmm, device->subchannel, device->number, device->work_fd,
					   report);

	for (unsigned int queue = 0; !result && queue < DEVICE_MAX_QUEUES; queue++)
		if (device->doorbells[queue] >= 0)
			result = vmm_machine_ioeventfd(vmm, device->subchannel, queue,
						       device->doorbells[queue]);
	return result;
}

static void end_thread(struct device *device)
{
	pthread_mutex_lock(&device->lock);
	device->ending = true;
	device_end_program(device);
	pthread_mutex_unlock(&device->lock);
	device_wake(device);
	pthread_join(device->thread, NULL);
}

/* The device's other threads may use its lock and its eventfds until it has ended them. */
static void destroy(struct device *device)
{
	int doorbells[DEVICE_MAX_QUEUES], work_fd = device->work_fd;

	memcpy(doorbells, device->doorbells, sizeof(doorbells));
	device->ops->destroy(device);
	for (unsigned int queue = 0; queue < DEVICE_MAX_QUEUES; queue++)
		if (doorbells[queue] >= 0)
			close(doorbells[queue]);
	if (work_fd >= 0)
		close(work_fd);
}

static int choose_subchannel(const struct bus *bus, struct device *device, bool report,
			     struct error *error)
{
	if (bus_find(bus, device->number))
		return fail(error, "there is a device %04X already", device->number);
	if (bus->s370 && device->number >= VMM_MAX_SUBCHANNELS)
		return fail(error, "device %04X: the highest address in S/370 is %03X",
			    device->number, VMM_MAX_SUBCHANNELS - 1);
	device->subchannel = bus->s370 ? device->number : 0;
	/* Linux can lose a device that comes while it is still removing the subchannel's last. */
	if (report && !bus->s370 && bus->nr_subchannels < VMM_MAX_SUBCHANNELS)
		device->subchannel = bus->nr_subchannels;
	while (device->subchannel < VMM_MAX_SUBCHANNELS && bus->devices[device->subchannel])
		device->subchannel++;
	if (device->subchannel == VMM_MAX_SUBCHANNELS)
		return fail(error, "a guest can have %d devices", VMM_MAX_SUBCHANNELS);
	return 0;
}

static int connect_device(struct bus *bus, struct device *device, bool report, struct error *error)
{
	char name[16];
	int result;

	if (device->work_fd < 0)
		return fail(error, "cannot attach device %04X: %s", device->number,
			    strerror(errno));
	if (choose_subchannel(bus, device, report, error))
		return -1;
	snprintf(name, sizeof(name), "device-%04x", device->number);
	if (start_thread(&device->thread, name, device_thread, device, error))
		return -1;
	result = bus_plug(device, bus->vmm, report);
	if (!result)
		return 0;
	end_thread(device);
	return fail(error, "cannot attach device %04X: %s", device->number, strerror(-result));
}

int bus_attach(struct bus *bus, struct device *device, bool report, struct error *error)
{
	pthread_mutex_init(&device->lock, NULL);
	device->bus = bus;
	device->quiesced = true;
	for (unsigned int queue = 0; queue < DEVICE_MAX_QUEUES; queue++)
		device->doorbells[queue] = -1;
	device->work_fd = eventfd(0, EFD_CLOEXEC);
	if (connect_device(bus, device, report, error)) {
		destroy(device);
		return -1;
	}
	bus->devices[device->subchannel] = device;
	if (device->subchannel >= bus->nr_subchannels)
		bus->nr_subchannels = device->subchannel + 1;
	follow_path(device);
	if (!bus->nr_quiesces)
		resume(device);
	return 0;
}

void bus_detach(struct bus *bus, struct device *device)
{
	if (!bus->nr_quiesces)
		quiesce(device);
	leave_direct(device);
	end_thread(device);
	bus_unplug(device, bus->vmm, true);
	bus->devices[device->subchannel] = NULL;
	destroy(device);
}

void bus_destroy(struct bus *bus)
{
	if (!bus)
		return;
	bus_quiesce(bus);
	for (unsigned int i = 0; i < bus->nr_subchannels; i++)
		if (bus->devices[i])
			bus_detach(bus, bus->devices[i]);
	free(bus);
}

static void reset(struct device *device)
{
	pthread_mutex_lock(&device->lock);
	device_end_program(device);
	device->unsolicited = 0;
	memset(device->sense, 0, sizeof(device->sense));
	if (device->ops->reset)
		device->ops->reset(device);
	pthread_mutex_unlock(&device->lock);
}

int bus_reset(struct bus *bus)
{
	int result;

	bus_quiesce(bus);
	for_each_device(bus, reset);
	result = vmm_machine_reset_io(bus->vmm);
	bus_resume(bus);
	return result;
}

static int copy_state(struct vmm_machine *to, struct vmm_machine *from)
{
	long size = vmm_machine_save_io(from, NULL, 0), saved;
	void *state = size > 0 ? malloc(size) : NULL;
	int result;

	if (!state)
		return size < 0 ? (int)size : -ENOMEM;
	saved = vmm_machine_save_io(from, state, size);
	if (saved == size)
		result = vmm_machine_restore_io(to, state, size);
	else
		result = saved < 0 ? (int)saved : -EBUSY;
	free(state);
	return result;
}

int bus_move(struct bus *bus, struct vmm_machine *vmm)
{
	struct device *device;
	int result = 0;

	for_each_device(bus, leave_direct);
	for (device = bus_next(bus, NULL); !result && device; device = bus_next(bus, device))
		result = bus_plug(device, vmm, false);
	if (!result)
		result = copy_state(vmm, bus->vmm);
	if (!result)
		bus->vmm = vmm;
	else
		for (device = bus_next(bus, NULL); device; device = bus_next(bus, device))
			bus_unplug(device, vmm, false);
	for_each_device(bus, follow_path);
	return result;
}

static int await_load(struct bus *bus, const struct device *device)
{
	uint64_t deadline = now_ns() + LOAD_SECONDS * NSEC_PER_SEC;
	int status;

	do {
		usleep(LOAD_POLL_US);
		status = vmm_subchannel_loaded(bus->vmm, device->subchannel);
	} while (status == -EINPROGRESS && now_ns() <= deadline);
	return status;
}

int bus_load(struct bus *bus, struct device *device, struct error *error)
{
	int status = vmm_subchannel_load(bus->vmm, device->subchannel);
	char sense[16] = "";

	if (!status)
		status = await_load(bus, device);
	if (status == DEVICE_DONE)
		return 0;
	if (status == -EINPROGRESS) {
		bus_reset(bus);
		return fail(error, "the IPL from device %04X did not end in %d seconds",
			    device->number, LOAD_SECONDS);
	}
	if (status < 0)
		return fail(error, "cannot IPL from device %04X: %s", device->number,
			    strerror(-status));
	pthread_mutex_lock(&device->lock);
	if (device->sense[0] || device->sense[1])
		snprintf(sense, sizeof(sense), ", sense %02X%02X", device->sense[0],
			 device->sense[1]);
	pthread_mutex_unlock(&device->lock);
	return fail(error,
		    "the IPL from device %04X failed: device status %02X, channel status %02X%s",
		    device->number, status & 0xff, status >> 8, sense);
}
