# SPDX-License-Identifier: MIT OR GPL-2.0-only
TESTS += selftests/lib/test-runner selftests/lib/test-layers

-include $(B)/obj/selftests/lib/hercules.d
