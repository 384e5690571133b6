# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
# Two copies of one compute workload at once.
dash /work/float.sh &
dash /work/float.sh
wait
