# SPDX-License-Identifier: MIT OR GPL-2.0-only
PACKAGES += qemu-user hercules libssl-dev

INSN_OUT := $(B)/selftests/insn
INSN_TESTS := $(addprefix $(INSN_OUT)/,interpreter random_numbers translator)
insn_objects = $(patsubst %,$(B)/obj/selftests/insn/%.o,$(1))
INSN_SHARED := $(call insn_objects,builder generate guest recipes report strings text values)
INSN_OBJECTS := $(patsubst %.c,$(B)/obj/%.o,$(wildcard selftests/insn/*.c))
INSN_RUNNER_HEADERS := selftests/insn/exchange.h selftests/insn/layout.h
INSN_CROSS := s390x-linux-gnu-gcc -std=gnu11 -D_GNU_SOURCE -O2 $(WARNINGS)

$(INSN_OBJECTS): INCLUDES := $(LIB_INCLUDES)

$(INSN_TESTS): $(INSN_OUT)/%: $(B)/obj/selftests/insn/%.o $(INSN_SHARED) $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(B)/lib/libvmm.a $(LDLIBS)

$(INSN_OUT)/random_numbers: private LDLIBS += -lcrypto
$(INSN_OUT)/interpreter: $(call insn_objects,departures peer) | $(INSN_OUT)/linux $(INSN_OUT)/bare.bin

$(INSN_OUT)/linux: selftests/insn/s390x/linux.c $(INSN_RUNNER_HEADERS)
	@mkdir -p $(@D)
	$(INSN_CROSS) -static -o $@ $<

# Programs replace the floating-point registers, so the runner may keep nothing in them.
$(INSN_OUT)/bare.bin: selftests/insn/s390x/start.S selftests/insn/s390x/bare.c $(INSN_RUNNER_HEADERS)
	@mkdir -p $(@D)
	$(INSN_CROSS) -march=z10 -msoft-float -ffreestanding -fno-pie -static -nostdlib \
		-Wl,-Ttext=0,-e0,--build-id=none,-z,noexecstack -o $(@:.bin=.elf) $(filter-out %.h,$^)
	s390x-linux-gnu-objcopy -O binary -j .text -j .rodata $(@:.bin=.elf) $@

$(B)/lint/selftests/insn/s390x/%.tidy: TIDY_FLAGS += --target=s390x-linux-gnu

TESTS += $(INSN_TESTS)
VM_TESTS += $(INSN_OUT)/translator

-include $(INSN_OBJECTS:.o=.d)
