# SPDX-License-Identifier: MIT OR GPL-2.0-only
SOAK_MINUTES ?= 30

.PHONY: check-soak
check-soak:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s all $(B)/selftests/guest/check.initrd $(B)/selftests/cli/probe \
		$(B)/selftests/process/worker $(B)/selftests/spool/relay.bin
	PYTHONPATH=$(subst $() ,:,$(addprefix selftests/,lib process spool)) \
		ZASSIST_SOAK_MINUTES=$(SOAK_MINUTES) selftests/soak/soak
