# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
seq 1 7 70000 | gzip -6 | gzip -d | xz -1 -T1 | xz -d | sha256sum
