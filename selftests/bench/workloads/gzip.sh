# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
head -c 8000000 "$CORPUS" | gzip -6 | gzip -d | cksum
