// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The channel subsystem's ioctls: what each refuses, and that nothing of theirs outlives a process. */
#include <kselftest_harness.h>
#include <sys/eventfd.h>

#include "guest.h"
#include <uapi/zassist_io.h>

#define BAD_POINTER 8
#define NR_BLOCKS 64

TEST(layout)
{
	EXPECT_EQ(0x4010ae10, ZA_ATTACH);
	EXPECT_EQ(0xc010ae12, ZA_STEP);
	EXPECT_EQ(0xc210ae13, ZA_CLAIM);
	EXPECT_EQ(0x4018ae1a, ZA_SIGNAL);
	EXPECT_EQ(0x4020ae1b, ZA_IRQFD);
	EXPECT_EQ(304, sizeof(struct za_saved_io));
	EXPECT_EQ(24, sizeof(struct za_saved_cpu));
	EXPECT_EQ(72, sizeof(struct za_subchannel_state));
}

TEST(storage_comes_first)
{
	struct za_attachment attachment = { .work = eventfd(0, 0) };
	struct za_irqfd irqfd = { .fd = attachment.work };
	struct guest guest;

	open_guest(&guest, BACKING_MEMFD);
	EXPECT_EQ(ZA_MAX_SUBCHANNELS, call(guest.vm, KVM_CHECK_EXTENSION, ZA_CAP_SUBCHANNELS));
	EXPECT_EQ(1, call(guest.vm, KVM_CHECK_EXTENSION, KVM_CAP_IOEVENTFD));
	EXPECT_EQ(1, call(guest.vm, KVM_CHECK_EXTENSION, ZA_CAP_IRQFD));
	EXPECT_EQ(3, call(guest.vm, KVM_CHECK_EXTENSION, ZA_CAP_DIRECT_DISKS) & 3);
	EXPECT_EQ(-EINVAL, call(guest.vm, ZA_ATTACH, &attachment));
	EXPECT_EQ(-EINVAL, call(guest.vm, ZA_IRQFD, &irqfd));
	close_guest(&guest);
}

FIXTURE(io)
{
	struct guest guest;
	struct za_direct_disk disk;
	int vm, event;
};

static void set_up(FIXTURE_DATA(io) * self)
{
	struct za_attachment attachment = { .work = eventfd(0, 0) };

	start_guest(&self->guest, BACKING_OFFSET, ZA_MEM_RESIDENT);
	self->vm = self->guest.vm;
	self->event = attachment.work;
	MUST(!call(self->vm, ZA_ATTACH, &attachment));
	self->disk = (struct za_direct_disk){
		.fd = memfd_create("disk", 0),
		.state = { .nr_blocks = NR_BLOCKS, .kind = ZA_DISK_FBA, .fba.type = 0x9336 },
	};
	MUST(!ftruncate(self->disk.fd, NR_BLOCKS * ZA_BLOCK_SIZE));
}

FIXTURE_SETUP(io)
{
	set_up(self);
}

FIXTURE_TEARDOWN(io)
{
	close_guest(&self->guest);
}

#define WITH(type, ...) (&(struct type){ __VA_ARGS__ })

TEST_F(io, subchannels)
{
	int vm = self->vm, event = self->event;

	EXPECT_EQ(-EEXIST, call(vm, ZA_ATTACH, WITH(za_attachment, .work = event)));
	EXPECT_EQ(-EINVAL,
		  call(vm, ZA_ATTACH, WITH(za_attachment, ZA_MAX_SUBCHANNELS, .work = event)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_ATTACH, WITH(za_attachment, 1, .flags = 2, .work = event)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_ATTACH, WITH(za_attachment, 1, .work = vm)));
	EXPECT_EQ(-EBADF, call(vm, ZA_ATTACH, WITH(za_attachment, 1, .work = -1)));
	EXPECT_EQ(-EFAULT, call(vm, ZA_ATTACH, BAD_POINTER));
	EXPECT_EQ(-ENODEV, call(vm, ZA_DETACH, WITH(za_attachment, .subchannel = 1)));
	EXPECT_EQ(-ENODEV, call(vm, ZA_STEP, WITH(za_step, .subchannel = 0xffff)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_STEP, WITH(za_step, .status = ZA_STATUS_PCI)));
	EXPECT_EQ(ZA_WORK_NONE, call(vm, ZA_STEP, WITH(za_step, .flags = ZA_STEP_END)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_CLAIM, WITH(za_claim, .flags = ZA_CLAIM_STOPPED)));
	EXPECT_EQ(0, call(vm, ZA_CLAIM, WITH(za_claim, .len = 8, .nr_extents = ~0U)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_DEVICE_STATUS, WITH(za_device_status, .status = 0x100)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_LOADED, 0));
	EXPECT_EQ(-ENODEV, call(vm, ZA_LOAD, 1ULL << 32));
	EXPECT_EQ(0, call(vm, ZA_LOAD, 0));
	EXPECT_EQ(-EBUSY, call(vm, ZA_LOAD, 0));
	EXPECT_EQ(-EINVAL, call(vm, ZA_RESET_IO, 1));
	EXPECT_EQ(400, call(vm, ZA_SAVE_IO, WITH(za_buffer, .size = 0)));
	EXPECT_EQ(-EFAULT, call(vm, ZA_SAVE_IO, WITH(za_buffer, BAD_POINTER, 400)));
	EXPECT_EQ(-EFAULT, call(vm, ZA_RESTORE_IO, WITH(za_buffer, BAD_POINTER, 400)));
}

TEST_F(io, eventfds)
{
	struct kvm_ioeventfd doorbell = {
		.len = 8,
		.fd = self->event,
		.flags = KVM_IOEVENTFD_FLAG_VIRTIO_CCW_NOTIFY | KVM_IOEVENTFD_FLAG_DATAMATCH,
	};
	int vm = self->vm;

	EXPECT_EQ(-EINVAL,
		  call(vm, KVM_IOEVENTFD, WITH(kvm_ioeventfd, .len = 8, .fd = self->event)));
	for (; doorbell.addr < ZA_MAX_EVENTFDS; doorbell.addr++)
		ASSERT_EQ(0, call(vm, KVM_IOEVENTFD, &doorbell));
	EXPECT_EQ(-ENOSPC, call(vm, KVM_IOEVENTFD, &doorbell));

	EXPECT_EQ(-EINVAL, call(vm, ZA_SIGNAL, WITH(za_signal, .kind = 3)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_SIGNAL, WITH(za_signal, .subclass = 8)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_IRQFD, WITH(za_irqfd, .fd = vm)));
	EXPECT_EQ(-EINVAL, call(vm, ZA_IRQFD, WITH(za_irqfd, self->event, .flags = 2)));
	EXPECT_EQ(-EBADF, call(vm, ZA_IRQFD, WITH(za_irqfd, .fd = -1)));
}

TEST_F(io, a_disk_is_a_file_that_the_caller_may_write)
{
	struct za_direct_disk disk = self->disk;
	const int files[] = { self->vm, self->event, open("/dev/zero", O_RDWR),
			      open("/proc/self/mem", O_RDWR), open("/", O_RDONLY) };
	int vm = self->vm;

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		disk.fd = files[i];
		EXPECT_EQ(-EINVAL, call(vm, ZA_START_DISK, &disk));
	}
	disk.fd = open("/proc/self/exe", O_RDONLY);
	EXPECT_EQ(-EBADF, call(vm, ZA_START_DISK, &disk));
	EXPECT_EQ(-ENODEV, call(vm, ZA_SERVE_DISK, 1));
	disk = self->disk;
	disk.state.fba.type = 0x3390;
	EXPECT_EQ(-EINVAL, call(vm, ZA_START_DISK, &disk));

	EXPECT_EQ(0, call(vm, ZA_START_DISK, &self->disk));
	EXPECT_EQ(-EBUSY, call(vm, ZA_START_DISK, &self->disk));
	EXPECT_EQ(-EBUSY, call(vm, ZA_DETACH, WITH(za_attachment, .subchannel = 0)));
	EXPECT_EQ(-EBUSY, call(vm, ZA_CLAIM, WITH(za_claim, .len = 8)));
	disk.flags = ZA_DISK_DISMISS;
	EXPECT_EQ(0, call(vm, ZA_STOP_DISK, &disk));
	EXPECT_EQ(0x9336, disk.state.fba.type);
	EXPECT_EQ(0, call(vm, ZA_SERVE_DISK, 0));
	EXPECT_EQ(0, call(vm, ZA_DETACH, WITH(za_attachment, .subchannel = 0)));
}

/* The first block's CCWs read it again for ever, with irqfds going off meanwhile. */
static void loop_for_ever(FIXTURE_DATA(io) * self, int started)
{
	const u64 ccws[] = { 0, htobe64(0x0200000060000018), htobe64(0x0800000800000000) };
	struct za_irqfd irqfd = { .fd = eventfd(0, 0),
				  .signal = { DATA, .kind = ZA_SIGNAL_ADAPTER,
					      .indicator_mask = 1 } };

	set_up(self);
	MUST(write(self->disk.fd, ccws, sizeof(ccws)) == sizeof(ccws));
	MUST(!call(self->vm, ZA_IRQFD, &irqfd));
	MUST(!call(self->vm, ZA_START_DISK, &self->disk));
	MUST(!call(self->vm, ZA_LOAD, 0));
	if (!fork()) {
		eventfd_write(started, 1);
		for (int i = 0; i < 200; i++, usleep(100))
			eventfd_write(irqfd.fd, 1);
		_exit(0);
	}
	_exit(call(self->vm, ZA_SERVE_DISK, 0));
}

TEST_F(io, an_endless_channel_program_dies_with_its_process)
{
	int started = eventfd(0, 0);
	pid_t child = fork();
	eventfd_t count;

	if (!child)
		loop_for_ever(self, started);
	eventfd_read(started, &count);
	usleep(10000);
	kill(child, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, reap(child));
}

/* The state is the caller's, and so may be anything. */
TEST_F_TIMEOUT(io, random_queues_stay_inside_storage, 300)
{
	u64 seed = first_seed(7), *words = (u64 *)(self->guest.storage + DATA);
	struct za_direct_disk disk = self->disk;

	disk.state.kind = ZA_DISK_VIRTIO;
	for (int round = 0; round < 300; round++) {
		const u64 places[] = { DATA, DATA + 256, DATA + 512, STORAGE_SIZE - 8, -8ULL };
		struct za_queue *queue = &disk.state.queue;

		for (int i = 0; i < 128; i += 2) {
			words[i] = places[next_random(&seed) % 5] + next_random(&seed) % 4 * 16;
			words[i + 1] = next_random(&seed) & 0x0003000700000230;
		}
		queue->descriptors = places[next_random(&seed) % 5];
		queue->available = next_random(&seed) % 2 ? DATA + PAGE : places[round % 5];
		queue->used = places[next_random(&seed) % 5];
		queue->size = next_random(&seed) % 2 ? 16 : next_random(&seed);
		queue->next_available = -(next_random(&seed) % 4);
		queue->flags = next_random(&seed) % 4;
		ASSERT_EQ(0, call(self->vm, ZA_START_DISK, &disk));
		self->guest.cpu.state->regs.gprs[4] = 0;
		execute(&self->guest.cpu, 0x83240500, 3, ZA_SUBCHANNEL_ID(0), 0);
		ASSERT_EQ(0, call(self->vm, ZA_STOP_DISK, &disk));
	}
	EXPECT_EQ(300, counter(self->guest.cpu.fd, "io.direct"));
}

static void *lend(void *vm)
{
	return (void *)(long)call(*(int *)vm, ZA_SERVE_DISK, 0);
}

/* Mostly small numbers, which get past more checks than large ones do. */
static void scramble(u8 *bytes, size_t len, u64 *seed)
{
	for (size_t i = 0; i < len; i++) {
		u64 bits = next_random(seed);

		bytes[i] = bits % 2 ? 0 : bits % 8 ? bits >> 8 & 3 : bits >> 8;
	}
}

/* Each program is an IPL's, whose first command the test ends itself. */
TEST_F_TIMEOUT(io, random_disk_states_images_and_commands_are_harmless, 300)
{
	static const u8 codes[] = { 0x01, 0x02, 0x04, 0x05, 0x06, 0x07, 0x0d, 0x0e, 0x0f, 0x11,
				    0x12, 0x15, 0x16, 0x19, 0x1a, 0x1d, 0x1e, 0x27, 0x29, 0x31,
				    0x3e, 0x41, 0x42, 0x43, 0x47, 0x5e, 0x85, 0x86, 0x9d, 0xde };
	const size_t remembered = offsetof(struct za_ckd, cylinder);
	u8 *image = mmap(NULL, NR_BLOCKS * ZA_BLOCK_SIZE, RW, MAP_SHARED, self->disk.fd, 0);
	struct za_direct_disk disk = self->disk;
	unsigned int refusals = 0, rounds = 400;
	u64 seed = first_seed(8);
	pthread_t thread;

	MUST(!call(self->vm, ZA_START_DISK, &disk) && !call(self->vm, ZA_STOP_DISK, &disk));
	MUST(!pthread_create(&thread, NULL, lend, &self->vm));
	for (unsigned int round = 0; round < rounds; round++) {
		struct za_step step = { .status = ZA_STATUS_DONE };
		int status;

		disk.state.kind = round % 4 ? ZA_DISK_CKD : ZA_DISK_FBA;
		disk.state.ckd = (struct za_ckd){
			.type = 0x3390, .cylinders = 2, .heads = 15, .track_size = 1024
		};
		scramble((u8 *)&disk.state.ckd + remembered, sizeof(disk.state.ckd) - remembered,
			 &seed);
		disk.state.ckd.cylinder %= 2;
		disk.state.ckd.head %= 2;
		scramble((u8 *)&disk.state.fba, offsetof(struct za_fba, type), &seed);
		scramble(image + ZA_BLOCK_SIZE, 2048, &seed);
		scramble(self->guest.storage + DATA, 64, &seed);
		for (u64 i = 1; i <= 4; i++)
			put64(&self->guest, 8 * i,
			      (u64)codes[next_random(&seed) % sizeof(codes)] << 56 | DATA << 32 |
				      (i < 4 ? 0x60000000 : 0) | (1 + next_random(&seed) % 2000));

		MUST(!call(self->vm, ZA_LOAD, 0));
		for (; step.flags <= ZA_STEP_END; step.flags++)
			MUST(call(self->vm, ZA_STEP, &step) == ZA_WORK_COMMAND);
		ASSERT_EQ(0, call(self->vm, ZA_START_DISK, &disk));
		while ((status = call(self->vm, ZA_LOADED, 0)) == -EINPROGRESS)
			usleep(50);
		ASSERT_GT(status, 0);
		refusals += !!(status & ZA_STATUS_UNIT_CHECK);
		ASSERT_EQ(0, call(self->vm, ZA_STOP_DISK, &disk));
	}
	EXPECT_GT(refusals, 0);
	EXPECT_EQ(NR_BLOCKS * ZA_BLOCK_SIZE, lseek(self->disk.fd, 0, SEEK_END));
	disk.flags = ZA_DISK_DISMISS;
	MUST(!call(self->vm, ZA_STOP_DISK, &disk));
	pthread_join(thread, NULL);
}

TEST_HARNESS_MAIN
