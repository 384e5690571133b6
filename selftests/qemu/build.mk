# SPDX-License-Identifier: MIT OR GPL-2.0-only
QEMU_TESTS := $(B)/selftests/qemu

TESTS += $(QEMU_TESTS)/library
VM_TESTS += $(QEMU_TESTS)/library

$(B)/obj/selftests/qemu/library.o: INCLUDES := $(APP_INCLUDES) -isystem $(KSELFTEST)
$(B)/obj/selftests/qemu/library.o: | $(KSELFTEST)/kselftest.h

$(QEMU_TESTS)/library: $(B)/obj/selftests/qemu/library.o $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

-include $(B)/obj/selftests/qemu/library.d
