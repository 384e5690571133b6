# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
/work/load touch 12000 || busybox poweroff -f
