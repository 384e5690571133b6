# SPDX-License-Identifier: MIT OR GPL-2.0-only
PACKAGES += hercules

CORE := $(B)/selftests/core
CORE_TESTS := $(patsubst %.c,$(B)/%,$(wildcard selftests/core/*_test.c))
CORE_OBJECTS := $(patsubst %.c,$(B)/obj/%.o,$(wildcard selftests/core/*.c))
CORE_GENERATED := $(CORE)/labels.h $(CORE)/guest.bytes

$(CORE)/guest.elf: $(wildcard selftests/core/*.S) $(addprefix selftests/core/,smp.h world.h older.h)
	@mkdir -p $(@D)
	$(CROSS_CC) -nostdlib -static -Wl,-Ttext=0x2000,-eAT_start,--build-id=none \
		-o $@ selftests/core/guest.S

$(CORE)/labels.h: $(CORE)/guest.elf
	s390x-linux-gnu-nm $< | awk '$$3 ~ /^AT_/ { print "#define " $$3 " 0x" $$1 }' >$@

$(CORE)/guest.bytes: $(CORE)/guest.elf
	s390x-linux-gnu-objcopy -O binary $< $(@:.bytes=.bin)
	od -An -v -tu1 $(@:.bytes=.bin) | sed 's/[0-9]\+/&,/g' >$@

$(CORE_OBJECTS): INCLUDES := $(LIB_INCLUDES) -isystem $(CORE) -isystem $(KSELFTEST)
$(CORE_OBJECTS): $(CORE_GENERATED) $(KSELFTEST)/kselftest.h

$(CORE_TESTS): $(CORE)/%: $(B)/obj/selftests/core/%.o $(B)/obj/selftests/core/guest.o \
		$(B)/lib/libvmm.a
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^)

$(CORE)/hercules_test $(CORE)/older_hercules_test: $(B)/obj/selftests/lib/hercules.o
$(CORE)/hercules_test: $(B)/obj/selftests/core/world.o
$(CORE)/older_hercules_test: $(addprefix $(B)/obj/selftests/,core/older_world.o core/older_case.o)

TESTS += $(CORE_TESTS)
VM_TESTS += $(filter-out %hercules_test %/sequence_test %/per_test,$(CORE_TESTS))
TIDY_FLAGS += -isystem $(CORE)
$(CORE_OBJECTS:$(B)/obj/%.o=$(B)/lint/%.c.tidy): | $(CORE_GENERATED)

-include $(CORE_OBJECTS:.o=.d)
