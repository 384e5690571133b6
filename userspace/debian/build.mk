# SPDX-License-Identifier: MIT OR GPL-2.0-only
# docs/linux.md describes `make disk`.
BUILD_PACKAGES += kmod

export ZASSIST_CACHE ?= $(abspath $(B))/cache
DEBIAN := $(ZASSIST_CACHE)/debian-12-s390x
DISK ?= $(B)/debian.img
DISK_SIZE ?= 8G

$(B)/obj/userspace/debian/system.o: userspace/debian/fetch userspace/debian/init

$(DEBIAN)/kernel:
	userspace/debian/fetch $(@D)

$(DISK): | $(B)/bin/zassist
	userspace/debian/make-disk $(B)/bin/zassist $@ $(DISK_SIZE) $(DISK_PACKAGES)

.PHONY: disk
disk:
	@$(INSTALL_PACKAGES) e2fsprogs
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(DISK)
	@echo "To boot it: $(B)/bin/zassist run --disk $(DISK) --net user --rng"
