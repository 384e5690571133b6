# SPDX-License-Identifier: MIT OR GPL-2.0-only
PACKAGES += man-db pkgconf
TESTS += selftests/install/staged

.PHONY: check-install
check-install: deb
	@$(INSTALL_PACKAGES) $(PACKAGES) debootstrap git
	@$(MAKE) $(SUBMAKE_FLAGS) -s $(KERNELS:%=vm-%)
	selftests/install/clean-root $(KERNELS)
