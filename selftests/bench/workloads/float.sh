# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
lua5.4 - <<'LUA'
local n, total = 500, 0.0
for y = 0, n - 1 do
  for x = 0, n - 1 do
    local cr, ci, zr, zi = 2 * x / n - 1.5, 2 * y / n - 1.0, 0.0, 0.0
    for _ = 1, 100 do
      zr, zi = zr * zr - zi * zi + cr, 2 * zr * zi + ci
      if zr * zr + zi * zi > 4.0 then break end
    end
    total = total + math.sqrt(zr * zr + zi * zi)
  end
end
print(string.format("%.6f", total))
LUA
