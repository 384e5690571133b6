# SPDX-License-Identifier: MIT OR GPL-2.0-only
PACKAGES += hercules

FLOAT_OUT := $(B)/selftests/float
FLOAT_TESTS := $(addprefix $(FLOAT_OUT)/,ieee hexadecimal hercules known)
FLOAT_SHARED := $(addprefix $(B)/obj/selftests/float/,batch.o operands.o oracle.o)
FLOAT_OBJECTS := $(patsubst %.c,$(B)/obj/%.o,$(wildcard selftests/float/*.c))

# The host's arithmetic must happen at run time, in the rounding mode then set.
$(FLOAT_OBJECTS): INCLUDES := $(LIB_INCLUDES) -frounding-math

$(FLOAT_TESTS): $(FLOAT_OUT)/%: $(B)/obj/selftests/float/%.o $(FLOAT_SHARED) $(B)/lib/libvmm.a \
		| $(FLOAT_OUT)/driver.bin
	$(CC) -pthread $(CFLAGS) $(LDFLAGS) -o $@ $^ -lm

$(FLOAT_OUT)/hercules: $(B)/obj/selftests/lib/hercules.o

$(FLOAT_OUT)/driver.bin: selftests/float/driver.S selftests/float/layout.h
	$(flat-image)

TESTS += $(FLOAT_TESTS)

-include $(FLOAT_OBJECTS:.o=.d)
