# SPDX-License-Identifier: MIT OR GPL-2.0-only
PACKAGES += hercules s3270

CLASSIC := $(B)/selftests/classic
TEST_DEPS += $(addprefix $(CLASSIC)/,channel.bin format scribble) $(DEBIAN)/kernel
TESTS += $(addprefix selftests/classic/,images configuration units terminals against-hercules \
	limits linux vs1) $(CLASSIC)/decoder

$(CLASSIC)/channel.bin: GUEST_FLAGS := -m31
$(CLASSIC)/channel.bin: selftests/classic/channel.S
	$(flat-image)

$(B)/obj/selftests/classic/scribble.o: INCLUDES := $(APP_INCLUDES)

$(CLASSIC)/scribble: $(B)/obj/selftests/classic/scribble.o \
		$(addprefix $(B)/obj/userspace/config/,decoder.o error.o) \
		$(filter $(B)/obj/userspace/formats/%,$(APP_OBJECTS))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--wrap=pwrite -o $@ $^ -lbz2 -lz

-include $(B)/obj/selftests/classic/scribble.d

$(CLASSIC)/decoder: selftests/classic/decoder.c $(B)/obj/userspace/config/decoder.o
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(APP_INCLUDES) $(CFLAGS) $(LDFLAGS) -o $@ $^

$(CLASSIC)/format: selftests/classic/format.c
	@mkdir -p $(@D)
	$(CROSS_CC) $(BASE_FLAGS) -O2 -s -o $@ $<

TIDY_SKIP += selftests/classic/format.c
