# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
cat "$CORPUS" "$CORPUS" "$CORPUS" "$CORPUS" | sha256sum
