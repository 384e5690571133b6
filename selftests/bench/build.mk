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

$(BENCH_DIR)/load: selftests/bench/loads/load.c
	$(linux-program)

$(BENCH_DIR)/loads.initrd: $(BENCH_DIR)/load $(wildcard selftests/bench/loads/*.sh) \
		$(B)/selftests/guest/kernel
	selftests/guest/make-initrd -p 'cksum tr' $@ $(DEBIAN)/root $(filter-out %/kernel,$^) \
		$(DEBIAN)/modules/kernel/drivers/block/virtio_blk.ko

# BENCH holds options for the race, such as --rounds 3 or --engine interpret.
.PHONY: bench bench-module bench-programs
bench-programs: all $(BENCH_DIR)/initrd $(BENCH_DIR)/loads.initrd

bench:
	@$(INSTALL_PACKAGES) $(PACKAGES) qemu-system-misc hercules lua5.4 sqlite3 xz-utils
	@$(MAKE) $(SUBMAKE_FLAGS) -s bench-programs
	PYTHONPATH=selftests/lib selftests/bench/race $(BENCH)

bench-module:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s bench-programs
	selftests/vm/run 6.12 env PYTHONPATH=selftests/lib selftests/bench/race $(BENCH)
