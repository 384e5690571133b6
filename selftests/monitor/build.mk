# SPDX-License-Identifier: MIT OR GPL-2.0-only
MONITOR_TESTS := $(B)/selftests/monitor
PACKAGES += libvirt-clients python3-libvirt libxml2-utils
TESTS += $(addprefix selftests/monitor/,convert definitions life limits placement protocol \
	virsh) $(MONITOR_TESTS)/matching
TEST_DEPS += $(MONITOR_TESTS)/demo.initrd

$(MONITOR_TESTS)/matching: selftests/monitor/matching.c $(B)/obj/userspace/monitor/matching.o
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(APP_INCLUDES) $(CFLAGS) $(LDFLAGS) -o $@ $^

# The demo's shell, with little but a disk driver beside it.
$(MONITOR_TESTS)/demo.initrd: $(GUEST)/kernel $(GUEST_TOOLS)
	@mkdir -p $(@D)
	selftests/guest/make-initrd -p dd $@ $(DEBIAN)/root \
		$(DEBIAN)/modules/kernel/drivers/block/virtio_blk.ko
