# SPDX-License-Identifier: MIT OR GPL-2.0-only
BUILD_PACKAGES += libbz2-dev zlib1g-dev libtelnet-dev
$(B)/bin/zassist: LDLIBS += -lbz2 -lz -ltelnet
