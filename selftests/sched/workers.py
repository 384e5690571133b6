# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""A monitor with one host processor, and guests that run worker.c."""
import json
import os
import time
from typing import Any

import monitor
import zassist

WORKER = zassist.BUILD / "selftests/sched/worker"
PROCESSOR = max(os.sched_getaffinity(0))


class Case(monitor.Case):
    options = "--processors", PROCESSOR

    def policy(self, text: str, status: int = 0) -> str:
        (self.state / "policy").write_text("version 1\n" + text)
        return self.cp("reload policy", status=status)

    def worker(self, name: str, rounds: int = 0, steps: int = 1000, pause: int = 0,
               mib: int = 0, own: str = "", cpus: int = 1) -> Any:
        xml = monitor.probe_xml(name, f"{rounds} {steps} {pause} {mib}", f"<vcpu>{cpus}</vcpu>",
                                own)
        xml = xml.replace(str(monitor.PROBE), str(WORKER)).replace(">4<", f">{mib + 2}<")
        guest = self.host.defineXML(xml.replace(">embedded<", f">{zassist.BACKEND}<"))
        guest.create()
        return guest

    def result(self, guest: Any) -> int:
        """Waits for its last round, and returns their mean time in microseconds."""
        return int(monitor.Console(guest).read_until(b"\n").split()[0])

    def cpu_time(self, pid: int) -> float:
        return time.clock_gettime(~pid << 3 | 2)

    def records(self, name: str) -> list[Any]:
        path = self.state / "accounting.jsonl"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [record for record in map(json.loads, lines) if record["guest"] == name]
