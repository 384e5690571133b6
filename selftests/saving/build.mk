# SPDX-License-Identifier: MIT OR GPL-2.0-only
# This folder has the stored states. Each test lives beside the guest that it drives.
TESTS += $(addprefix selftests/,process/saving process/saving-linux cli/saving classic/saving \
	monitor/saving)

.PHONY: check-saving
check-saving:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(GUEST)/check.initrd $(CLASSIC)/channel.bin \
		$(PROCESS_OUT)/worker
	PYTHONPATH=selftests/lib selftests/monitor/saving-kills
	selftests/vm/run $(lastword $(KERNELS)) env PYTHONDONTWRITEBYTECODE=1 \
		PYTHONPATH=selftests/lib sh -c 'selftests/process/saving && selftests/process/saving-linux && \
		selftests/classic/saving && selftests/classic/vs1 Saving'
