# SPDX-License-Identifier: MIT OR GPL-2.0-only
# docs/testing.md describes the targets, and what a selftests/*/build.mk may add to.
B ?= build
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Werror -Wno-unused-parameter
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -pthread -fno-strict-aliasing $(WARNINGS)
LIB_INCLUDES := -Ilibvmm/include -Ilibvmm -Ilibvmm/backend -Ikmod -Ikmod/include
APP_INCLUDES := -Ilibvmm/include -Iuserspace
# For the code that reads files, sockets and rings. It would cost libvmm's hot paths too much.
HARDENING := -fstack-protector-strong \
	$(if $(filter -O1 -O2 -O3 -Os,$(CFLAGS)),-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2 -Wno-unused-result)
LINK_FLAGS := -pthread -Wl,-z,relro,-z,now
JOBS ?= $(shell nproc)
KERNELS := 6.1 6.12

LIB_SOURCES := $(wildcard kmod/core/*.c libvmm/*.c libvmm/*/*.c libvmm/*/*/*.c)
APP_SOURCES := $(wildcard userspace/*/*.c userspace/*/*/*.c)
LIB_OBJECTS := $(LIB_SOURCES:%.c=$(B)/obj/%.o)
APP_OBJECTS := $(APP_SOURCES:%.c=$(B)/obj/%.o)

# Every target needs the first list; the second is for `make check` and `make lint`.
BUILD_PACKAGES := gcc libc6-dev python3
PACKAGES :=

export ZASSIST_BUILD := $(abspath $(B))
export PYTHONDONTWRITEBYTECODE := 1

# A target installs its packages and only then builds, in a make of its own that can see them.
INSTALL_PACKAGES = selftests/lib/install-packages $(BUILD_PACKAGES)
SUBMAKE_FLAGS = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

.PHONY: all program check test-programs clean
.DELETE_ON_ERROR:
.SUFFIXES:

all: $(B)/bin/zassist

program:
	@$(INSTALL_PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s all

$(LIB_OBJECTS): INCLUDES := $(LIB_INCLUDES)
$(APP_OBJECTS): INCLUDES := $(APP_INCLUDES) $(HARDENING)

$(B)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(B)/lib/libvmm.a: $(LIB_OBJECTS)
	@mkdir -p $(@D)
	@rm -f $@
	@$(AR) rcs $@ $^

$(B)/bin/zassist: $(APP_OBJECTS) $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) $(LINK_FLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

-include $(LIB_OBJECTS:.o=.d) $(APP_OBJECTS:.o=.d)
include selftests/lib/guests.mk
include $(sort $(wildcard userspace/*/build.mk)) $(sort $(wildcard selftests/*/build.mk))
include packaging/build.mk selftests/lib/lint.mk

test-programs: all $(TESTS) $(VM_TESTS) $(TEST_DEPS)

# ONLY=TEXT runs just the tests whose names hold TEXT.
check:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s test-programs
	@selftests/lib/run-tests --jobs $(JOBS) --only '$(ONLY)' --kernels $(KERNELS) \
		--vm $(VM_TESTS) --host $(TESTS) --make $(LINT_TARGETS)

clean:
	rm -rf $(B)
