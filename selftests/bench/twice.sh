# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
# Two copies of one compute workload at once.
dash /work/python.sh &
dash /work/python.sh
wait
