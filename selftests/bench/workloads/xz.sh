# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
head -c 2000000 "$CORPUS" | xz -6 -T1 | xz -d | cksum
