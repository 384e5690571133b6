# SPDX-License-Identifier: MIT OR GPL-2.0-only
# Recipes for test guests. A target may set GUEST_FLAGS.
CROSS_CC := s390x-linux-gnu-gcc -march=z196
PACKAGES += gcc-s390x-linux-gnu libc6-dev-s390x-cross

# Assembler source as the bytes to load.
define flat-image
@mkdir -p $(@D)
$(CROSS_CC) $(GUEST_FLAGS) -c -o $(basename $@).o $<
s390x-linux-gnu-objcopy -O binary -j .text $(basename $@).o $@
endef

# An ELF file that runs without a kernel. The first prerequisite is its linker script.
define bare-program
@mkdir -p $(@D)
$(CROSS_CC) $(WARNINGS) -O2 $(GUEST_FLAGS) -ffreestanding -fno-pie -nostdlib -static \
	-fno-tree-loop-distribute-patterns -Wl,--build-id=none,--no-warn-rwx-segments -o $@ -T $^
endef

define linux-program
@mkdir -p $(@D)
$(CROSS_CC) $(BASE_FLAGS) -O2 -static -s -o $@ $<
endef
