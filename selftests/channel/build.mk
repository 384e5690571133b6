# SPDX-License-Identifier: MIT OR GPL-2.0-only
# These run the guest of selftests/core, whose fragment comes later.
CHANNEL := $(B)/selftests/channel
CHANNEL_TESTS := $(patsubst %.c,$(B)/%,$(wildcard selftests/channel/*_test.c))
CHANNEL_OBJECTS := $(patsubst %.c,$(B)/obj/%.o,$(wildcard selftests/channel/*.c))
CHANNEL_DISKS := $(addprefix $(B)/obj/,selftests/channel/disks.o \
	$(addprefix userspace/config/,error.o state_folder.o uuid.o) \
	$(addprefix userspace/store/,draft.o file.o format.o frames.o pool.o) \
	$(addprefix userspace/machine/,archive.o archive_file.o thread.o) \
	$(addprefix userspace/machine/devices/,bus.o device.o disk.o fba.o overlay.o))

$(CHANNEL_OBJECTS): INCLUDES := $(LIB_INCLUDES) -Iuserspace -isystem $(B)/selftests/core \
	-isystem $(KSELFTEST) -isystem $(CHANNEL)
$(CHANNEL_OBJECTS): $(B)/selftests/core/labels.h $(KSELFTEST)/kselftest.h

$(CHANNEL_TESTS) $(CHANNEL)/cost_bench: $(CHANNEL)/%: $(B)/obj/selftests/channel/%.o \
		$(B)/obj/selftests/channel/rig.o $(B)/obj/selftests/core/guest.o $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) -lz

$(CHANNEL)/fba_test $(CHANNEL)/virtio_test $(CHANNEL)/cost_bench: $(CHANNEL_DISKS)

TESTS += $(CHANNEL_TESTS)
VM_TESTS += $(CHANNEL_TESTS)
$(CHANNEL_OBJECTS:$(B)/obj/%.o=$(B)/lint/%.c.tidy): | $(B)/selftests/core/labels.h

-include $(CHANNEL_OBJECTS:.o=.d)

TESTS += selftests/channel/dasd selftests/channel/hercules selftests/process/hotplug
TEST_DEPS += $(CHANNEL)/driver.bin

$(CHANNEL)/driver.bin: selftests/channel/driver.S
$(CHANNEL)/ring.bin: selftests/channel/bench/ring.S
$(CHANNEL)/driver.bin $(CHANNEL)/ring.bin:
	$(flat-image)

$(CHANNEL)/ring.bytes: $(CHANNEL)/ring.bin
	od -An -v -tu1 $< | sed 's/[0-9]\+/&,/g' >$@

$(B)/obj/selftests/channel/cost_bench.o: $(CHANNEL)/ring.bytes
$(B)/lint/selftests/channel/cost_bench.c.tidy: | $(CHANNEL)/ring.bytes
TIDY_FLAGS += -isystem $(CHANNEL)

$(CHANNEL)/reads: selftests/channel/bench/reads.c
	$(linux-program)

$(CHANNEL)/initrd: $(CHANNEL)/reads selftests/channel/bench/reads.sh $(B)/selftests/guest/kernel
	selftests/guest/make-initrd -p 'cksum tr' $@ $(DEBIAN)/root $(filter-out %/kernel,$^) \
		$(DEBIAN)/modules/kernel/drivers/block/virtio_blk.ko

.PHONY: bench-io
bench-io:
	@$(INSTALL_PACKAGES) $(PACKAGES) qemu-system-misc
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(CHANNEL)/initrd $(CHANNEL)/cost_bench
	PYTHONPATH=selftests/lib selftests/channel/bench/race $(BENCH)
