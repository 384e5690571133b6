/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The channel subsystem.
 *
 * The core runs every channel program, and a device only ever sees commands. It asks for the next
 * with za_step(), and for the storage of that command's data with za_claim(), which does the data
 * chaining and checks every address against the end of storage and the keys. So nothing here
 * waits for a device or loops over a guest's CCWs: a program goes as fast as its device asks,
 * and one that never ends can be halted between any two calls. The device may be the monitor's,
 * behind ioctls, or a disk of the core's own.
 *
 * The VM's lock covers all of it, and is not held while data moves.
 *
 *	channel_program.c	CCWs and IDAWs
 *	subchannel.c		a subchannel's functions and status
 *	channel_xa.c		the instructions from 370-XA on; chsc.c has CHSC
 *	channel_s370.c		the instructions of S/370
 *	channel_queue.c		pending I/O interruptions and channel reports
 *	channel_virtio.c	doorbells and signals
 *	channel_stores.c	telling the translator what devices have stored
 *	channel_calls.c		the monitor's calls; channel_save.c saves and restores
 *	disk_direct.c		the direct path
 */
#ifndef ZA_CORE_CHANNEL_H
#define ZA_CORE_CHANNEL_H

#include "host_io.h"
#include "vcpu.h"

#define ADDRESS_BIT_0 0x80000000U

/* Each subchannel has one channel path, whose number is the first byte of the device's. */
#define THE_PATH 0x80
#define PATH_OF(device_number) ((device_number) >> 8)

/* za_subchannel_state.modes */
#define PMCW_SUBCLASS_SHIFT 11
#define PMCW_SUBCLASS 0x3800
#define PMCW_ENABLED 0x0080
#define PMCW_LIMIT_MODE 0x0060
#define PMCW_LIMIT_ABOVE 0x0020 /* data must be at the limit or above it */
#define PMCW_LIMIT_BELOW 0x0040
#define PMCW_MEASURE 0x0010
#define PMCW_TIME_CONNECTION 0x0008
#define PMCW_MULTIPATH 0x0004
#define PMCW_DEVICE_VALID 0x0001

/* za_program.controls. Those of ORB_IN_SCSW have the same places in the SCSW. */
#define ORB_KEY_SHIFT 28
#define ORB_SUSPEND 0x08000000U
#define ORB_FORMAT_1 0x00800000U
#define ORB_PREFETCH 0x00400000U
#define ORB_INITIAL_STATUS 0x00200000U
#define ORB_ADDRESS_LIMIT 0x00100000U
#define ORB_SUPPRESS_SUSPENDED 0x00080000U
#define ORB_IN_SCSW 0xf8f80000U
#define ORB_FORMAT_2_IDAW 0x00020000U
#define ORB_2K_IDAW 0x00010000U
#define ORB_PATHS_SHIFT 8
#define ORB_SUPPRESS_LENGTH 0x00000080U

/* za_subchannel_state.controls */
#define SCSW_DEFERRED_CC(cc) ((u32)(cc) << 24)
#define SCSW_ZERO_CC 0x00040000U
#define SCSW_START 0x4000U
#define SCSW_HALT 0x2000U
#define SCSW_CLEAR 0x1000U
#define SCSW_FUNCTIONS (SCSW_START | SCSW_HALT | SCSW_CLEAR)
#define SCSW_HALT_PENDING 0x0200U
#define SCSW_CLEAR_PENDING 0x0100U
#define SCSW_SUBCHANNEL_ACTIVE 0x0080U
#define SCSW_DEVICE_ACTIVE 0x0040U
#define SCSW_SUSPENDED 0x0020U
#define SCSW_ALERT 0x0010U
#define SCSW_INTERMEDIATE 0x0008U
#define SCSW_PRIMARY 0x0004U
#define SCSW_SECONDARY 0x0002U
#define SCSW_PENDING 0x0001U
#define SCSW_STATUS_CONTROL 0x001fU

/* za_program.phase. These numbers, and the marks, are in saved states. */
enum za_phase {
	PHASE_IDLE, /* or suspended */
	PHASE_READY, /* there is a command, which the device has not seen */
	PHASE_COMMAND, /* the device has it */
	PHASE_CHAINING, /* it gave channel end, and the chain goes on at device end */
};

/* za_program.marks */
#define MARK_TRANSFER 0x01 /* the command is not an immediate one */
#define MARK_LONG_BLOCK 0x02 /* the device had more data than the count allowed */
#define MARK_FIRST_IDAW 0x04
#define MARK_PCI 0x08 /* due as soon as the data of the earlier CCWs has moved */
#define MARK_LOADING 0x10 /* an initial program load, whose status interrupts nobody */
#define MARK_INITIAL_STATUS 0x20 /* that interruption is still to come */

#define SCHM_KEY_SHIFT 28
#define SCHM_BLOCK_UPDATE 2U
#define MEASUREMENT_BLOCK_SIZE 32

#define CRW_SOLICITED 0x40000000U
#define CRW_OVERFLOW 0x20000000U
#define CRW_SUBCHANNEL 0x03000000U
#define CRW_CHANNEL_PATH 0x04000000U
#define CRW_INITIALIZED 0x00020000U
#define CRW_PARAMETERS_INITIALIZED 0x00040000U

#define ZA_IO_SUBCLASSES 8
#define ZA_CHANNELS 16
#define ZA_IO_QUEUES (ZA_IO_SUBCLASSES + ZA_CHANNELS)
#define IO_SUBCLASS_SHIFT 27
#define IO_ADAPTER 0x80000000U

struct za_io_entry {
	struct za_io_entry *next;
	struct za_io_queue *queue; /* NULL unless it waits */
	struct za_saved_interruption code;
};

struct za_io_queue {
	struct za_io_entry *first, *last;
	u32 pending; /* its ZA_PENDING_* bit */
	u32 nr_injected;
};

struct za_direct;

/* Once made, it lasts as long as its VM. */
struct za_subchannel {
	struct za_subchannel_state state;
	struct za_vm *vm;
	struct za_io_entry interruption;
	struct za_host_eventfd *work; /* NULL if it has no device */
	struct za_direct *direct; /* NULL unless it has been on the direct path */
};

struct za_doorbell {
	struct za_host_eventfd *eventfd;
	u32 subchannel; /* the whole identification word */
	u32 queue;
};

#define ZA_STORE_LOG_SIZE 1024

struct za_channels {
	struct za_subchannel *subchannels[ZA_MAX_SUBCHANNELS];
	unsigned int nr_subchannels; /* those below this that have no device still exist */
	u16 path_users[256];
	struct za_io_queue queues[ZA_IO_QUEUES];
	struct za_io_entry adapters[ZA_IO_SUBCLASSES];
	u32 reports[ZA_MAX_REPORTS];
	unsigned int nr_reports;
	u32 address_limit;
	u32 monitor_controls;
	u64 measurement_origin;

	struct za_doorbell *doorbells;
	unsigned int nr_doorbells, doorbell_room;

	struct za_extent stores[ZA_STORE_LOG_SIZE];
	u64 nr_stores; /* ever */
	u64 nr_stores_done; /* of those, how many some CPU has acted on */
};

/* NULL unless it has a device. */
static inline struct za_subchannel *za_find_subchannel(const struct za_vm *vm, unsigned long number)
{
	struct za_subchannel *sch;

	if (number >= ZA_MAX_SUBCHANNELS)
		return NULL;
	sch = vm->channels->subchannels[array_index_nospec(number, ZA_MAX_SUBCHANNELS)];
	return sch && sch->work ? sch : NULL;
}

static inline bool za_path_exists(const struct za_vm *vm, u8 path)
{
	return vm->channels->path_users[path];
}

static inline unsigned int za_subclass_in(u32 identification)
{
	return (identification >> IO_SUBCLASS_SHIFT) % ZA_IO_SUBCLASSES;
}

static inline bool za_status_pending(const struct za_subchannel *sch)
{
	return sch->state.controls & SCSW_PENDING;
}

static inline bool za_only_intermediate(const struct za_subchannel *sch)
{
	return (sch->state.controls & SCSW_STATUS_CONTROL) == (SCSW_INTERMEDIATE | SCSW_PENDING);
}

/* These need the VM's lock. */

/* channel_program.c */

/* Fetches the first command of a start or a resume. */
void za_begin_program(struct za_subchannel *sch);
void za_begin_load(struct za_subchannel *sch);
/* The device's status for its command, or its device end in PHASE_CHAINING. */
void za_end_command(struct za_subchannel *sch, u16 status);
u32 za_claim(struct za_subchannel *sch, struct za_claim *claim);
/* 0, or the check that the channel makes of an access to one key's block. */
u16 za_check_channel_access(const struct za_storage *storage, u64 absolute, unsigned int key,
			    bool store);

/* subchannel.c */

void za_reset_subchannel(struct za_subchannel *sch);
void za_start_subchannel(struct za_subchannel *sch, u32 controls, u32 address, struct za_vcpu *by);
void za_resume_subchannel(struct za_subchannel *sch, struct za_vcpu *by);
void za_load_subchannel(struct za_subchannel *sch);
void za_halt_subchannel(struct za_subchannel *sch);
void za_clear_subchannel(struct za_subchannel *sch);
/* Tells the device, whichever path it is on, that za_step() has news. */
void za_call_device(struct za_subchannel *sch);
/* Adds SCSW_* status-control bits, and asks for an interruption. */
void za_post_status(struct za_subchannel *sch, u32 kinds);
void za_finish_program(struct za_subchannel *sch, u16 status);
/* The program has seen the pending status. */
void za_take_status(struct za_subchannel *sch);
void za_unsolicited_status(struct za_subchannel *sch, u8 status);
enum za_work za_step(struct za_subchannel *sch, struct za_step *step);

/* channel_queue.c */

void za_init_queues(struct za_channels *channels);
void za_queue_subchannel(struct za_subchannel *sch);
void za_queue_adapter(struct za_vm *vm, unsigned int subclass, struct za_vcpu *by);
void za_withdraw(struct za_vm *vm, struct za_io_entry *entry);
/* Removes the first interruption of the ZA_PENDING_* @classes, if there is one. */
bool za_take_io(struct za_vm *vm, u32 classes, struct za_saved_interruption *code);
void za_queue_report(struct za_vm *vm, u32 report);

/* channel_s370.c */

/* Takes the pending status, as a CSW. */
u64 za_take_csw(struct za_subchannel *sch);

/* channel_virtio.c, channel_stores.c and channel_save.c */

int za_set_ioeventfd(struct za_channels *channels, const struct kvm_ioeventfd *request);
void za_device_stored_locked(struct za_vm *vm, u64 absolute, u64 len);
long za_save_io(struct za_vm *vm, const struct za_buffer *buffer);
int za_restore_io(struct za_vm *vm, const struct za_buffer *buffer);

/* disk_direct.c */

bool za_direct_has_commands(const struct za_subchannel *sch);
bool za_direct_running(const struct za_subchannel *sch);
void za_wake_direct(struct za_subchannel *sch);
/* False if no virtio disk is on the direct path there. It may let go of the lock for a while. */
bool za_ring_direct(struct za_subchannel *sch, struct za_vcpu *by);

/* These take the lock, or need none. */

int za_store_io_code(struct za_cpu *cpu, const struct za_saved_interruption *code);

/* @by is the CPU whose thread this is, or NULL. */
int za_signal(struct za_vm *vm, const struct za_signal *signal, struct za_vcpu *by);
void za_free_doorbells(struct za_channels *channels);

/* What follows every store that is made for a device. */
void za_device_stored(struct za_vm *vm, u64 absolute, u64 len);

int za_start_disk(struct za_vm *vm, const struct za_direct_disk *request);
int za_serve_disk(struct za_vm *vm, unsigned long number);
int za_stop_disk(struct za_vm *vm, struct za_direct_disk *request);
int za_get_disk(struct za_vm *vm, struct za_direct_disk *request);
void za_free_direct(struct za_direct *direct);

#endif
