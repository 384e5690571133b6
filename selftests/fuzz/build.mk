# SPDX-License-Identifier: MIT OR GPL-2.0-only
# docs/fuzzing.md describes these targets.
FUZZ_PACKAGES := clang libclang-rt-dev gcc-s390x-linux-gnu $(UNPACK_PACKAGES)
PACKAGES += $(FUZZ_PACKAGES)

FUZZ := $(B)/selftests/fuzz
FUZZ_SECONDS ?= 600
SANITIZERS := -fsanitize=address,undefined -fno-sanitize=pointer-overflow -fno-sanitize-recover=all

# With optimisation the build takes four times as long, and inputs spend their time in system calls.
FUZZ_COMPILE = clang $(filter-out $(WARNINGS),$(BASE_FLAGS)) -w -O0 -gline-tables-only -fno-addrsig \
	$(LIB_INCLUDES) $(APP_INCLUDES) $(XML_FLAGS) $(WIRE_FLAGS) -MMD -MP -c -o $@ $<

FUZZED_SOURCES := $(LIB_SOURCES) $(filter-out userspace/cli/% userspace/debian/%,$(APP_SOURCES))
FUZZED_OBJECTS := $(FUZZED_SOURCES:%.c=$(FUZZ)/sanitized/%.o)
COUNTED_OBJECTS := $(patsubst %.c,$(FUZZ)/counted/%.o,$(LIB_SOURCES))
HARNESS_OBJECTS := $(patsubst %.c,$(B)/obj/%.o,$(filter-out %_test.c %/input.c,\
	$(wildcard selftests/fuzz/*.c)))
INPUT := $(FUZZ)/sanitized/selftests/fuzz/input.o
CONFINE := $(B)/obj/selftests/fuzz/confine.o

$(FUZZ)/sanitized/%.o: %.c | $(WIRE).h
	@mkdir -p $(@D)
	$(FUZZ_COMPILE) $(SANITIZERS) -fsanitize=fuzzer-no-link $(FEEDBACK)

# What instructions compare is seldom in the input as it stands, and to trace it is slow.
$(FUZZ)/sanitized/libvmm/%.o: FEEDBACK := -fno-sanitize-coverage=trace-cmp

$(FUZZ)/counted/%.o: %.c
	@mkdir -p $(@D)
	$(FUZZ_COMPILE) -fprofile-instr-generate -fcoverage-mapping

$(B)/obj/selftests/fuzz/%.o: INCLUDES := $(LIB_INCLUDES) $(APP_INCLUDES) $(XML_FLAGS) $(WIRE_FLAGS) \
	-Iselftests -isystem $(CORE) -isystem $(KSELFTEST)
$(HARNESS_OBJECTS): CFLAGS := -O0 -g1
$(HARNESS_OBJECTS) $(patsubst %,$(B)/lint/%.tidy,$(wildcard selftests/fuzz/*.c)): | $(CORE_GENERATED) \
	$(WIRE).h

# In the product, a call of any NAME for which there is a confined_NAME() goes there.
$(FUZZ)/confined-calls: $(CONFINE)
	@mkdir -p $(@D)
	nm --defined-only $< | sed -n 's/.* T confined_\(.*\)/\1 confined_\1/p' >$@

$(FUZZ)/sanitized.a: $(FUZZED_OBJECTS)
$(FUZZ)/plain.a: $(FUZZED_SOURCES:%.c=$(B)/obj/%.o)
$(FUZZ)/sanitized.a $(FUZZ)/plain.a: $(FUZZ)/confined-calls
	@rm -f $@
	@$(AR) rcS $@ $(filter %.o,$^)
	objcopy --redefine-syms=$(FUZZ)/confined-calls $@
	ranlib $@

# The plain one is for make check, and uses the ordinary objects. ASan still sees the heap, leaks and
# the C library's copies. libFuzzer insists on some feedback, which input.c gives.
$(FUZZ)/fuzzer $(FUZZ)/fuzzer-counted: $(FUZZ)/sanitized.a
$(FUZZ)/fuzzer-plain: $(FUZZ)/plain.a
$(FUZZ)/fuzzer $(FUZZ)/fuzzer-counted $(FUZZ)/fuzzer-plain: $(HARNESS_OBJECTS) $(INPUT) $(WIRE).o \
		$(addprefix $(B)/obj/selftests/core/,world.o older_world.o older_case.o)
	clang -pthread $(SANITIZERS) -fsanitize=fuzzer $(PROFILE) \
		-Wl,--wrap=za_host_alloc_shared,--wrap=za_host_free_shared \
		-o $@ $(filter %.o,$^) $(filter %.a,$^) $(LDLIBS) -lxml2 -lbz2 -lz -ltelnet -ljansson -ltirpc

$(FUZZ)/fuzzer-counted: $(COUNTED_OBJECTS)
$(FUZZ)/fuzzer-counted: PROFILE := -fprofile-instr-generate

$(B)/obj/selftests/fuzz/confine_test.o: $(KSELFTEST)/kselftest.h
$(FUZZ)/confine_test: $(B)/obj/selftests/fuzz/confine_test.o $(CONFINE)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

.PHONY: fuzz fuzz-coverage
fuzz:
	@$(INSTALL_PACKAGES) $(FUZZ_PACKAGES) llvm
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(FUZZ)/fuzzer
	selftests/fuzz/run --seconds $(FUZZ_SECONDS) $(ONLY)

fuzz-coverage:
	@$(INSTALL_PACKAGES) $(FUZZ_PACKAGES) llvm
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(FUZZ)/fuzzer-counted
	selftests/fuzz/run --coverage

TESTS += selftests/fuzz/run $(FUZZ)/confine_test
TEST_DEPS += $(FUZZ)/fuzzer-plain

-include $(FUZZED_OBJECTS:.o=.d) $(COUNTED_OBJECTS:.o=.d) $(HARNESS_OBJECTS:.o=.d) $(INPUT:.o=.d) \
	$(B)/obj/selftests/fuzz/confine_test.d
