# SPDX-License-Identifier: MIT OR GPL-2.0-only
BENCH_DIR := $(B)/selftests/bench

# Real programs and text, for the workloads that compress and hash.
$(BENCH_DIR)/corpus: $(B)/selftests/guest/kernel
	@mkdir -p $(@D)
	(cd $(DEBIAN)/root && cat usr/bin/python3.11 usr/bin/perl lib/s390x-linux-gnu/lib[cm].so.6 \
		usr/lib/s390x-linux-gnu/libcrypto.so.3 usr/lib/s390x-linux-gnu/libsqlite3.so.0 \
		usr/lib/python3.11/*.py) >$@

$(BENCH_DIR)/initrd: $(BENCH_DIR)/corpus selftests/guest/make-initrd selftests/guest/init \
		$(wildcard selftests/bench/*.sh selftests/bench/workloads/*.sh)
	selftests/guest/make-initrd $@ $(DEBIAN)/root $< $(filter %.sh,$^)

# BENCH holds options for the race, such as --rounds 3 or --engine interpret.
.PHONY: bench
bench:
	@$(INSTALL_PACKAGES) $(GUEST_PACKAGES) qemu-system-misc
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(BENCH_DIR)/initrd
	PYTHONPATH=selftests/lib selftests/bench/race $(BENCH)
