# SPDX-License-Identifier: MIT OR GPL-2.0-only
BUILD_PACKAGES += libedit-dev libncurses-dev
$(B)/bin/zassist: LDLIBS += -ledit -lncursesw
BUILD_PACKAGES += libseccomp-dev
LDLIBS += -lseccomp
