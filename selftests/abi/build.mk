# SPDX-License-Identifier: MIT OR GPL-2.0-only
KSELFTEST := $(B)/kselftest
PACKAGES += xz-utils zstd

$(KSELFTEST)/kselftest.h:
	@mkdir -p $(@D)
	from=$$(ZASSIST_BUILD=$(abspath $(B)) selftests/vm/unpack kselftest) && cp -R "$$from/." $(@D)

$(KSELFTEST)/kselftest_harness.h: $(KSELFTEST)/kselftest.h
