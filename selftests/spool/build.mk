# SPDX-License-Identifier: MIT OR GPL-2.0-only
SPOOL_TESTS := $(B)/selftests/spool
TESTS += selftests/spool/spool selftests/spool/handshaking
TEST_DEPS += $(SPOOL_TESTS)/relay.bin $(SPOOL_TESTS)/pagex.bin $(B)/selftests/guest/demo.initrd

$(SPOOL_TESTS)/%.bin: GUEST_FLAGS := -m31
$(SPOOL_TESTS)/%.bin: selftests/spool/%.S
	$(flat-image)
