# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The host's side of s390x/worker.c."""
import struct
import subprocess
import unittest
from pathlib import Path
from typing import NamedTuple

import zassist
from guest_process import Guest, domain
from zassist import until

WORKER = zassist.BUILD / "selftests/process/worker"
TALLIES = 0x4000
FINISH = 0x4100
FBA_NUMBER = 0x100
VIRTIO_NUMBER = 0x200
RECORD = 4096
RECORDS = 256
LEDGER_MIB = 16
ROUNDS_PER_SWEEP = 28


class Tally(NamedTuple):
    rounds: int
    failed_line: int
    writes: int
    reads: int
    calls_sent: int
    calls_taken: int
    alarms: int
    finished: int


def counting() -> str:
    return domain(WORKER, "count", cpus=2)


def symbol(name: str) -> int:
    lines = subprocess.check_output(["s390x-linux-gnu-nm", WORKER], text=True).splitlines()
    return next(int(line.split()[0], 16) for line in lines if line.endswith(" " + name))


def tallies(guest: Guest) -> list[Tally]:
    found = [Tally(*words) for words in struct.iter_unpack(">8Q", guest.read(TALLIES, 128))]
    for cpu, tally in enumerate(found):
        assert not tally.failed_line, f"CPU {cpu} failed in line {tally.failed_line} of worker.c"
    return found


def await_progress(guest: Guest, *fields: str) -> None:
    """Until both CPUs have counted more of each."""
    before = tallies(guest)
    until(lambda: all(getattr(new, field) > getattr(old, field)
                      for old, new in zip(before, tallies(guest))
                      for field in fields or ["rounds"]))


def await_sweep(guest: Guest) -> None:
    """Until both CPUs of the "memory" guest have checked all their frames."""
    before = tallies(guest)
    until(lambda: all(new.rounds > old.rounds + ROUNDS_PER_SWEEP
                      for old, new in zip(before, tallies(guest))))


def finish(guest: Guest) -> list[Tally]:
    guest.command(f"store absolute {FINISH:x} 01")
    until(lambda: all(tally.finished for tally in tallies(guest)))
    return tallies(guest)


def image(rounds: int) -> bytes:
    """What a disk holds after so many rounds."""
    versions = {n * 7 % RECORDS: n for n in range(max(1, rounds - RECORDS), rounds + 1)}
    words = RECORD // 8
    return b"".join(struct.pack(f">{words}Q", *(versions.get(record, 0) * (i + 1)
                                                for i in range(words)))
                    for record in range(RECORDS))


def assert_disks_right(case: unittest.TestCase, guest: Guest, images: list[Path]) -> None:
    """Lets the "disks" guest finish, and finds nothing lost or repeated."""
    await_progress(guest, "calls_taken", "alarms")
    guest.request("mode", mode="virtual")
    final = finish(guest)
    for tally, line, path in zip(final, guest.request("stats").all("disk"), images):
        case.assertEqual([int(word) for word in line.split()[1:]],
                         [tally.reads, tally.reads * RECORD, tally.writes, tally.writes * RECORD,
                          0, 0])
        case.assertTrue(path.read_bytes() == image(tally.rounds))
    until(lambda: [tally.calls_sent for tally in tallies(guest)]
          == [tally.calls_taken for tally in reversed(tallies(guest))])
    print(f"# {sum(tally.writes + tally.reads for tally in final)} transfers")
