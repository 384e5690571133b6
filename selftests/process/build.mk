# SPDX-License-Identifier: MIT OR GPL-2.0-only
PACKAGES += gdb-multiarch
PROCESS_OUT := $(B)/selftests/process

TEST_DEPS += $(PROCESS_OUT)/worker
TESTS += $(addprefix selftests/process/,protocol commands debugger modes) $(PROCESS_OUT)/state
VM_TESTS += selftests/process/modes $(PROCESS_OUT)/state

$(PROCESS_OUT)/worker: GUEST_FLAGS := -msoft-float
$(PROCESS_OUT)/worker: selftests/cli/probe.lds $(addprefix selftests/process/s390x/,start.S worker.c)
	$(bare-program)

$(B)/lint/selftests/process/s390x/%.tidy: TIDY_FLAGS += --target=s390x-linux-gnu -march=z196

$(B)/obj/selftests/process/state.o: INCLUDES := $(APP_INCLUDES) -isystem $(KSELFTEST)
$(B)/obj/selftests/process/state.o: | $(KSELFTEST)/kselftest.h

$(PROCESS_OUT)/state: $(B)/obj/selftests/process/state.o $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

-include $(B)/obj/selftests/process/state.d

.PHONY: bench-creep check-creep
check-creep:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(PROCESS_OUT)/worker
	for kernel in $(KERNELS); do ZASSIST_SWITCHES=1000 selftests/vm/run $$kernel \
		env PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=selftests/lib \
		selftests/process/modes many_switches || exit; done

bench-creep:
	@$(INSTALL_PACKAGES) $(GUEST_PACKAGES) gcc-s390x-linux-gnu libc6-dev-s390x-cross
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(GUEST)/check.initrd
	PYTHONPATH=selftests/lib selftests/process/bench $(BENCH)
