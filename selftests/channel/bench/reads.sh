# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
busybox insmod /work/virtio_blk.ko
until (: </dev/vda) 2>/dev/null; do busybox sleep 0.1; done
/work/reads
