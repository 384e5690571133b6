/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The channel subsystem's part of the ABI, all on a VM descriptor. Reserved fields are zero. */
#ifndef UAPI_ZASSIST_IO_H
#define UAPI_ZASSIST_IO_H

#include "zassist.h"

#define ZA_MAX_SUBCHANNELS 4096
#define ZA_MAX_EVENTFDS 4096 /* of ioeventfds, and again of irqfds */
#define ZA_MAX_INJECTED 256 /* ZA_IRQ_IO interruptions that may wait in one subclass */
#define ZA_MAX_REPORTS 64

#define ZA_SUBCHANNEL_ID(subchannel) (0x10000U | (subchannel))

#define ZA_ATTACH_REPORT 1U /* make a channel report of the change */

struct za_attachment {
	__u16 subchannel;
	__u16 device_number;
	__u32 flags;
	__s32 work; /* an eventfd, added to whenever ZA_STEP may have news */
	__u32 reserved;
};

/* The device status, and to its left the subchannel status. */
#define ZA_STATUS_UNIT_EXCEPTION 0x0001
#define ZA_STATUS_UNIT_CHECK 0x0002
#define ZA_STATUS_DEVICE_END 0x0004
#define ZA_STATUS_CHANNEL_END 0x0008
#define ZA_STATUS_BUSY 0x0010
#define ZA_STATUS_CONTROL_UNIT_END 0x0020
#define ZA_STATUS_MODIFIER 0x0040
#define ZA_STATUS_ATTENTION 0x0080
#define ZA_STATUS_DEVICE 0x00ff
#define ZA_STATUS_DATA_CHECK 0x0800
#define ZA_STATUS_PROTECTION_CHECK 0x1000
#define ZA_STATUS_PROGRAM_CHECK 0x2000
#define ZA_STATUS_INCORRECT_LENGTH 0x4000
#define ZA_STATUS_PCI 0x8000
#define ZA_STATUS_DONE (ZA_STATUS_CHANNEL_END | ZA_STATUS_DEVICE_END)

struct za_command {
	__u8 code;
	__u8 flags; /* of its first CCW */
	__u16 count; /* likewise */
	__u8 chained;
	__u8 previous; /* the code of the command that it is chained from */
	__u8 reserved[2];
};

/* What ZA_STEP returns. */
enum za_work {
	ZA_WORK_NONE,
	ZA_WORK_COMMAND,
	ZA_WORK_HALTED,
};

#define ZA_STEP_END 1U /* first end the current command with @status */

struct za_step {
	__u16 subchannel;
	__u16 status;
	__u32 flags;
	struct za_command command; /* out */
};

struct za_extent {
	__u64 address; /* absolute, or ZA_NOWHERE for data that the CCW skips */
	__u64 len;
};

#define ZA_NOWHERE (~0ULL)
#define ZA_CLAIM_EXTENTS 32

#define ZA_CLAIM_ANY_LENGTH 1U /* running out of count is no incorrect length */
#define ZA_CLAIM_PEEK 2U /* stay in the current CCW, and use nothing up */
#define ZA_CLAIM_STORE 4U /* the device is going to store */
#define ZA_CLAIM_BACKWARD 0x100U /* out: each extent is filled from its end */
#define ZA_CLAIM_STOPPED 0x200U /* out: a check or a halt has ended the transfer */

/* The storage for the command's next bytes. The ioctl returns how many: at the end, none. */
struct za_claim {
	__u16 subchannel;
	__u16 flags;
	__u32 len;
	__u32 nr_extents; /* out */
	__u32 reserved;
	struct za_extent extents[ZA_CLAIM_EXTENTS]; /* out */
};

struct za_device_status {
	__u16 subchannel;
	__u16 status;
};

enum za_signal_kind {
	ZA_SIGNAL_NONE,
	ZA_SIGNAL_SUBCHANNEL,
	ZA_SIGNAL_ADAPTER,
};

/* Bits to set in guest storage, and the interruption that follows. */
struct za_signal {
	__u64 indicator;
	__u64 summary; /* for ZA_SIGNAL_ADAPTER, which interrupts only if these bits were clear */
	__u16 subchannel; /* for ZA_SIGNAL_SUBCHANNEL */
	__u8 kind;
	__u8 subclass; /* for ZA_SIGNAL_ADAPTER */
	__u8 indicator_mask;
	__u8 summary_mask;
	__u8 reserved[2];
};

/* KVM_IRQFD with the route in place of its number. */
struct za_irqfd {
	__s32 fd;
	__u32 flags; /* KVM_IRQFD_FLAG_DEASSIGN */
	struct za_signal signal;
};

#define ZA_BLOCK_SIZE 512
#define ZA_SERIAL_SIZE 20
#define ZA_MAX_QUEUE_SIZE 256
#define ZA_FBA_SENSE_SIZE 24
#define ZA_MAX_DISK_THREADS 16

enum za_disk_kind {
	ZA_DISK_VIRTIO,
	ZA_DISK_FBA,
	ZA_DISK_CKD,
};

struct za_disk_counters {
	__u64 reads, read_bytes;
	__u64 writes, written_bytes;
	__u64 flushes;
	__u64 errors;
};

#define ZA_QUEUE_EVENT_INDEX 1U /* the driver took VIRTIO_RING_F_EVENT_IDX */
#define ZA_QUEUE_WRITE_THROUGH 2U /* it did not take VIRTIO_BLK_F_FLUSH */
#define ZA_QUEUE_BROKEN 4U

/* A split virtqueue. */
struct za_queue {
	__u64 descriptors, available, used;
	__u16 size; /* 0 if there is no queue */
	__u16 next_available, next_used;
	__u16 flags;
	struct za_signal signal;
};

/* What an FBA device remembers from one command to the next. */
struct za_fba {
	__u32 origin, first, last; /* the extent: where it is, and its own numbers for its ends */
	__u32 block; /* what LOCATE named, on the device */
	__u16 count;
	__u8 operation;
	__u8 mask;
	__u8 extent; /* 0 for none, or the code of the command that defined it */
	__u8 reserved;
	__u16 type; /* as 0x3370 */
	__u8 sense[ZA_FBA_SENSE_SIZE];
};

#define ZA_CKD_MAX_HEADS 32
#define ZA_CKD_SENSE_SIZE 32
#define ZA_CKD_PATH_GROUP_SIZE 12

/* A CKD device, whose image is one block of header and then its tracks, all of one size. */
struct za_ckd {
	__u16 type; /* as 0x3390 */
	__u16 control_unit; /* as 0x3990, or 0 for the type's usual one */
	__u16 device_number;
	__u16 cylinders, heads, track_size;
	__u16 fake_writes; /* a read-only disk takes writes, and forgets them */

	/* What it remembers from one command to the next, which starts as zeros. */
	__u16 cylinder, head;
	__u16 record; /* the offset in the track of the latest count */
	__u8 orientation;
	__u8 mask, attributes;
	__u8 operation, auxiliary,
		domain; /* of LOCATE RECORD; the last counts the commands to come */
	__u16 block_size, transfer_length;
	__u16 marks;
	__u8 order; /* the subsystem data that has been asked for */
	__u8 reserved[7];
	__u32 first_track, last_track; /* the extent */
	__u8 path_group[ZA_CKD_PATH_GROUP_SIZE];
	__u32 message; /* the identifier that goes with @order */
	__u8 sense[ZA_CKD_SENSE_SIZE];
};

/* All that there is to a disk between two requests, but for its file. */
struct za_disk_state {
	__u64 nr_blocks;
	__u16 kind;
	__u16 read_only;
	__u8 serial[ZA_SERIAL_SIZE];
	struct za_disk_counters counters;
	struct za_queue queue;
	struct za_fba fba;
	struct za_ckd ckd;
};

#define ZA_DISK_DISMISS 1U /* for ZA_STOP_DISK: every ZA_SERVE_DISK returns */

struct za_direct_disk {
	__u16 subchannel;
	__u16 flags;
	__s32 fd; /* for ZA_START_DISK: a regular file or a block device */
	struct za_disk_state state;
};

/* Where a channel program has got to. */
struct za_program {
	__u64 data; /* the address of the next byte */
	__u32 next; /* of the CCW after the current one */
	__u32 idaw; /* of the next IDAW */
	__u32 controls; /* word 1 of the ORB */
	__u16 count; /* what is left of the current CCW's */
	__u16 room; /* what is left of the current IDAW's block */
	__u16 checks; /* ZA_STATUS_*, to go with the final status */
	__u16 marks;
	__u8 flags; /* the current CCW's */
	__u8 phase;
	__u8 reserved[2];
	struct za_command command;
};

struct za_subchannel_state {
	__u16 number;
	__u16 device_number;
	__u32 parameter; /* words 0 and 1 of the PMCW; the second, its left half only */
	__u16 modes;
	__u16 measurement_index;
	__u8 logical_paths;
	__u8 last_path;
	__u8 concurrent_sense;
	__u8 stacked; /* device status that waits for the subchannel to be free */
	__u32 controls; /* the SCSW */
	__u32 ccw;
	__u16 status;
	__u16 residual;
	__u32 reserved;
	struct za_program program;
};

enum za_io_source {
	ZA_SOURCE_INJECTED,
	ZA_SOURCE_SUBCHANNEL,
	ZA_SOURCE_ADAPTER,
};

struct za_saved_interruption {
	__u32 source;
	__u32 subchannel;
	__u32 parameter;
	__u32 identification;
};

struct za_saved_cpu {
	__u64 emergency_senders;
	__u32 signals; /* ZA_PENDING_*: what waits for this CPU alone */
	__u32 orders;
	__u16 address;
	__u16 external_caller;
	__u32 reserved;
};

#define ZA_SAVED_IO_VERSION 1

/* Then come the CPUs, the subchannels, and the I/O interruptions, oldest first. */
struct za_saved_io {
	__u32 version;
	__u32 nr_cpus, nr_subchannels, nr_interruptions;
	__u32 floating; /* ZA_PENDING_SERVICE, _INTERRUPT_KEY and _CHANNEL_REPORT */
	__u32 service_parameter;
	__u32 address_limit; /* of SET ADDRESS LIMIT */
	__u32 monitor_controls; /* of SET CHANNEL MONITOR */
	__u64 measurement_origin;
	__u32 highest_subchannel; /* that ever had a device, plus one */
	__u32 nr_reports;
	__u32 reports[ZA_MAX_REPORTS];
};

struct za_buffer {
	__u64 address;
	__u64 size;
};

#define ZA_CAP_SUBCHANNELS 0x5a02 /* how many a VM has */
#define ZA_CAP_IRQFD 0x5a03
#define ZA_CAP_DIRECT_DISKS 0x5a04 /* a bit for each enum za_disk_kind */

/* Beside these there is KVM_IOEVENTFD. Where there is no struct, the argument is a subchannel. */
#define ZA_ATTACH _IOW(ZAIO, 0x10, struct za_attachment)
#define ZA_DETACH _IOW(ZAIO, 0x11, struct za_attachment)
#define ZA_STEP _IOWR(ZAIO, 0x12, struct za_step)
#define ZA_CLAIM _IOWR(ZAIO, 0x13, struct za_claim)
#define ZA_DEVICE_STATUS _IOW(ZAIO, 0x14, struct za_device_status)
#define ZA_LOAD _IO(ZAIO, 0x15)
#define ZA_LOADED _IO(ZAIO, 0x16) /* returns the ZA_STATUS_* bits */
#define ZA_RESET_IO _IO(ZAIO, 0x17) /* the argument is 0 */
#define ZA_SAVE_IO _IOW(ZAIO, 0x18, struct za_buffer) /* returns the size that it needs */
#define ZA_RESTORE_IO _IOW(ZAIO, 0x19, struct za_buffer)
#define ZA_SIGNAL _IOW(ZAIO, 0x1a, struct za_signal)
#define ZA_IRQFD _IOW(ZAIO, 0x1b, struct za_irqfd)
#define ZA_START_DISK _IOW(ZAIO, 0x1c, struct za_direct_disk)
#define ZA_SERVE_DISK _IO(ZAIO, 0x1d)
#define ZA_STOP_DISK _IOWR(ZAIO, 0x1e, struct za_direct_disk)
#define ZA_GET_DISK _IOWR(ZAIO, 0x1f, struct za_direct_disk)

#endif
