# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
dd if=/dev/zero bs=64 count=30000 status=none | dd bs=64 status=none | cksum
