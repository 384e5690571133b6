# SPDX-License-Identifier: MIT OR GPL-2.0-only
BUILD_PACKAGES += libxxhash-dev
