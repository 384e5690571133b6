# SPDX-License-Identifier: MIT OR GPL-2.0-only
TESTS += selftests/lib/test-runner

# Python tests import their helpers from here.
export PYTHONPATH := $(CURDIR)/selftests/lib
