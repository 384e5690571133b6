# SPDX-License-Identifier: MIT OR GPL-2.0-only
TESTS += $(addprefix selftests/manual/,links readme)
TEST_DEPS += $(B)/selftests/guest/demo.initrd
