# SPDX-License-Identifier: MIT OR GPL-2.0-only
BUILD_PACKAGES += libtirpc-dev rpcsvc-proto
WIRE := $(B)/generated/virt/wire
WIRE_FLAGS := -isystem /usr/include/tirpc -isystem $(B)/generated
VIRT_SOURCES := $(filter userspace/virt/%,$(APP_SOURCES))
TIDY_FLAGS += $(WIRE_FLAGS)

$(VIRT_SOURCES:%.c=$(B)/obj/%.o): INCLUDES += $(WIRE_FLAGS)
$(VIRT_SOURCES:%.c=$(B)/obj/%.o) $(VIRT_SOURCES:%=$(B)/lint/%.tidy): $(WIRE).h
$(B)/bin/zassist: $(WIRE).o
$(B)/bin/zassist: LDLIBS += -ltirpc

# rpcgen names the header after its input's path.
$(WIRE).h $(WIRE).c: $(WIRE).%: userspace/virt/wire.x
	@mkdir -p $(@D)
	(cd $(<D) && rpcgen -i 0 -$* $(<F)) >$@

$(WIRE).o: $(WIRE).c $(WIRE).h
	$(CC) $(BASE_FLAGS) $(WIRE_FLAGS) $(CFLAGS) -Wno-unused-variable -c -o $@ $<
