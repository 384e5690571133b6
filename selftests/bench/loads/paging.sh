# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
busybox insmod /work/virtio_blk.ko
until [ -b /dev/vda ]; do busybox sleep 0.1; done
busybox mkswap /dev/vda >/dev/null
busybox swapon /dev/vda
/work/load paging "${cold_mib:?}" || busybox poweroff -f
