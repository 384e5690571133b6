# SPDX-License-Identifier: MIT OR GPL-2.0-only
$(B)/bin/zassist: LDLIBS += -lm
