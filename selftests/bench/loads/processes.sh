# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
/work/load processes 200 || busybox poweroff -f
