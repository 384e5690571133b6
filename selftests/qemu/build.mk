# SPDX-License-Identifier: MIT OR GPL-2.0-only
QEMU_TESTS := $(B)/selftests/qemu

TESTS += $(QEMU_TESTS)/library
VM_TESTS += $(QEMU_TESTS)/library

$(B)/obj/selftests/qemu/library.o: INCLUDES := $(APP_INCLUDES) -isystem $(KSELFTEST)
$(B)/obj/selftests/qemu/library.o: | $(KSELFTEST)/kselftest.h

$(QEMU_TESTS)/library: $(B)/obj/selftests/qemu/library.o $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

-include $(B)/obj/selftests/qemu/library.d

# docs/qemu.md describes these targets.
QEMU_PACKAGES := dpkg-dev libglib2.0-dev libpixman-1-dev libslirp-dev meson ninja-build pkgconf \
	qemu-system-data zlib1g-dev
QEMU_CHECKS := $(addprefix selftests/qemu/,firmware kernel bare)

PACKAGES += dpkg-dev
TESTS += selftests/qemu/series

.PHONY: qemu check-qemu bench-qemu
qemu:
	@$(INSTALL_PACKAGES) $(QEMU_PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(B)/lib/libvmm.a
	qemu-patches/build $(B) $(JOBS) $(QEMU_OPTIONS)

check-qemu: qemu disk
	@$(INSTALL_PACKAGES) $(PACKAGES) libvirt-daemon libvirt-daemon-driver-qemu qemu-utils
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(GUEST)/check.initrd $(B)/selftests/cli/puppet
	@ZASSIST_DISK=$(DISK) selftests/lib/run-tests --jobs $(JOBS) \
		--host $(QEMU_CHECKS) selftests/qemu/virsh selftests/qemu/series
	@ZASSIST_DISK=$(DISK) selftests/vm/run $(lastword $(KERNELS)) selftests/lib/run-tests \
		--timeout 3000 --host $(QEMU_CHECKS)

bench-qemu: qemu
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s bench-programs
	PYTHONPATH=selftests/lib:selftests/bench selftests/qemu/bench $(BENCH)
