// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * What the threads of stress_test.c do.
 *
 * A descriptor or a mapping is only ever replaced, in one step, so that no thread can meet one that
 * is not this test's.
 */
#include <kselftest.h>
#include <linux/virtio_blk.h>
#include <linux/virtio_ring.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>

#include "stress.h"
#include <uapi/zassist_io.h>

#define NR_CPUS 2
#define NR_WINDOWS 2
#define NR_EVENTS 3
#define NR_SUBCHANNELS 4 /* one for each kind of disk, and one for the caller's own device */
#define NR_PAGES 32 /* that the windows show */
#define BAD_POINTER 8
#define MAX_SIZE (8 * STORAGE_SIZE) /* that a VM is told of; the rest is not there */

#define TRACK_SIZE 1024
#define NR_TRACKS 4
#define DISK_BLOCKS 64

/* In storage. */
#define OPERAND 0x3000
#define CCWS 0x4000
#define DESCRIPTORS 0x5000
#define AVAILABLE 0x5400
#define USED 0x5800
#define INDICATOR 0x6000
#define BUFFERS 0x8000

__thread struct actor *me;

static struct guest guest; /* its storage is the test's own view, which always works */
static struct cpu cpus[NR_CPUS];
static enum za_arch arch;
static u8 *storage, *windows[NR_WINDOWS];
static int events[NR_EVENTS], disk_file;
static u64 asce;

static unsigned int below(unsigned int limit)
{
	return next_random(&me->seed) % limit;
}

static unsigned int one_of(unsigned int count)
{
	return me->careful ? me->which % count : below(count);
}

static bool slips(unsigned int times)
{
	return !me->careful && !below(times);
}

static u64 number(u64 sound)
{
	return slips(8) ? awkward(&me->seed) : sound;
}

static void damage(void *data, size_t size)
{
	u16 value = awkward(&me->seed);

	if (slips(4))
		memcpy((u8 *)data + 2 * below(size / 2), &value, sizeof(value));
}

static int any_descriptor(int sound)
{
	const int others[] = { -1, guest.vm, cpus[0].fd, events[0], disk_file };

	return slips(12) ? others[below(ARRAY_SIZE(others))] : sound;
}

static void hold_signals(int how)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGUSR1);
	pthread_sigmask(how, &set, NULL);
}

/*
 * The copy that fails must not be that of a signal's frame. So signals are held meanwhile, and
 * nothing fails in a call that only a signal may end.
 */
static int try_call(int fd, unsigned long command, uintptr_t argument)
{
	bool waits = command == KVM_RUN || command == ZA_SERVE_DISK || command == ZA_STOP_DISK;
	bool fails = me->fail_nth >= 0 && !waits && slips(6);
	char nth[16];
	int rc;

	if (fails) {
		hold_signals(SIG_BLOCK);
		MUST(write(me->fail_nth, nth, sprintf(nth, "%u", 1 + below(below(2) ? 3 : 24))) >
		     0);
	}
	rc = call(slips(64) ? any_descriptor(guest.system) : fd, command, argument);
	while (fails && write(me->fail_nth, "0", 1) != 1)
		;
	if (fails)
		hold_signals(SIG_UNBLOCK);
	return rc;
}

static int with(int fd, unsigned long command, void *argument)
{
	return try_call(fd, command, slips(64) ? BAD_POINTER : (uintptr_t)argument);
}

/* For an argument with no descriptor or pointer in it. */
#define ASK(command, type, ...) ask(command, &(struct type){ __VA_ARGS__ })

static int ask(unsigned long command, void *argument)
{
	damage(argument, _IOC_SIZE(command));
	return with(guest.vm, command, argument);
}

static int map_over(void *at, u64 size, int fd, u64 offset)
{
	void *mapped = mmap(at, size, RW, MAP_SHARED | MAP_FIXED, fd, (off_t)offset);

	return mapped == MAP_FAILED ? -errno : 0;
}

static int replace(int fd, int fresh)
{
	if (fresh >= 0)
		MUST(dup2(fresh, fd) == fd && !close(fresh));
	return fresh;
}

static int give_storage(void)
{
	struct kvm_userspace_memory_region region = {
		.flags = (below(2) ? KVM_MEM_LOG_DIRTY_PAGES : 0) |
			 (slips(24) ? ZA_MEM_RESIDENT : 0),
		.memory_size = slips(12) ? MAX_SIZE >> below(16) : STORAGE_SIZE,
		.userspace_addr = (uintptr_t)(slips(12) ? windows[0] : storage),
	};

	return with(guest.vm, KVM_SET_USER_MEMORY_REGION, &region);
}

static int add_cpu(void)
{
	unsigned int address = one_of(NR_CPUS);
	int fd = try_call(guest.vm, KVM_CREATE_VCPU, number(address));

	if (fd >= 0)
		MUST(!map_over(cpus[address].run, 2 * PAGE, fd, 0));
	return replace(cpus[address].fd, fd);
}

static int attach(void)
{
	u16 subchannel = one_of(NR_SUBCHANNELS);
	struct za_attachment attachment = { subchannel, subchannel, below(2), 0, 0 };

	damage(&attachment, sizeof(attachment));
	attachment.work = any_descriptor(events[below(NR_EVENTS)]);
	return with(guest.vm, slips(4) ? ZA_DETACH : ZA_ATTACH, &attachment);
}

static struct za_signal any_signal(void)
{
	return (struct za_signal){ .indicator = INDICATOR + below(8),
				   .summary = INDICATOR + 8,
				   .subchannel = below(NR_SUBCHANNELS),
				   .kind = below(ZA_SIGNAL_ADAPTER + 1),
				   .subclass = below(8),
				   .indicator_mask = 0x80,
				   .summary_mask = below(2) };
}

static int start_disk(void)
{
	u16 kind = one_of(ZA_DISK_CKD + 1);
	struct za_direct_disk disk = {
		.subchannel = kind,
		.state = { .nr_blocks = DISK_BLOCKS,
			   .kind = kind,
			   .queue = { DESCRIPTORS, AVAILABLE, USED, 8, 0, 0, below(4),
				      any_signal() },
			   .fba.type = 0x9336,
			   .ckd = { 0x3350, .cylinders = 1, NR_TRACKS, TRACK_SIZE } },
	};

	disk.state.queue.next_available = *(volatile u16 *)(guest.storage + AVAILABLE + 2);
	damage(&disk, sizeof(disk));
	disk.fd = any_descriptor(disk_file);
	return with(guest.vm, ZA_START_DISK, &disk);
}

static int set_irqfd(void)
{
	struct za_irqfd irqfd = { 0, slips(2) ? KVM_IRQFD_FLAG_DEASSIGN : 0, any_signal() };

	damage(&irqfd, sizeof(irqfd));
	irqfd.fd = any_descriptor(events[one_of(NR_EVENTS)]);
	return with(guest.vm, ZA_IRQFD, &irqfd);
}

static int set_doorbell(void)
{
	struct kvm_ioeventfd doorbell = {
		.datamatch = one_of(8),
		.addr = ZA_SUBCHANNEL_ID(one_of(NR_SUBCHANNELS)),
		.len = 8,
		.flags = KVM_IOEVENTFD_FLAG_VIRTIO_CCW_NOTIFY | KVM_IOEVENTFD_FLAG_DATAMATCH |
			 (slips(3) ? KVM_IOEVENTFD_FLAG_DEASSIGN : 0),
	};

	damage(&doorbell, 32);
	doorbell.fd = any_descriptor(events[below(NR_EVENTS)]);
	return with(guest.vm, KVM_IOEVENTFD, &doorbell);
}

static int map_a_window(void)
{
	unsigned int window = one_of(NR_WINDOWS);

	return map_over(windows[window], WINDOW_SIZE, guest.vm,
			ZA_WINDOW_OFFSET(slips(4) ? below(NR_WINDOWS) : window));
}

static int bind_a_window(void)
{
	return ASK(ZA_BIND_WINDOW, za_binding, .window = one_of(NR_WINDOWS),
		   .cluster = 1 << below(6), .psw_mask = below(4) ? PSW_DAT : 0, .asce = asce);
}

static int touch_window(void)
{
	u8 *at = windows[below(NR_WINDOWS)] + FRAME(below(NR_PAGES));
	u64 value;

	if (slips(8))
		at = windows[0] + awkward(&me->seed) % (WINDOW_SIZE - sizeof(value));
	return (below(2) ? probe_load(at, &value) : probe_store(at, 0)) ? -EFAULT : 0;
}

static int upset_storage(void)
{
	u8 *page = storage + (below(4) ? FRAME(below(NR_PAGES)) : PAGE * below(16));

	switch (below(4)) {
	case 0:
		MUST(!mprotect(page, PAGE, below(2) ? PROT_READ : PROT_NONE));
		touch_window();
		return mprotect(page, PAGE, RW);
	case 1:
		return map_over(page, PAGE, guest.file, page - storage);
	default:
		return madvise(page, PAGE, below(2) ? MADV_DONTNEED : MADV_PAGEOUT) ? -errno : 0;
	}
}

static int run(struct cpu *cpu)
{
	int rc;

	with(cpu->fd, KVM_SET_MP_STATE, &(struct kvm_mp_state){ KVM_MP_STATE_OPERATING });
	cpu->run->immediate_exit = !slips(16);
	cpu->state->nr_notices = number(0);
	rc = try_call(cpu->fd, KVM_RUN, 0);
	return rc == -EINTR ? 0 : rc;
}

static int perform(u32 instruction, u64 r1, u64 r2)
{
	struct cpu *cpu = &cpus[below(NR_CPUS)];
	struct za_state *state = cpu->state;

	state->regs.psw_mask = arch == ZA_ARCH_Z ? SUPERVISOR : 0;
	state->regs.psw_addr = state->regs.prefix = 0;
	state->regs.gprs[1] = r1;
	state->regs.gprs[2] = r2;
	state->regs.gprs[3] = 0;
	memcpy(state->text, &(u32){ htobe32(instruction) }, sizeof(instruction));
	state->ilen = sizeof(instruction);
	state->call = ZA_CALL_INTERCEPT;
	return run(cpu);
}

static int run_anything(void)
{
	struct cpu *cpu = &cpus[below(NR_CPUS)];
	u64 *words = (u64 *)&cpu->state->regs;

	for (unsigned int i = 0; i < 8; i++)
		words[below(offsetof(struct za_regs, reserved) / 8)] = awkward(&me->seed);
	random_instruction(cpu->state, &me->seed);
	return run(cpu);
}

static int wait_for_anything(void)
{
	struct cpu *cpu = &cpus[below(NR_CPUS)];

	cpu->state->regs.psw_mask = PSW_WAIT | PSW_IO | PSW_EXTERNAL | PSW_MACHINE_CHECK;
	cpu->state->regs.psw_addr = 0;
	cpu->state->regs.crs[0] = cpu->state->regs.crs[6] = next_random(&me->seed);
	cpu->state->regs.cpu_timer_end = (now_ns() + below(1000000)) / 125 * 512;
	return run(cpu);
}

static int change_mapping(void)
{
	static const u32 instructions[] = { IPTE, SSKE, RRBE, PTLB };
	u64 address = FRAME(below(NR_PAGES));

	map_page(&guest, asce, address, number(FRAME(below(NR_PAGES))));
	return perform(instructions[below(ARRAY_SIZE(instructions))],
		       page_entry(&guest, asce, address) & -PAGE, address);
}

/* READ IPL, and then any of what both kinds of disk know. */
static int start_program(void)
{
	static const u8 codes[] = { 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x12, 0x1d, 0x42, 0x64 };
	const u32 msch = 0xb2322000, ssch = 0xb2332000, tsch = 0xb2352000, sio = 0x9c002000;
	u32 subchannel = 1 + below(NR_SUBCHANNELS - 1), id = ZA_SUBCHANNEL_ID(subchannel);

	for (u64 i = 0, count = 1 + below(4); i < count; i++)
		put64(&guest, CCWS + 8 * i,
		      number((u64)codes[i ? below(ARRAY_SIZE(codes)) : 0] << 56 |
			     (u64)BUFFERS << 32 | (i + 1 < count ? 0x60 : 0x20) << 24 | 512));
	if (arch == ZA_ARCH_S370) {
		put64(&guest, LOW_CAW, (u64)CCWS << 32);
		return perform(sio, 0, subchannel);
	}
	perform(tsch, id, OPERAND + 256);
	put64(&guest, OPERAND + 64, 0x00800000);
	perform(msch, id, OPERAND + 64);
	put64(&guest, OPERAND, 0xff00);
	put64(&guest, OPERAND + 8, (u64)CCWS << 32);
	return perform(ssch, id, OPERAND);
}

static int ring(void)
{
	static const u32 types[] = { VIRTIO_BLK_T_IN, VIRTIO_BLK_T_OUT, VIRTIO_BLK_T_FLUSH };
	const u32 diagnose = 0x83000500, type = types[below(ARRAY_SIZE(types))];
	u16 data_flags = VRING_DESC_F_NEXT | (type == VIRTIO_BLK_T_IN ? VRING_DESC_F_WRITE : 0);
	u64 header[] = { type, number(below(DISK_BLOCKS)) };
	struct vring_desc chain[] = { { BUFFERS + PAGE, sizeof(header), VRING_DESC_F_NEXT, 1 },
				      { FRAME(below(2)), ZA_BLOCK_SIZE, data_flags, 2 },
				      { BUFFERS + 2 * PAGE, 1, VRING_DESC_F_WRITE, 0 } };

	damage(chain, sizeof(chain));
	memcpy(guest.storage + BUFFERS + PAGE, header, sizeof(header));
	memcpy(guest.storage + DESCRIPTORS, chain, sizeof(chain));
	atomic_fetch_add((atomic_ushort *)(guest.storage + AVAILABLE + 2), 1);
	return perform(diagnose, 3, ZA_SUBCHANNEL_ID(slips(4) ? below(NR_SUBCHANNELS) : 0));
}

static int serve_disk(void)
{
	int rc = try_call(guest.vm, ZA_SERVE_DISK, number(below(ZA_DISK_CKD + 1)));

	return rc == -EINTR ? 0 : rc;
}

static int stop_disk(void)
{
	return ASK(below(2) ? ZA_STOP_DISK : ZA_GET_DISK, za_direct_disk,
		   .subchannel = below(NR_SUBCHANNELS), .flags = slips(4));
}

static int be_a_device(void)
{
	u16 subchannel = below(NR_SUBCHANNELS);

	switch (below(6)) {
	case 0:
		return try_call(guest.vm, below(2) ? ZA_LOAD : ZA_LOADED, number(subchannel));
	case 1:
		return ASK(ZA_DEVICE_STATUS, za_device_status, subchannel, 1 << below(8));
	case 2:
		return ASK(ZA_CLAIM, za_claim, subchannel, below(8), .len = number(80));
	default:
		return ASK(ZA_STEP, za_step, subchannel, ZA_STATUS_DONE, .flags = below(2));
	}
}

static int save_and_restore(void)
{
	u64 image[1024];
	struct za_buffer buffer = { (uintptr_t)image, sizeof(image) };
	int size = with(guest.vm, ZA_SAVE_IO, &buffer);

	if (size <= 0 || size > (int)sizeof(image))
		return size;
	damage(image, size);
	buffer.size = size;
	return with(guest.vm, ZA_RESTORE_IO, &buffer);
}

static int interrupt(void)
{
	struct za_signal signal = any_signal();

	switch (below(4)) {
	case 0:
		return ask(ZA_SIGNAL, &signal);
	case 1:
		return eventfd_write(events[below(NR_EVENTS)], 1);
	case 2:
		return try_call(guest.vm, ZA_WAKE, number(below(NR_CPUS)));
	default:
		return ASK(ZA_INTERRUPT, za_irq, below(ZA_IRQ_IO + 1), below(NR_CPUS),
			   .identification = below(8) << 27);
	}
}

static int control_vm(void)
{
	u64 bitmap[MAX_SIZE / PAGE / 64];

	switch (below(8)) {
	case 0:
		return try_call(guest.vm, below(2) ? ZA_RESET_FLOATING : ZA_RESET_IO, number(0));
	case 1:
		return try_call(guest.vm, ZA_SET_INVALIDATION, number(below(2)));
	case 2:
		return ASK(ZA_SET_ROUTE, za_route_limit, ZA_ALL_OPCODES, slips(4) ? 2 : 0);
	case 3:
		return ASK(ZA_RESTORE, za_vm_state, .arch = below(2) ? arch : ZA_ARCH_Z);
	case 4:
	case 5:
		return with(guest.vm, KVM_GET_DIRTY_LOG,
			    &(struct kvm_dirty_log){ .dirty_bitmap = slips(8) ? NULL : bitmap });
	default:
		return ASK(ZA_INVALIDATE, za_notice, below(ZA_NOTICE_STORE + 1), 0,
			   FRAME(below(NR_PAGES)), number(PAGE));
	}
}

static int control_cpu(void)
{
	int fd = cpus[below(NR_CPUS)].fd;

	switch (below(4)) {
	case 0:
		return try_call(fd, ZA_RESET, number(below(ZA_RESET_CLEAR + 1)));
	case 1:
		return with(fd, below(2) ? KVM_GET_MP_STATE : KVM_SET_MP_STATE,
			    &(struct kvm_mp_state){ KVM_MP_STATE_STOPPED });
	default:
		return try_call(fd, ZA_SET_LANDING, slips(4) ? 0 : (uintptr_t)landing);
	}
}

static int read_statistics(void)
{
	int fd = try_call(below(2) ? guest.vm : cpus[0].fd, KVM_GET_STATS_FD, 0);
	char data[256];

	if (fd >= 0)
		MUST(pread(fd, data, sizeof(data), below(4096)) >= 0 && !close(fd));
	return fd;
}

static int begin_again(void);

static const struct action {
	int (*act)(void);
	unsigned int count; /* in a sound VM */
	unsigned int weight;
} actions[] = {
	{ give_storage, 1, 3 },
	{ add_cpu, NR_CPUS, 1 },
	{ attach, NR_SUBCHANNELS, 4 },
	{ start_disk, ZA_DISK_CKD + 1, 6 },
	{ set_irqfd, NR_EVENTS, 3 },
	{ set_doorbell, NR_SUBCHANNELS, 3 },
	{ map_a_window, NR_WINDOWS, 2 },
	{ bind_a_window, NR_WINDOWS, 3 },
	{ touch_window, 0, 24 },
	{ upset_storage, 0, 6 },
	{ run_anything, 0, 12 },
	{ wait_for_anything, 0, 4 },
	{ change_mapping, 0, 6 },
	{ start_program, 0, 6 },
	{ ring, 0, 6 },
	{ serve_disk, 0, 4 },
	{ stop_disk, 0, 3 },
	{ be_a_device, 0, 10 },
	{ save_and_restore, 0, 3 },
	{ interrupt, 0, 8 },
	{ control_vm, 0, 8 },
	{ control_cpu, 0, 6 },
	{ read_statistics, 0, 1 },
	{ begin_again, 0, 1 },
};

static int make_vm(void)
{
	int rc = replace(guest.vm, try_call(guest.system, KVM_CREATE_VM, number(arch)));

	for (const struct action *action = actions; rc >= 0 && action->count; action++) {
		for (me->which = 0; me->which < action->count; me->which++)
			MUST(action->act() >= 0 || !me->careful);
	}
	return rc;
}

/* The old VM goes once its last vCPU and window have been replaced. */
static int begin_again(void)
{
	int rc = below(2) ? 0 : make_vm();

	for (unsigned int i = 0; rc > 0 && i < 4; i++)
		add_cpu();
	return rc;
}

int do_any_action(void)
{
	for (;;) {
		const struct action *action = &actions[below(ARRAY_SIZE(actions))];

		if (below(24) < action->weight)
			return action->act();
	}
}

/* For a thread that has no landing address, or has met a window that could not be mapped. */
static void land(int signal, siginfo_t *information, void *context)
{
	greg_t *ip = &((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];

	MUST(*ip >= (greg_t)probe_load && *ip < (greg_t)landing);
	*ip = (greg_t)landing;
}

static void *reserve(u64 size)
{
	void *area = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	MUST(area != MAP_FAILED);
	return area;
}

/* Each track has record 0, and a record of 16 bytes. */
static void make_disk(void)
{
	disk_file = memfd_create("disk", 0);
	MUST(!ftruncate(disk_file, DISK_BLOCKS * ZA_BLOCK_SIZE));
	for (u8 head = 0; head < NR_TRACKS; head++) {
		u8 track[53] = { [4] = head, [8] = head, [12] = 8, [24] = head, 1, [28] = 16 };

		memset(track + sizeof(track) - 8, 0xff, 8);
		MUST(pwrite(disk_file, track, sizeof(track), ZA_BLOCK_SIZE + head * TRACK_SIZE) >
		     0);
	}
}

void set_stage(void)
{
	struct sigaction landing_action = { .sa_sigaction = land, .sa_flags = SA_SIGINFO };

	MUST(!sigaction(SIGBUS, &landing_action, NULL) &&
	     !sigaction(SIGSEGV, &landing_action, NULL));
	arch = below(2) ? ZA_ARCH_Z : below(ZA_ARCH_S370 + 1);
	open_guest(&guest, BACKING_MEMFD);
	storage = reserve(MAX_SIZE);
	MUST(!map_over(storage, STORAGE_SIZE, guest.file, 0));
	asce = new_space(&guest);
	for (u64 page = 0; page < NR_PAGES; page++)
		map_page(&guest, asce, FRAME(page), FRAME(page));
	for (unsigned int i = 0; i < NR_WINDOWS; i++)
		windows[i] = reserve(WINDOW_SIZE);
	for (unsigned int i = 0; i < NR_EVENTS; i++)
		events[i] = eventfd(0, EFD_NONBLOCK);
	for (struct cpu *cpu = cpus; cpu < cpus + NR_CPUS; cpu++) {
		cpu->fd = dup(guest.system);
		cpu->run = reserve(2 * PAGE);
		cpu->state = (void *)((u8 *)cpu->run + ZA_STATE_PAGE_OFFSET * PAGE);
	}
	make_disk();
	MUST(make_vm() >= 0);
}
