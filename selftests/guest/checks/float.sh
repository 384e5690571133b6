# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
lua5.4 - <<'LUA'
local sum, root = 0.0, 0.0
for i = 1, 20000 do
  sum = sum + (-1) ^ i / i
  root = root + math.sqrt(i) % 1.5
end
print(string.format("%a %a %.12f %d", sum, root, math.log(root), math.floor(root * 1000)))
LUA
