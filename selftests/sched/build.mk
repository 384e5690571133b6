# SPDX-License-Identifier: MIT OR GPL-2.0-only
SCHED_TESTS := $(B)/selftests/sched
TESTS += $(SCHED_TESTS)/properties

$(SCHED_TESTS)/properties: selftests/sched/properties.c \
		$(filter $(B)/obj/userspace/sched/%,$(APP_OBJECTS)) \
		$(addprefix $(B)/obj/userspace/config/,decoder.o error.o file.o text.o values.o)
	@mkdir -p $(@D)
	$(CC) $(BASE_FLAGS) $(APP_INCLUDES) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lm

TESTS += selftests/sched/dispatch selftests/sched/plan
TEST_DEPS += $(SCHED_TESTS)/worker
TIDY_SKIP += selftests/sched/worker.c

$(SCHED_TESTS)/worker: selftests/cli/probe.lds selftests/cli/start.S selftests/sched/worker.c
	$(bare-program)

# The scheduler against its targets, and the planner against the paper.
.PHONY: bench-sched bench-plan
bench-sched:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(SCHED_TESTS)/worker
	PYTHONPATH=selftests/lib selftests/sched/bench

bench-plan: program
	PYTHONPATH=selftests/lib selftests/sched/paper
