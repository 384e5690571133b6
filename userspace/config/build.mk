# SPDX-License-Identifier: MIT OR GPL-2.0-only
BUILD_PACKAGES += libxml2-dev
XML_FLAGS := -isystem /usr/include/libxml2
$(APP_OBJECTS): INCLUDES += $(XML_FLAGS)
TIDY_FLAGS += $(XML_FLAGS)
$(B)/bin/zassist: LDLIBS += -lxml2
