# SPDX-License-Identifier: MIT OR GPL-2.0-only
GUEST := $(B)/selftests/guest
GUEST_PACKAGES := cpio
GUEST_TOOLS := selftests/guest/make-initrd selftests/guest/init
CHECK_PROGRAMS := cksum dd gzip lua5.4 seq sha256sum sqlite3 tr xz

PACKAGES += $(GUEST_PACKAGES) iproute2
TEST_DEPS += $(GUEST)/kernel $(GUEST)/check.initrd
TESTS += $(addprefix selftests/guest/,settings debian life exec kvm-unit-tests)
TESTS += selftests/process/virtio
VM_TESTS += selftests/guest/debian selftests/guest/kvm-unit-tests

$(GUEST)/kernel: $(DEBIAN)/kernel
	install -D -m 644 $< $@

$(GUEST)/threads: selftests/guest/threads.c
	$(linux-program)

$(GUEST)/check.initrd: $(GUEST)/kernel $(GUEST_TOOLS) $(GUEST)/threads \
		$(wildcard selftests/guest/checks/*.sh)
	selftests/guest/make-initrd -p '$(CHECK_PROGRAMS)' $@ $(DEBIAN)/root \
		$(filter %.sh %/threads,$^)

$(GUEST)/demo.initrd: $(GUEST)/kernel $(GUEST_TOOLS)
	selftests/guest/make-initrd $@ $(DEBIAN)/root

.PHONY: check-disk demo
check-disk: disk
	@$(INSTALL_PACKAGES) openssh-client
	mkdir -p $(GUEST)
	cp --sparse=always $(DISK) $(GUEST)/debian.img
	ZASSIST_DISK=$(GUEST)/debian.img PYTHONPATH=selftests/lib selftests/guest/disk

demo:
	@$(INSTALL_PACKAGES) $(GUEST_PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(GUEST)/demo.initrd
	$(B)/bin/zassist run --kernel $(GUEST)/kernel --initrd $(GUEST)/demo.initrd \
		--append "quiet size=$$(stty size 2>/dev/null | tr ' ' x)"
