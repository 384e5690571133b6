# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
python3.11 -S - <<'PY' | cksum
import json, re
seen = {}
for i in range(400000):
    word = "w%d" % (i * i % 50021)
    seen[word] = seen.get(word, 0) + i
text = json.dumps(seen, sort_keys=True)
print(len(re.findall(r'w\d*7"', text)), sum(json.loads(text).values()))
def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
print(fib(30))
PY
