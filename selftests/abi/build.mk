# SPDX-License-Identifier: MIT OR GPL-2.0-only
KSELFTEST := $(B)/kselftest
UNPACK_PACKAGES := xz-utils zstd
PACKAGES += $(UNPACK_PACKAGES)

$(KSELFTEST)/kselftest.h:
	@mkdir -p $(@D)
	from=$$(ZASSIST_BUILD=$(abspath $(B)) selftests/vm/unpack kselftest) && cp -R "$$from/." $(@D)

$(KSELFTEST)/kselftest_harness.h: $(KSELFTEST)/kselftest.h

# The programs are laid out as kselftest installs them.
ABI := $(B)/selftests/abi
ABI_NAMES := $(basename $(notdir $(wildcard selftests/abi/*_test.c)))
ABI_HEADERS := selftests/abi/guest.h kmod/core/arch.h $(wildcard kmod/include/uapi/*.h)

$(ABI)/zassist/%: selftests/abi/%.c selftests/abi/guest.c $(ABI_HEADERS) $(KSELFTEST)/kselftest.h
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(LIB_INCLUDES) -isystem $(KSELFTEST) -O1 -g -o $@ $(filter %.c %.o,$^)

$(ABI)/zassist/stress_test: selftests/abi/stress_actions.c selftests/abi/stress.h
$(ABI)/zassist/backend_test: $(B)/obj/libvmm/backend/module.o

$(ABI)/kselftest-list.txt: $(ABI_NAMES:%=$(ABI)/zassist/%)
	cp -R $(KSELFTEST)/kselftest $(KSELFTEST)/run_kselftest.sh $(@D)
	printf 'zassist:%s\n' $(ABI_NAMES) >$@

VM_TESTS += selftests/abi/run
TEST_DEPS += $(ABI)/kselftest-list.txt

.PHONY: bench-windows
bench-windows:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(ABI)/zassist/window_bench
	selftests/vm/run 6.12 $(ABI)/zassist/window_bench
