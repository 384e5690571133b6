# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""What a process holds, and whether that grows."""
import os
import re
from pathlib import Path
from statistics import median
from typing import Iterator

# Of the Linux guests; no other mapping has this size.
STORAGE_MIB = 200
QUARTERS = 4
# By how much the last quarter's median may pass the greatest of the second quarter. The first is
# for caches to fill. A leak in every round moves the median; what is caught in passing does not.
# The C library keeps as many stacks and arenas as there have been threads at once.
SLACK = {"KiB": 256, "descriptors": 0, "threads": 0, "mappings": 8, "files": 0}


def memory(pid: int) -> tuple[int, int]:
    """Its mappings, and the KiB of those that no file on disk backs, less guest storage.

    Storage is left out because a guest may go on touching new pages up to its size.
    """
    text = Path(f"/proc/{pid}/smaps").read_text()
    mappings = re.split(r"(?m)^(?=[0-9a-f]+-[0-9a-f]+ )", text)[1:]
    total = 0
    for mapping in mappings:
        kib = {name: int(value) for name, value in re.findall(r"(\w+): +(\d+) kB", mapping)}
        if kib["Size"] != STORAGE_MIB << 10:
            total += kib["Pss" if "/memfd:" in mapping else "Anonymous"] + kib["Swap"]
    return len(mappings), total


def of_process(pid: int) -> dict[str, int]:
    mappings, kib = memory(pid)
    return {"KiB": kib, "descriptors": len(os.listdir(f"/proc/{pid}/fd")),
            "threads": len(os.listdir(f"/proc/{pid}/task")), "mappings": mappings}


class Census:
    def __init__(self) -> None:
        self.series: dict[tuple[str, str], list[int]] = {}

    def add(self, holder: str, counts: dict[str, int]) -> None:
        for kind, count in counts.items():
            self.series.setdefault((holder, kind), []).append(count)

    def quarters(self, holder: str, kind: str) -> list[list[int]]:
        counts = self.series[holder, kind]
        return [counts[len(counts) * i // QUARTERS:len(counts) * (i + 1) // QUARTERS]
                for i in range(QUARTERS)]

    def table(self) -> Iterator[str]:
        yield "The median of each quarter:"
        for holder, kind in self.series:
            yield f"{holder:10}{kind:12}" + "".join(
                f"{median(quarter):8.0f}" for quarter in self.quarters(holder, kind))

    def growth(self) -> Iterator[str]:
        for holder, kind in self.series:
            _, early, _, late = self.quarters(holder, kind)
            if median(late) > max(early) + SLACK[kind]:
                yield f"{holder}'s {kind} grew from {max(early)} to {median(late):.0f}"
