# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
i=0
# shellcheck disable=SC2003 # a process for each turn is the point
while [ $i -lt 100 ]; do expr $i + 1; i=$((i + 1)); done | cksum
