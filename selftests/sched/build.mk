# SPDX-License-Identifier: MIT OR GPL-2.0-only
SCHED_TESTS := $(B)/selftests/sched
TESTS += $(SCHED_TESTS)/properties

$(SCHED_TESTS)/properties: selftests/sched/properties.c \
		$(filter $(B)/obj/userspace/sched/%,$(APP_OBJECTS)) \
		$(addprefix $(B)/obj/userspace/config/,error.o file.o values.o)
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(APP_INCLUDES) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lm
