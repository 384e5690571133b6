# SPDX-License-Identifier: MIT OR GPL-2.0-only
INSN_OUT := $(B)/selftests/insn
INSN_TESTS := $(addprefix $(INSN_OUT)/,translator)
insn_objects = $(patsubst %,$(B)/obj/selftests/insn/%.o,$(1))
INSN_SHARED := $(call insn_objects,builder generate guest recipes report strings text values)
INSN_OBJECTS := $(INSN_SHARED) $(call insn_objects,$(notdir $(INSN_TESTS)))

$(INSN_OBJECTS): INCLUDES := $(LIB_INCLUDES)

$(INSN_TESTS): $(INSN_OUT)/%: $(B)/obj/selftests/insn/%.o $(INSN_SHARED) $(B)/lib/libvmm.a
	@mkdir -p $(@D)
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(B)/lib/libvmm.a $(LDLIBS)

TESTS += $(INSN_TESTS)

-include $(INSN_OBJECTS:.o=.d)
