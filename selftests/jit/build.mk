# SPDX-License-Identifier: MIT OR GPL-2.0-only
PACKAGES += libzydis-dev
TESTS += $(B)/selftests/jit/emitter

$(B)/obj/selftests/jit/emitter.o: INCLUDES := $(LIB_INCLUDES) -Iselftests

$(B)/selftests/jit/emitter: $(B)/obj/selftests/jit/emitter.o \
		$(call insn_objects,report text values) $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $^ -lZydis $(LDLIBS)

-include $(B)/obj/selftests/jit/emitter.d

TESTS += selftests/jit/assumptions
VM_TESTS += selftests/jit/assumptions
TEST_DEPS += $(B)/selftests/jit/assumptions.bin $(B)/selftests/jit/traces.bin

$(B)/selftests/jit/%.bin: selftests/jit/%.S selftests/jit/cases.inc
	$(flat-image)
