# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The guest of puppet.py, with shared segments, with a disk, and started from a saved state."""
import copy
import mmap
import struct

import puppet
import zassist

PROGRAM_CODE, PROGRAM_NEW_PSW = 0x8e, 0x1d0
HANDLER, NAME, BYTES = 0x3000, 0x3100, 0x3200
RETURN_TO_OLD_PSW = bytes.fromhex("b2b20150")
DIAGNOSE_64, MOVE_8 = bytes.fromhex("83120064"), bytes.fromhex("d20710002000")
F_INDIRECT = 1 << 28


class Guest(puppet.Puppet):
    def __init__(self, case: zassist.Case, *options: object):
        super().__init__(case, *options)
        self.execute(bytes.fromhex("0700"))
        self.put(HANDLER, RETURN_TO_OLD_PSW)
        self.put(PROGRAM_NEW_PSW, struct.pack(">QQ", 0x180000000, HANDLER))

    def attempt(self, instruction: bytes, *registers: int) -> int:
        """Gives the condition code, or a program interruption's code as a negative number."""
        self.put(PROGRAM_CODE, bytes(2))
        condition = self.execute(instruction, *registers)
        return -int.from_bytes(self.get(PROGRAM_CODE, 2), "big") or condition

    def segment(self, function: int, name: str) -> tuple[int, ...]:
        """Gives that, and Rx and Ry."""
        self.put(NAME, name.ljust(8).encode("cp500"))
        return (self.attempt(DIAGNOSE_64, NAME, function),
                *struct.unpack(">QQ", self.get(puppet.REGISTERS, 16)))

    def store(self, address: int, data: bytes) -> int:
        self.put(BYTES, data)
        return min(self.attempt(MOVE_8, address, BYTES), 0)

    def fetch(self, address: int) -> bytes | int:
        return min(self.attempt(MOVE_8, BYTES, address), 0) or self.get(BYTES, 8)

    def suspend(self) -> None:
        self.process.terminate()
        assert self.process.wait(zassist.PATIENCE) == 0, self.process.stderr.read()

    def again(self, case: zassist.Case, *options: object) -> "Guest":
        """The options name a saved state of this guest."""
        other, path = copy.copy(self), case.file(b"\1" * puppet.SIZE, "storage")
        with open(path, "r+b") as file:
            other.storage = mmap.mmap(file.fileno(), puppet.SIZE)
        other.process = case.start(zassist.command(*options, "--storage-file", path))
        puppet.wait_for(lambda: other.process.poll() is not None
                        or "cpu0" in zassist.threads(other.process.pid))
        assert other.process.poll() is None, other.process.stderr.read()
        return other


class Disk:
    def __init__(self, guest: Guest):
        self.queue = puppet.Device(guest, 0).start(1, F_INDIRECT).queues[0]

    def of(self, guest: Guest) -> "Disk":
        """The same disk, in a guest that has gone on from this one's."""
        other = copy.copy(self)
        other.queue = copy.copy(self.queue)
        other.queue.device = copy.copy(self.queue.device)
        other.queue.guest = other.queue.device.guest = guest
        return other

    def read(self, sector: int, count: int) -> bytes:
        answer = self.queue.ask([struct.pack("<IIQ", 0, 0, sector)], count * 512 + 1)
        assert answer[-1] == 0
        return answer[:-1]

    def write(self, sector: int, data: bytes) -> None:
        assert self.queue.ask([struct.pack("<IIQ", 1, 0, sector), data], 1) == b"\0"
