# SPDX-License-Identifier: MIT OR GPL-2.0-only
MODULE_PACKAGES := $(UNPACK_PACKAGES) libelf1
PACKAGES += $(MODULE_PACKAGES) qemu-system-x86 cpio sparse
DEBUG_PACKAGES := flex bison bc libelf-dev

KMOD_SOURCES := Kbuild $(wildcard kmod/*/*.[ch] kmod/*/*.def kmod/include/uapi/*.h)
BUILD_MODULE := ZASSIST_BUILD=$(abspath $(B)) selftests/vm/build-module

$(B)/kmod/%/zassist.ko: $(KMOD_SOURCES) selftests/vm/build-module
	$(BUILD_MODULE) $* $(@D)

$(B)/kmod/debug/zassist.ko: selftests/vm/debug.config

$(B)/selftests/vm/init: selftests/vm/init.c
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) -O2 -static -o $@ $<

.PHONY: module check-debug check-stress vm-6.1 vm-6.12 vm-debug
module:
	@$(INSTALL_PACKAGES) $(MODULE_PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(KERNELS:%=$(B)/kmod/%/zassist.ko)

# What selftests/vm/run needs.
vm-6.1 vm-6.12 vm-debug: vm-%: $(B)/kmod/%/zassist.ko $(B)/selftests/vm/init
	@:

LINT_TARGETS += lint-sparse

lint-sparse: $(B)/kmod/6.1/zassist.ko
	flock $(B)/kmod/lock env $(BUILD_MODULE) 6.1 $(B)/kmod/6.1 C=2 CF=-Wsparse-error

# Only za_byte_at() and za_key_at() are safe under speculation.
LINT_TARGETS += lint-masks

lint-masks:
	! grep -nE 'storage(\.|->)(base \+|keys\[)' $(filter-out kmod/core/cpu.h,$(KMOD_SOURCES))

TESTS += selftests/vm/test-run
TEST_DEPS += vm-6.1 vm-6.12

# That kernel is slow under emulation, so it runs only the kselftests, the disks and a guest.
DEBUG_TESTS = selftests/abi/run $(CHANNEL_TESTS) selftests/guest/debian

check-debug:
	@$(INSTALL_PACKAGES) $(PACKAGES) $(DEBUG_PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(DEBUG_TESTS) $(filter-out vm-%,$(TEST_DEPS)) vm-debug
	selftests/vm/run debug selftests/lib/run-tests --jobs 1 --timeout 3000 --only '$(ONLY)' \
		--host $(DEBUG_TESTS)

STRESS_ROUNDS ?= 20

check-stress:
	@$(INSTALL_PACKAGES) $(PACKAGES) $(DEBUG_PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(ABI)/zassist/stress_test vm-debug
	ZASSIST_ROUNDS=$(STRESS_ROUNDS) selftests/vm/run debug $(ABI)/zassist/stress_test
