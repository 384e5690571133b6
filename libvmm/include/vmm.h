/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * libvmm: runs IBM mainframe CPUs. The caller, the monitor, supplies storage, a thread for each
 * CPU, and the devices.
 *
 * Functions return 0 or a negative errno; those that touch guest storage for a CPU may also
 * return a positive program-interruption code. A vCPU's functions are called one at a time and
 * not during its vmm_vcpu_run(), but for vmm_vcpu_kick(). A machine's may be called by any thread.
 */
#ifndef VMM_H
#define VMM_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define VMM_MAX_CPUS 64
#define VMM_MAX_STORAGE (1ULL << 40)

struct vmm_machine;
struct vmm_vcpu;

enum vmm_arch {
	VMM_ARCH_Z,
	VMM_ARCH_ESA390, /* the guest can switch to z/Architecture; an initial reset undoes that */
	VMM_ARCH_XA,
	VMM_ARCH_S370,
};

enum vmm_backend {
	VMM_BACKEND_AUTO, /* the module if /dev/zassist opens, else embedded */
	VMM_BACKEND_MODULE,
	VMM_BACKEND_EMBEDDED,
};

enum vmm_engine {
	VMM_ENGINE_TRANSLATE, /* interprets if the host's processor lacks what it needs */
	VMM_ENGINE_INTERPRET,
};

/* Where a privileged instruction runs, fastest first. */
enum vmm_route {
	VMM_ROUTE_DIRECT,
	VMM_ROUTE_ASSIST,
	VMM_ROUTE_MONITOR,
};

/* How translated code reaches storage. Only the module has windows, which the host's MMU checks. */
enum vmm_shadow {
	VMM_SHADOW_AUTO, /* a window for each address space that runs long enough to repay one */
	VMM_SHADOW_SOFT, /* the soft TLB alone */
	VMM_SHADOW_WINDOWS, /* a window for each address space that can have one */
};

/* What a change to a translation table or a storage key drops from the shadow tables. */
enum vmm_invalidation {
	VMM_INVALIDATE_SELECTIVE,
	VMM_INVALIDATE_PURGE, /* everything; for comparison */
};

/* Zero is the default of every field after @storage_size. */
struct vmm_config {
	size_t size; /* sizeof(struct vmm_config) */
	void *storage; /* page-aligned, and mapped for as long as the machine lives */
	uint64_t storage_size; /* a multiple of 4 KiB, and at least 8 KiB */
	enum vmm_arch arch;
	enum vmm_backend backend;
	enum vmm_engine engine;
	uint32_t translate_after; /* translate code when it is reached for this many times */
	uint64_t code_cache_size; /* bytes of translated code to keep; 1 MiB to 1 GiB */
	enum vmm_shadow shadow;
	enum vmm_invalidation invalidation;
};

int vmm_machine_create(const struct vmm_config *config, struct vmm_machine **machine);
/* Destroys its vCPUs too. None may be running. */
void vmm_machine_destroy(struct vmm_machine *machine);

/* What is really in use. */
enum vmm_backend vmm_machine_backend(const struct vmm_machine *machine);
enum vmm_engine vmm_machine_engine(const struct vmm_machine *machine);

/*
 * What STORE FACILITY LIST EXTENDED reports in a new machine of @arch, as doublewords in host
 * byte order. Returns how many there are, and has stored no more than @count.
 */
int vmm_facilities(enum vmm_arch arch, uint64_t *list, unsigned int count);

#define VMM_ALL_OPCODES 0xffffffffU

/* Names the fastest route allowed to one privileged instruction (as 0xb221 or 0x8000), or all. */
int vmm_machine_set_route(struct vmm_machine *machine, uint32_t opcode, enum vmm_route route);

/* Absolute storage, with reference and change recording. -EFAULT outside it. */
int vmm_machine_read(struct vmm_machine *machine, uint64_t addr, void *to, size_t len);
int vmm_machine_write(struct vmm_machine *machine, uint64_t addr, const void *from, size_t len);
/* Says that the caller has changed storage through its own mapping. */
int vmm_machine_stored(struct vmm_machine *machine, uint64_t addr, uint64_t len);
/* Sets every storage key to zero, as a clear reset does. No vCPU may be running. */
int vmm_machine_reset_keys(struct vmm_machine *machine);
/*
 * The keys of @count blocks from number @first, as INSERT STORAGE KEY EXTENDED gives them. A block
 * is 4 KiB, or in S/370 2 KiB. -EFAULT outside storage. For setting, no vCPU may be running.
 */
int vmm_machine_get_keys(struct vmm_machine *machine, uint64_t first, uint64_t count,
			 uint8_t *keys);
int vmm_machine_set_keys(struct vmm_machine *machine, uint64_t first, uint64_t count,
			 const uint8_t *keys);

/* The TOD clock; -ENOENT before the first vCPU. For setting, every CPU must be stopped. */
int vmm_machine_get_tod(struct vmm_machine *machine, uint64_t *tod);
int vmm_machine_set_tod(struct vmm_machine *machine, uint64_t tod);

/* The CPUs that were not stopped, all at one moment: bit N is the one whose address is N. */
int vmm_machine_operating(struct vmm_machine *machine, uint64_t *cpus);

enum vmm_restriction {
	VMM_RESTRICT_NOTHING,
	VMM_RESTRICT_STORES, /* they give a protection exception */
	VMM_RESTRICT_ALL, /* an addressing exception */
};

/*
 * Restricts the CPUs, which may be running, and channel programs, in whole MiB. A virtio disk heeds
 * only VMM_RESTRICT_ALL, and interruptions store into the prefix area in any case. No saved state
 * has this. -EOPNOTSUPP if the module is too old.
 */
int vmm_machine_restrict(struct vmm_machine *machine, uint64_t addr, uint64_t len,
			 enum vmm_restriction restriction);

/*
 * Pins all storage, or lets the host page it again, while the CPUs run. -ENOMEM if RLIMIT_MEMLOCK
 * is too low. Pinning needs anonymous memory, or a file in tmpfs or hugetlbfs.
 */
int vmm_machine_set_resident(struct vmm_machine *machine, int resident);

/* Begins the dirty log, empty, or ends it. */
int vmm_machine_log_dirty(struct vmm_machine *machine, int logging);
/*
 * Empties the log into @bitmap, where frame N is bit N % 64 of word N / 64. A frame that is copied
 * after this returns is up to date unless a later call reports it. -ENOENT if there is no log.
 */
int vmm_machine_take_dirty(struct vmm_machine *machine, uint64_t *bitmap);

enum vmm_irq_type {
	VMM_IRQ_RESTART, /* for @cpu; starts it if it is stopped */
	VMM_IRQ_INTERRUPT_KEY,
	VMM_IRQ_SERVICE, /* @parameter */
	VMM_IRQ_IO, /* @subchannel, @parameter and @identification, which holds the subclass */
	VMM_IRQ_ADAPTER, /* @identification holds the subclass, in which only one is ever pending */
	VMM_IRQ_CHANNEL_REPORT, /* the machine check alone: STORE CHANNEL REPORT WORD is the caller's */
};

struct vmm_irq {
	enum vmm_irq_type type;
	uint32_t cpu;
	uint32_t parameter;
	uint32_t subchannel;
	uint32_t identification;
	uint32_t reserved[3]; /* zero */
};

#define VMM_MAX_INJECTED 256

/* -EBUSY for a second SCCB, or past VMM_MAX_INJECTED of VMM_IRQ_IO in a subclass. */
int vmm_machine_interrupt(struct vmm_machine *machine, const struct vmm_irq *irq);
/* Takes back each pending VMM_IRQ_IO that has the @subchannel of @irq. Returns how many. */
int vmm_machine_withdraw(struct vmm_machine *machine, const struct vmm_irq *irq);
/* Drops the pending interruptions that belong to no one CPU, as a subsystem reset does. */
int vmm_machine_reset_floating(struct vmm_machine *machine);

/*
 * Calls @each for every counter that is not zero, summed over the CPUs. A name starts with who
 * counted: "kernel." or "embedded." for the backend, "direct.", "cpu." or "jit.".
 */
int vmm_machine_stats(struct vmm_machine *machine,
		      void (*each)(void *context, const char *name, uint64_t value), void *context);

/*
 * The channel subsystem; docs/io.md is its manual. libvmm runs the I/O instructions and the
 * channel programs, and the monitor's devices see one command at a time. A monitor with a channel
 * subsystem of its own attaches nothing, puts the I/O instructions on the monitor route, and
 * injects and withdraws the interruptions.
 */

/* In S/370 a subchannel's number is its device's address, and so there are 16 channels. */
#define VMM_MAX_SUBCHANNELS 4096

/*
 * libvmm adds to the eventfd @work whenever vmm_subchannel_next() may have news. With @report, a
 * channel report tells the guest of the change.
 */
int vmm_subchannel_attach(struct vmm_machine *machine, unsigned int subchannel,
			  uint16_t device_number, int work, int report);
int vmm_subchannel_detach(struct vmm_machine *machine, unsigned int subchannel, int report);

/* The device-status byte. */
#define VMM_ATTENTION 0x80
#define VMM_STATUS_MODIFIER 0x40
#define VMM_CONTROL_UNIT_END 0x20
#define VMM_BUSY 0x10
#define VMM_CHANNEL_END 0x08
#define VMM_DEVICE_END 0x04
#define VMM_UNIT_CHECK 0x02
#define VMM_UNIT_EXCEPTION 0x01
/* Beside it, for vmm_subchannel_end(): the guest's parameters deserve a channel program check. */
#define VMM_PROGRAM_CHECK 0x2000

#define VMM_CCW_CHAIN_DATA 0x80
#define VMM_CCW_CHAIN_COMMAND 0x40
#define VMM_CCW_SUPPRESS_LENGTH 0x20

struct vmm_command {
	uint8_t code;
	uint8_t flags; /* of its first CCW */
	uint16_t count; /* likewise: data chaining may bring more */
	uint8_t chained; /* 0 for the first command of a channel program, else 1 */
	uint8_t previous; /* the code of the command that it is chained from */
	uint8_t reserved[2];
};

enum vmm_work {
	VMM_WORK_NONE,
	VMM_WORK_COMMAND, /* the same one each time, until vmm_subchannel_end() */
	VMM_WORK_HALTED, /* the guest halted or cleared the command, which is now over */
};

/*
 * One thread at a time makes these calls for a subchannel. Two return an enum vmm_work. A device
 * that must wait asks for its command again, which counts as its initial status.
 */
int vmm_subchannel_next(struct vmm_machine *machine, unsigned int subchannel,
			struct vmm_command *command);
/* A command that has asked for no transfer at all is an immediate one. */
int vmm_subchannel_end(struct vmm_machine *machine, unsigned int subchannel, unsigned int status,
		       struct vmm_command *next);

/* The record is as long as the guest makes it, so running out of count is no incorrect length. */
#define VMM_ANY_LENGTH 1
/* Only look at the current CCW's data: the next transfer starts at the same place. */
#define VMM_PEEK 2

/*
 * The command's data, in as many pieces as the device likes. Each returns how many bytes moved,
 * which is less than @len if the count ran out or the channel stopped the transfer. For a read
 * backward, @data is in its forward order and its last byte goes first.
 */
long vmm_subchannel_send(struct vmm_machine *machine, unsigned int subchannel, const void *data,
			 size_t len, unsigned int flags);
long vmm_subchannel_receive(struct vmm_machine *machine, unsigned int subchannel, void *data,
			    size_t len, unsigned int flags);

/* Status outside a command: attention, or a late device end. It waits while the guest is busy. */
int vmm_subchannel_status(struct vmm_machine *machine, unsigned int subchannel, uint8_t status);

/* Starts the channel program of an initial program load, which ends with no interruption. */
int vmm_subchannel_load(struct vmm_machine *machine, unsigned int subchannel);
/* -EINPROGRESS, or how that ended: the device status, plus 256 times the subchannel status. */
int vmm_subchannel_loaded(struct vmm_machine *machine, unsigned int subchannel);

/* The I/O-system reset. No device may be at work. */
int vmm_machine_reset_io(struct vmm_machine *machine);

/*
 * Every subchannel, and every pending interruption but the timers', in a versioned format.
 * Neither a CPU nor a device may be at work. Saving returns the size that it needs, and has stored
 * all only if @size is as much. Restoring needs the same subchannels and CPUs to exist.
 */
long vmm_machine_save_io(struct vmm_machine *machine, void *state, size_t size);
int vmm_machine_restore_io(struct vmm_machine *machine, const void *state, size_t size);

enum vmm_signal_kind {
	VMM_SIGNAL_NONE,
	VMM_SIGNAL_SUBCHANNEL, /* makes @subchannel status pending */
	VMM_SIGNAL_ADAPTER, /* sets the summary and, if that was clear, interrupts in @subclass */
};

/* How a virtio device calls the guest. It first sets the bits of a mask in its indicator byte. */
struct vmm_signal {
	uint64_t indicator; /* an absolute address */
	uint64_t summary; /* likewise */
	uint16_t subchannel;
	uint8_t kind; /* enum vmm_signal_kind */
	uint8_t subclass;
	uint8_t indicator_mask;
	uint8_t summary_mask;
	uint8_t reserved[2]; /* zero */
};

/* -EFAULT if an indicator is outside storage. */
int vmm_machine_signal(struct vmm_machine *machine, const struct vmm_signal *signal);
/* Has each write to the eventfd @fd give @signal; with NULL, no longer. */
int vmm_machine_irqfd(struct vmm_machine *machine, int fd, const struct vmm_signal *signal);
/* Has DIAGNOSE X'500' for a virtio queue add to the eventfd @fd, with no exit; with -1, no longer. */
int vmm_machine_ioeventfd(struct vmm_machine *machine, unsigned int subchannel, unsigned int queue,
			  int fd);

/*
 * Disks of 512-byte blocks, whose logic is libvmm's. On the monitor's path, the monitor's threads
 * run it. On the direct path the backend does, and the monitor hears of no request. A disk belongs
 * to no machine, and calls for it come one at a time, but for vmm_disk_count().
 */
struct vmm_disk;

enum vmm_disk_kind {
	VMM_DISK_VIRTIO,
	VMM_DISK_FBA,
	VMM_DISK_CKD,
};

/*
 * A CKD image is a block of header and then its tracks, as in Hercules' plain format. It is read
 * a whole track at a time, and written within the track that was read last.
 */
struct vmm_ckd {
	uint16_t type; /* as 0x3390 */
	uint16_t control_unit; /* as 0x3990, or 0 for the type's usual one */
	uint16_t device_number;
	uint16_t cylinders, heads, track_size;
	uint16_t fake_writes; /* a read-only disk takes writes, and forgets them */
	uint16_t reserved; /* zero */
};

#define VMM_DISK_QUEUE_SIZE 256
#define VMM_DISK_MAX_DISCARD (1U << 21) /* blocks in one request, also of zeros */

struct vmm_disk_config {
	size_t size; /* sizeof(struct vmm_disk_config) */
	enum vmm_disk_kind kind;
	uint16_t fba_type; /* as 0x3370 */
	uint16_t read_only;
	char serial[20];
	int fd; /* a regular file or a block device; libvmm keeps a duplicate */
	uint64_t first_block, nr_blocks;

	/* For an image that is not plain, in place of @fd. Each returns 0 or a negative errno. */
	void *image;
	int (*read)(void *image, void *to, size_t len, uint64_t offset);
	int (*write)(void *image, const void *from, size_t len, uint64_t offset);
	int (*flush)(void *image);

	/* A CKD disk may have both: @image for the monitor's path, and @fd, or -1, for the direct. */
	struct vmm_ckd ckd;
};

int vmm_disk_create(const struct vmm_disk_config *config, struct vmm_disk **disk);
void vmm_disk_destroy(struct vmm_disk *disk);

/* A split virtqueue of virtio 1. */
struct vmm_queue {
	uint64_t descriptors, available, used; /* absolute addresses */
	uint64_t features; /* those that the driver took */
	struct vmm_signal signal;
	uint16_t size;
	uint16_t reserved[3]; /* zero */
};

/* Keeps its place in the rings; NULL resets the queue. -EBUSY while the disk runs directly. */
int vmm_disk_set_queue(struct vmm_disk *disk, const struct vmm_queue *queue);

/* The monitor's path. Does an FBA or CKD disk's command, and returns its status. */
int vmm_disk_command(struct vmm_disk *disk, struct vmm_machine *machine, unsigned int subchannel,
		     const struct vmm_command *command);
/*
 * Does a virtio disk's next request. Returns 1 if more waited; after 0, the guest will ring.
 * Several threads may be in this at once, and so in the image's functions. If more requests wait,
 * it calls the others by first adding to the eventfd @helpers, unless that is -1.
 */
int vmm_disk_serve(struct vmm_disk *disk, struct vmm_machine *machine, int helpers);

/* The I/O-system reset of a CKD disk that is not running directly. */
void vmm_disk_reset(struct vmm_disk *disk);

/* The direct path, which takes only a plain image from its first block. CPUs may be running. */
int vmm_disk_start(struct vmm_disk *disk, struct vmm_machine *machine, unsigned int subchannel);
/* Waits for the requests in hand. Others stay in the queue or the subchannel, for either path. */
void vmm_disk_stop(struct vmm_disk *disk);
/* Also ends the path's threads. It must come before the subchannel or the machine goes. */
void vmm_disk_release(struct vmm_disk *disk);

struct vmm_disk_counters {
	uint64_t reads, read_bytes;
	uint64_t writes, written_bytes;
	uint64_t flushes;
	uint64_t errors;
	uint64_t broken; /* 1 from a bad ring until the queue is reset */
};

void vmm_disk_count(struct vmm_disk *disk, struct vmm_disk_counters *counters);

/*
 * What a disk remembers between two requests, in a versioned format; as for vmm_machine_save_io().
 * It must not be running directly. Restoring needs a disk of the same kind, type and size.
 */
long vmm_disk_save(struct vmm_disk *disk, void *state, size_t size);
int vmm_disk_restore(struct vmm_disk *disk, const void *state, size_t size);

/* A stopped CPU, as after a clear reset. */
int vmm_vcpu_create(struct vmm_machine *machine, unsigned int address, struct vmm_vcpu **vcpu);

/* A CPU's registers, in host byte order. */
struct vmm_regs {
	uint64_t gprs[16];
	uint64_t psw_mask; /* the condition code's two bits are zero here */
	uint64_t psw_addr;
	uint32_t cc;
	uint32_t fpc;
	uint64_t fprs[16];
	uint32_t acrs[16];
	uint64_t crs[16];
	uint32_t prefix;
	uint32_t tod_programmable;
	uint64_t clock_comparator;
	/* No reset changes these two. */
	uint64_t cpu_id; /* what STORE CPU ID stores, or 0 for the architecture's default */
	uint64_t tod_offset; /* added to the TOD clock; give every CPU the same */
};

/* The live registers: read and change them in place between runs. */
struct vmm_regs *vmm_vcpu_regs(struct vmm_vcpu *vcpu);

/* The CPU timer, which stands still while the CPU is stopped. For setting, it must be stopped. */
int vmm_vcpu_get_timer(struct vmm_vcpu *vcpu, uint64_t *timer);
int vmm_vcpu_set_timer(struct vmm_vcpu *vcpu, uint64_t timer);

/* The architecture that the CPU is in now. */
enum vmm_arch vmm_vcpu_arch(struct vmm_vcpu *vcpu);

/*
 * The registers hold the PSW in z/Architecture's form in every architecture. These convert from
 * and to the eight bytes that LOAD PSW takes, which in S/370 may be of the basic-control mode.
 */
void vmm_vcpu_load_psw(struct vmm_vcpu *vcpu, uint64_t psw);
uint64_t vmm_vcpu_short_psw(struct vmm_vcpu *vcpu);

enum vmm_reset {
	VMM_RESET_NORMAL,
	VMM_RESET_INITIAL,
	VMM_RESET_CLEAR,
};

/* Leaves the CPU stopped. */
int vmm_vcpu_reset(struct vmm_vcpu *vcpu, enum vmm_reset kind);
int vmm_vcpu_start(struct vmm_vcpu *vcpu);
int vmm_vcpu_stop(struct vmm_vcpu *vcpu);
/* 1 if the CPU is stopped, 0 if it is operating. */
int vmm_vcpu_stopped(struct vmm_vcpu *vcpu);

enum vmm_exit_reason {
	VMM_EXIT_KICKED, /* by vmm_vcpu_kick(), or perhaps by a signal */
	VMM_EXIT_INSTRUCTION, /* on the monitor route, and past its privilege check */
	VMM_EXIT_DISABLED_WAIT, /* the CPU is now stopped */
	VMM_EXIT_STOPPED, /* the guest stopped its last operating CPU */
	VMM_EXIT_INTERRUPTION_LOOP, /* the program new PSW itself causes a program interruption */
	VMM_EXIT_BREAK, /* the next instruction is in a range of vmm_machine_set_breaks() */
	VMM_EXIT_ABSENT, /* see vmm_vcpu_watch_frames() */
};

struct vmm_exit {
	enum vmm_exit_reason reason;
	uint8_t text[6]; /* the instruction, as EXECUTE modified it; the PSW is past it */
	uint8_t ilen; /* how far past */
	uint8_t padding;
	uint64_t reserved[6];
};

/* Runs the CPU until the monitor is needed. Sleeps while it waits or is stopped. */
int vmm_vcpu_run(struct vmm_vcpu *vcpu, struct vmm_exit *exit);
/* Ends the current or the next vmm_vcpu_run(). Safe in any thread and in a signal handler. */
void vmm_vcpu_kick(struct vmm_vcpu *vcpu);

/*
 * Has vmm_vcpu_run() call @watch before the CPU sleeps, and after it has woken but before its next
 * instruction; with NULL, no longer. @watch may kick the CPU, and must not block. A run that is
 * kicked out of a wait does not end the wait. Returns 1 if the CPU is in one that was reported.
 */
int vmm_vcpu_watch_waits(struct vmm_vcpu *vcpu, void (*watch)(void *context, int waiting),
			 void *context);

/*
 * For pseudo page faults. Has the CPU ask @absent before an ordinary instruction uses a frame that
 * it has not lately used; with NULL, no longer. It may not ask for every such use, and may ask ahead
 * of one. If the answer to an instruction's own question is not 0, the run ends with VMM_EXIT_ABSENT
 * and the instruction is nullified. @absent sees the PSW's mask and the control registers.
 */
void vmm_vcpu_watch_frames(struct vmm_vcpu *vcpu, int (*absent)(void *context, uint64_t absolute),
			   void *context);

/*
 * After VMM_EXIT_INSTRUCTION, the monitor does the instruction itself or calls one of these.
 * vmm_vcpu_emulate() has the next run begin with libvmm's own handler for it; where there is
 * none, that is an operation exception, or for DIAGNOSE a specification exception.
 */
int vmm_vcpu_emulate(struct vmm_vcpu *vcpu);
int vmm_vcpu_program_check(struct vmm_vcpu *vcpu, unsigned int code);

/* For the @ar of the next two: a real address. 0 to 15 is a logical address's base register. */
#define VMM_REAL 16

/* An instruction's operands. A positive result is fit for vmm_vcpu_program_check(). */
int vmm_vcpu_read(struct vmm_vcpu *vcpu, uint64_t addr, unsigned int ar, void *to, size_t len);
int vmm_vcpu_write(struct vmm_vcpu *vcpu, uint64_t addr, unsigned int ar, const void *from,
		   size_t len);
/* What vmm_vcpu_read() or, with @store, vmm_vcpu_write() would return, without the access. */
int vmm_vcpu_check(struct vmm_vcpu *vcpu, uint64_t addr, unsigned int ar, size_t len, int store);

/*
 * The CPUs, the TOD clock and the storage keys, in a versioned format that either backend takes.
 * With vmm_machine_save_io() and storage, that is all that a guest can see. No vCPU may be
 * running. Saving returns the size that it needs, and has stored only if @size is as much.
 *
 * Restoring needs the same architecture, size of storage and CPUs, all stopped, and comes before
 * vmm_machine_restore_io(). The TOD clock has run on meanwhile, and never back; the CPU timers
 * have stood still. -EPROTO if the format is not known.
 */
long vmm_machine_save_cpus(struct vmm_machine *machine, void *state, size_t size);
int vmm_machine_restore_cpus(struct vmm_machine *machine, const void *state, size_t size);

/* For debuggers. */

#define VMM_MAX_BREAKS 64

struct vmm_range {
	uint64_t first, last;
};

/*
 * Replaces the ranges of instruction addresses, in any space, before which a run ends. While there
 * are any, all code is interpreted. No vCPU may be running.
 */
int vmm_machine_set_breaks(struct vmm_machine *machine, const struct vmm_range *ranges,
			   unsigned int count);

/*
 * Runs the instruction that the PSW points to, whatever breaks or interruptions there are, and
 * never sleeps. If that needs nothing of the monitor, the reason is VMM_EXIT_KICKED.
 */
int vmm_vcpu_step(struct vmm_vcpu *vcpu, struct vmm_exit *exit);

enum vmm_space {
	VMM_SPACE_INSTRUCTION, /* the one that the PSW has instructions fetched from */
	VMM_SPACE_ABSOLUTE,
	VMM_SPACE_REAL,
	VMM_SPACE_PRIMARY,
	VMM_SPACE_SECONDARY,
	VMM_SPACE_HOME,
};

/* Where a byte is, whatever protects it. A positive result is a program-interruption code. */
int vmm_vcpu_translate(struct vmm_vcpu *vcpu, uint64_t addr, enum vmm_space space,
		       uint64_t *absolute);

/* In lower case; NULL if the CPU has no such instruction. */
const char *vmm_vcpu_mnemonic(struct vmm_vcpu *vcpu, const uint8_t text[6]);

#ifdef __cplusplus
}
#endif

#endif
