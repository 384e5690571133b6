# SPDX-License-Identifier: MIT OR GPL-2.0-only
BUILD_PACKAGES += libjansson-dev
$(B)/bin/zassist: LDLIBS += -ljansson
