# SPDX-License-Identifier: MIT OR GPL-2.0-only
STORE_TESTS := $(B)/selftests/store
TESTS += $(STORE_TESTS)/segments

$(STORE_TESTS)/segments: selftests/store/segments.c $(KSELFTEST)/kselftest.h \
		$(filter $(B)/obj/userspace/store/%,$(APP_OBJECTS)) \
		$(addprefix $(B)/obj/userspace/config/,error.o uuid.o values.o)
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(APP_INCLUDES) -isystem $(KSELFTEST) $(CFLAGS) $(LDFLAGS) -o $@ \
		$(filter %.c %.o,$^)
