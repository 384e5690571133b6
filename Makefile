# SPDX-License-Identifier: MIT OR GPL-2.0-only
B ?= build
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Werror -Wno-unused-parameter
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -pthread -fno-strict-aliasing $(WARNINGS)
LIB_INCLUDES := -Ilibvmm/include -Ilibvmm -Ilibvmm/backend -Ikmod -Ikmod/include
APP_INCLUDES := -Ilibvmm/include -Iuserspace

LIB_SOURCES := $(wildcard kmod/core/*.c libvmm/*.c libvmm/*/*.c libvmm/*/*/*.c)
APP_SOURCES := $(wildcard userspace/*/*.c userspace/*/*/*.c)
LIB_OBJECTS := $(LIB_SOURCES:%.c=$(B)/obj/%.o)
APP_OBJECTS := $(APP_SOURCES:%.c=$(B)/obj/%.o)

all: $(B)/bin/zassist

$(LIB_OBJECTS): INCLUDES := $(LIB_INCLUDES)
$(APP_OBJECTS): INCLUDES := $(APP_INCLUDES)

$(B)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(INCLUDES) $(CFLAGS) -MMD -MP -c -o $@ $<

$(B)/lib/libvmm.a: $(LIB_OBJECTS)
	@mkdir -p $(@D)
	rm -f $@ && $(AR) rcs $@ $^

$(B)/bin/zassist: $(APP_OBJECTS) $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $^

-include $(LIB_OBJECTS:.o=.d) $(APP_OBJECTS:.o=.d)
-include $(wildcard selftests/*/build.mk)
