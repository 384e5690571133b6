# SPDX-License-Identifier: MIT OR GPL-2.0-only
TEST_DEPS += $(B)/selftests/cli/probe $(B)/selftests/cli/puppet
TESTS += $(addprefix selftests/cli/,bad-input limits machine terminal virtio share ipl)
VM_TESTS += selftests/cli/machine

$(B)/selftests/cli/probe: $(addprefix selftests/cli/,probe.lds start.S probe.c)
	$(bare-program)

$(B)/selftests/cli/puppet: selftests/cli/puppet.S
	@mkdir -p $(@D)
	$(CROSS_CC) -nostdlib -static -Wl,--build-id=none,-e,start,-N,-Ttext=0x10000 \
		-Wl,--no-warn-rwx-segments -o $@ $<

TESTS += $(B)/selftests/cli/share_nodes

$(B)/selftests/cli/share_nodes: selftests/cli/share_nodes.c $(B)/kselftest/kselftest.h \
		$(B)/obj/userspace/machine/share/tree.o
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(APP_INCLUDES) -isystem $(B)/kselftest $(CFLAGS) -o $@ \
		$(filter %.c %.o,$^)

TESTS += $(B)/selftests/cli/confine
VM_TESTS += $(B)/selftests/cli/confine

$(B)/selftests/cli/confine: selftests/cli/confine.c $(B)/obj/userspace/config/error.o \
		$(filter $(B)/obj/userspace/machine/confine/%,$(APP_OBJECTS))
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(APP_INCLUDES) $(CFLAGS) -o $@ $^ -lseccomp
