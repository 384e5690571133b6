# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
for i in 1 2 3 4 5; do
	seq "$i" | tr '\n' +
done
dd if=/dev/zero bs=64 count=500 status=none | dd bs=64 status=none | cksum
