# SPDX-License-Identifier: MIT OR GPL-2.0-only
# Each of LINT_TARGETS checks the whole tree with one tool, and counts as one test of `make check`.
LINT_TARGETS += lint-tidy lint-format lint-shell lint-flake8 lint-mypy lint-licence lint-layers
PACKAGES += clang-format clang-tidy shellcheck flake8 mypy

TREE = $(sort $(shell find .ci Kbuild Makefile kmod libvmm packaging selftests userspace \
	docs/examples/*.c qemu-patches -type f -not -path '*/__pycache__/*' -not -name '*.patch'))
scripts_of = $(shell awk 'FNR == 1 && /^#!.*$(1)$$/ { print FILENAME } { nextfile }' $(TREE))
SHELL_FILES = $(sort $(call scripts_of,sh) $(filter %.sh,$(TREE)))
PYTHON_FILES = $(sort $(call scripts_of,python3) $(filter %.py,$(TREE)))

# kmod/linux/ needs a kernel's headers, and is sparse's to check.
TIDY_SOURCES := $(filter-out $(TIDY_SKIP),$(LIB_SOURCES) $(APP_SOURCES) \
	$(wildcard selftests/*/*.c selftests/*/*/*.c))
TIDY_STAMPS := $(TIDY_SOURCES:%=$(B)/lint/%.tidy)
HEADERS := $(filter %.h %.def,$(TREE))

.PHONY: lint $(LINT_TARGETS)

lint:
	@$(INSTALL_PACKAGES) $(PACKAGES)
	@$(MAKE) $(SUBMAKE_FLAGS) -s -k $(LINT_TARGETS)

lint-tidy: $(TIDY_STAMPS)

$(filter $(B)/lint/selftests/%,$(TIDY_STAMPS)): | $(KSELFTEST)/kselftest.h

$(B)/lint/%.tidy: % $(HEADERS) .clang-tidy
	@mkdir -p $(@D)
	clang-tidy --quiet $< -- $(BASE_FLAGS) $(LIB_INCLUDES) -Iuserspace -Iselftests \
		-isystem $(KSELFTEST) -fno-caret-diagnostics $(TIDY_FLAGS)
	@touch $@

lint-format:
	clang-format --dry-run --Werror $(filter %.c %.h,$(TREE))

lint-shell:
	shellcheck --external-sources $(SHELL_FILES)

lint-flake8:
	flake8 --max-line-length 100 $(PYTHON_FILES)

# One run for each folder, because scripts in different folders may share a name.
lint-mypy:
	$(foreach folder,$(sort $(dir $(PYTHON_FILES))),MYPYPATH=selftests/lib mypy \
		--cache-dir $(B)/lint/mypy --scripts-are-modules --check-untyped-defs \
		--disallow-incomplete-defs --no-error-summary \
		$(foreach file,$(PYTHON_FILES),$(if $(filter $(folder),$(dir $(file))),$(file))) \
		|| failed=1;) [ -z "$$failed" ]

lint-licence:
	! grep -L 'SPDX-License-Identifier: MIT OR GPL-2.0-only' $(TREE) | sed 's/$$/: no SPDX line/' | grep .

lint-layers: $(LIB_OBJECTS) $(APP_OBJECTS)
	selftests/lib/check-layers $^
