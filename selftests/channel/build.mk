# SPDX-License-Identifier: MIT OR GPL-2.0-only
# These run the guest of selftests/core, whose fragment comes later.
CHANNEL := $(B)/selftests/channel
CHANNEL_TESTS := $(patsubst %.c,$(B)/%,$(wildcard selftests/channel/*_test.c))
CHANNEL_OBJECTS := $(patsubst %.c,$(B)/obj/%.o,$(wildcard selftests/channel/*.c))
CHANNEL_DISKS := $(addprefix $(B)/obj/,selftests/channel/disks.o userspace/config/error.o \
	userspace/machine/thread.o $(addprefix userspace/machine/devices/,bus.o device.o disk.o fba.o))

$(CHANNEL_OBJECTS): INCLUDES := $(LIB_INCLUDES) -Iuserspace -isystem $(B)/selftests/core \
	-isystem $(KSELFTEST)
$(CHANNEL_OBJECTS): $(B)/selftests/core/labels.h $(KSELFTEST)/kselftest.h

$(CHANNEL_TESTS): $(CHANNEL)/%: $(B)/obj/selftests/channel/%.o \
		$(B)/obj/selftests/channel/rig.o $(B)/obj/selftests/core/guest.o $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^)

$(CHANNEL)/fba_test $(CHANNEL)/virtio_test: $(CHANNEL_DISKS)

TESTS += $(CHANNEL_TESTS)
VM_TESTS += $(CHANNEL_TESTS)
$(CHANNEL_OBJECTS:$(B)/obj/%.o=$(B)/lint/%.c.tidy): | $(B)/selftests/core/labels.h

-include $(CHANNEL_OBJECTS:.o=.d)
