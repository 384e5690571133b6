# SPDX-License-Identifier: MIT OR GPL-2.0-only
STORE_TESTS := $(B)/selftests/store
TESTS += $(STORE_TESTS)/segments $(addprefix selftests/store/,sharing pools linux)

$(STORE_TESTS)/segments: selftests/store/segments.c $(KSELFTEST)/kselftest.h \
		$(filter $(B)/obj/userspace/store/%,$(APP_OBJECTS)) \
		$(addprefix $(B)/obj/userspace/config/,error.o state_folder.o uuid.o values.o)
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(APP_INCLUDES) -isystem $(KSELFTEST) $(CFLAGS) $(LDFLAGS) -o $@ \
		$(filter %.c %.o,$^)

.PHONY: check-sharing bench-store
check-sharing:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(B)/selftests/cli/probe $(B)/selftests/cli/puppet
	selftests/vm/run $(lastword $(KERNELS)) env PYTHONDONTWRITEBYTECODE=1 \
		PYTHONPATH=selftests/lib selftests/store/sharing

bench-store:
	@$(INSTALL_PACKAGES) $(GUEST_PACKAGES) util-linux-extra
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(GUEST)/demo.initrd
	PYTHONPATH=selftests/lib selftests/store/bench $(BENCH)
