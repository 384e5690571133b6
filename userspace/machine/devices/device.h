/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A device, as its author sees the channel: one command at a time, on a thread of the device's
 * own. Chaining, TIC, IDAWs, keys, counts and incorrect length are the channel's business.
 *
 * Every operation but destroy() is called with the device's lock held, and none may take the machine's lock or
 * wait for a person or a network. A command that must wait returns DEVICE_BLOCKED.
 */
#ifndef MACHINE_DEVICES_DEVICE_H
#define MACHINE_DEVICES_DEVICE_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <vmm.h>

#include "machine/archive.h"

#define CCW_NOP 0x03
#define CCW_SENSE 0x04
#define CCW_SENSE_ID 0xe4

/* The first sense byte. */
#define SENSE_COMMAND_REJECT 0x80
#define SENSE_INTERVENTION_REQUIRED 0x40
#define SENSE_EQUIPMENT_CHECK 0x10
#define SENSE_DATA_CHECK 0x08

#define DEVICE_DONE (VMM_CHANNEL_END | VMM_DEVICE_END)
/* The command is not over: it is offered again after device_wake(), unless it is halted first. */
#define DEVICE_BLOCKED 0x10000U

#define DEVICE_MAX_QUEUES 16

struct bus;
struct device;

/* All but the first two may be NULL. */
struct device_ops {
	/* Returns the status, DEVICE_DONE with any other VMM_* bits, or DEVICE_BLOCKED. */
	unsigned int (*command)(struct device *device, const struct vmm_command *command);
	/* Frees the device, whose thread has ended. It is quiesced, and its lock is free. */
	void (*destroy)(struct device *device);

	/* The channel program is over, for whatever reason; a blocked command with it. */
	void (*finish)(struct device *device);
	/* The I/O-system reset, which comes while the device is quiesced. */
	void (*reset)(struct device *device);
	/*
	 * For a device with other threads that use libvmm or guest storage. They may do so only
	 * from resume() to quiesce(), which waits for the work in hand. A new device is quiesced.
	 */
	void (*resume)(struct device *device);
	void (*quiesce)(struct device *device);
	/* Takes the direct path if it can, or leaves it. The device is quiesced. */
	void (*set_direct)(struct device *device, bool direct);
	/* Saves what is not in struct device, or loads that into a new one. It is quiesced. */
	void (*transfer)(struct device *device, struct archive *archive);
};

/* Part of a device's own struct, which starts as zeros. */
struct device {
	/* The author sets these before bus_attach(). */
	const struct device_ops *ops;
	const char *type; /* for the operator: "3390", "virtio-net" */
	uint16_t number;
	uint8_t id[20]; /* what SENSE ID gives */
	uint8_t id_size; /* 0 for a device that rejects that command */
	uint8_t sense_size;
	uint8_t sense[32]; /* cleared before any command but SENSE and NO-OPERATION */

	/* These are valid from bus_attach(). The lock may cover the author's own state too. */
	pthread_mutex_t lock;
	struct bus *bus;
	unsigned int subchannel;
	bool added; /* while the guest ran, so its definition may lack it */

	/* The rest is the bus's. */
	pthread_t thread;
	int work_fd;
	int doorbells[DEVICE_MAX_QUEUES];
	atomic_uint unsolicited;
	atomic_bool quiesced;
	bool deferred; /* its thread woke while it was quiesced */
	unsigned int pauses; /* how often it has been quiesced */
	bool in_program;
	bool blocked;
	bool ending;
};

/*
 * For command(). Send a whole record, or receive as much as the record should have, and the
 * channel works out incorrect length and the residual count. A command may make several calls, or
 * none if it is immediate. Each returns the number of bytes moved. For a read backward, send the
 * record in its forward order.
 */
size_t device_send(struct device *device, const void *data, size_t len);
size_t device_receive(struct device *device, void *data, size_t len);
/* For a record that is as long as the guest makes it, up to @limit. */
size_t device_receive_any(struct device *device, void *data, size_t limit);
/* Reads the CCW's data without using it up, for a command that then sends over it. */
size_t device_peek(struct device *device, void *data, size_t len);

/* Sets bits in the first sense byte, and returns the status of a unit check. */
unsigned int device_check(struct device *device, uint8_t sense);
/* Does NO-OPERATION, SENSE and SENSE ID, and rejects any other command. */
unsigned int device_basic_command(struct device *device, const struct vmm_command *command);

/* These two are for any thread at any time while the device is attached, with or without its lock. */

/* Presents attention, or the device end of becoming ready, as soon as the subchannel is free. */
void device_present(struct device *device, uint8_t status);
/* Has a blocked command offered again. */
void device_wake(struct device *device);

/* It changes when the guest moves to another backend, so keep it no longer than to quiesce(). */
struct vmm_machine *device_vmm(const struct device *device);

/*
 * An eventfd, not blocking, that counts the guest's notifications of a virtio queue; or a negative
 * errno. It is the same at each call, and the bus closes it after destroy(). Needs the lock.
 */
int device_doorbell(struct device *device, unsigned int queue);

#endif
