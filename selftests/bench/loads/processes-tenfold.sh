# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
/work/load processes 2000 || busybox poweroff -f
