# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""A virtio driver that works from outside: it maps the storage of cli/puppet.S's guest."""
import mmap
import struct
from typing import Callable, Sequence

import zassist

PUPPET = zassist.BUILD / "selftests/cli/puppet"
SIZE = 8 << 20
BUSY, INSTRUCTION, REGISTERS = 0x800, 0x808, 0x810
BLOCK, CCW, DATA = 0x2000, 0x2100, 0x2200

STSCH, MSCH, SSCH, TSCH = (bytes([0xb2, code, 0x20, 0]) for code in (0x34, 0x32, 0x33, 0x35))
NOTIFY = bytes.fromhex("83240500")
SET_REVISION, RESET, SET_QUEUE, SENSE_ID = 0x83, 0x33, 0x13, 0xe4
READ_FEATURES, WRITE_FEATURES, READ_STATUS, WRITE_STATUS = 0x12, 0x11, 0x72, 0x31
SET_INDICATORS, SET_CONFIG_INDICATOR, SET_ADAPTER, READ_CONFIG = 0x43, 0x53, 0x73, 0x22
DONE, REJECTED, PROGRAM_CHECK = 0x0c00, 0x0e00, 0x0020
READY, NEEDS_RESET = 0x0f, 0x40
NEXT, WRITE, INDIRECT = 1, 2, 4
QUEUE_SIZE = 64


def wait_for(condition: Callable[[], object]) -> None:
    """As often as the guest looks for work."""
    zassist.until(condition, pause=0.0002)


class Puppet:
    def __init__(self, case: zassist.Case, *options: object, **more: object):
        path = case.file(bytes(SIZE), "storage")
        with open(path, "r+b") as file:
            self.storage = mmap.mmap(file.fileno(), SIZE)
        self.process = case.start(zassist.command("-m", f"{SIZE >> 10}K", "--kernel", PUPPET,
                                                  "--storage-file", path, *options), **more)
        self.free = 0x100000

    def put(self, address: int, data: bytes) -> None:
        self.storage[address:address + len(data)] = data

    def get(self, address: int, size: int) -> bytes:
        return self.storage[address:address + size]

    def allocate(self, size: int) -> int:
        return self.place(bytes(size))

    def place(self, data: bytes) -> int:
        address = self.free
        self.free += len(data) + -len(data) % 16
        self.put(address, data)
        return address

    def begin(self, instruction: bytes, *registers: int) -> None:
        """With these in registers 1 and up."""
        self.put(INSTRUCTION, instruction)
        self.put(REGISTERS, struct.pack(f">{len(registers)}Q", *registers))
        self.storage[BUSY] = 1

    def execute(self, instruction: bytes, *registers: int) -> int:
        """Gives the condition code."""
        self.begin(instruction, *registers)
        wait_for(lambda: not self.storage[BUSY] or self.process.poll() is not None)
        assert not self.storage[BUSY], self.process.stderr.read()
        return self.storage[REGISTERS + 36] >> 4 & 3


class Device:
    def __init__(self, guest: Puppet, subchannel: int):
        self.guest, self.id = guest, 0x10000 | subchannel
        assert guest.execute(STSCH, self.id, BLOCK) == 0
        guest.storage[BLOCK + 5] |= 0x80
        assert guest.execute(MSCH, self.id, BLOCK) == 0
        self.indicators = guest.allocate(16)
        self.queues: list[Queue] = []

    def command(self, code: int, data: bytes = b"", address: int = DATA) -> int:
        """Gives the device status and the subchannel status. The data stay at DATA."""
        guest = self.guest
        guest.put(DATA, data)
        guest.put(CCW, struct.pack(">BBHI", code, 0x20, len(data), address))
        while True:
            guest.put(BLOCK, struct.pack(">III20x", 0, 0x0080ff00, CCW))
            if guest.execute(SSCH, self.id, BLOCK) == 0:
                break
            guest.execute(TSCH, self.id, BLOCK)
        wait_for(lambda: guest.execute(TSCH, self.id, BLOCK) == 0)
        return int.from_bytes(guest.get(BLOCK + 8, 2), "big")

    def do(self, code: int, data: bytes = b"") -> bytes:
        status = self.command(code, data)
        assert status == DONE, f"command {code:02X} ends with {status:04X}"
        return self.guest.get(DATA, len(data))

    def start(self, nr_queues: int, features: int = 0) -> "Device":
        self.do(SET_REVISION, struct.pack(">HH", 2, 0))
        self.do(RESET)
        self.do(WRITE_FEATURES, struct.pack("<IB", features, 0))
        self.do(WRITE_FEATURES, struct.pack("<IB", 1, 1))
        self.queues = [Queue(self, index) for index in range(nr_queues)]
        self.do(SET_INDICATORS, struct.pack(">Q", self.indicators))
        self.do(SET_CONFIG_INDICATOR, struct.pack(">Q", self.indicators + 8))
        self.do(WRITE_STATUS, bytes([READY]))
        return self

    def broken(self) -> bool:
        return bool(self.do(READ_STATUS, b"\0")[0] & NEEDS_RESET)


def descriptor(address: int, size: int, flags: int = 0, following: int = 0) -> bytes:
    return struct.pack("<QIHH", address, size, flags, following)


class Queue:
    def __init__(self, device: Device, index: int):
        self.device, self.guest, self.index = device, device.guest, index
        self.table, self.available, self.used = (self.guest.allocate(1024) for _ in range(3))
        self.offered = 0
        device.do(SET_QUEUE, struct.pack(">QIHHQQ", self.table, 0, index, QUEUE_SIZE,
                                         self.available, self.used))

    def offer(self, head: int, count: int = 1) -> None:
        slot = self.offered % QUEUE_SIZE
        self.guest.put(self.available + 4 + 2 * slot, struct.pack("<H", head))
        self.offered = (self.offered + count) & 0xffff
        # One store, so that the device never sees half of it.
        memoryview(self.guest.storage).cast("H")[self.available // 2 + 1] = self.offered

    def ring(self) -> None:
        self.guest.execute(NOTIFY, 3, self.device.id, self.index, 0)

    def finished(self) -> int:
        return memoryview(self.guest.storage).cast("H")[self.used // 2 + 1]

    def add(self, readable: Sequence[bytes], room: int = 0) -> int:
        """Offers a request, and gives the address of its room for an answer."""
        answer = self.guest.place(b"\xff" * room)
        parts = [(self.guest.place(data), len(data), 0) for data in readable]
        parts += [(answer, room, WRITE)] if room else []
        table = b"".join(descriptor(address, size, flags | NEXT * (number < len(parts)), number)
                         for number, (address, size, flags) in enumerate(parts, 1))
        head = self.offered % QUEUE_SIZE
        self.guest.put(self.table + 16 * head,
                       descriptor(self.guest.place(table), len(table), INDIRECT))
        self.offer(head)
        return answer

    def result(self, answer: int) -> bytes:
        """Waits for all requests, and gives what the device has stored for the last."""
        wait_for(lambda: self.finished() == self.offered)
        slot = (self.offered - 1) % QUEUE_SIZE
        return self.guest.get(answer, struct.unpack_from("<I", self.guest.storage,
                                                         self.used + 8 + 8 * slot)[0])

    def ask(self, readable: Sequence[bytes], room: int = 0) -> bytes:
        free = self.guest.free
        answer = self.add(readable, room)
        self.ring()
        data = self.result(answer)
        self.guest.free = free
        return data
