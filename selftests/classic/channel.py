# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Channel programs for channel.S, and a running machine with an operator."""
import mmap
import re
import struct
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import folder
import zassist

STORAGE = 6 << 20  # within the usual limit on locked memory
TABLE, ENTRY_SIZE, HEAP = 0x1000, 64, 0x40000
CHAIN_DATA, CHAIN, SLI, SKIP = 0x80, 0x40, 0x20, 0x10
TIC = 0x08
ATTENTION, DEVICE_END, DONE, CHECK, EXCEPTION = 0x80, 0x04, 0x0c, 0x02, 0x01
MACHINE = f"ARCHMODE S/370\nMAINSIZE {STORAGE >> 20}\n"

# A code, the data or the size of a buffer (for a TIC, the index of a CCW), and perhaps flags.
Ccw = tuple[int, bytes | int] | tuple[int, bytes | int, int]


def ebcdic(text: str) -> bytes:
    return text.encode("cp037")


@dataclass
class Result:
    status: int
    channel_status: int
    ccws: int  # how many lie before the CSW's address
    residual: int
    sense: bytes
    data: list[bytes] = field(repr=False)


class Table:
    def __init__(self, storage: bytearray | mmap.mmap):
        code = (folder.CLASSIC / "channel.bin").read_bytes()
        storage[:len(code)] = code
        self.storage, self.free = storage, HEAP
        self.buffers: list[list[tuple[int, int]]] = []

    def place(self, data: bytes) -> int:
        address = self.free
        self.free += len(data) + -len(data) % 8
        self.storage[address:address + len(data)] = data
        return address

    def add(self, device: int, *ccws: Ccw) -> int:
        """Commands are chained, and suppress incorrect length unless they have flags."""
        start, buffers = self.place(bytes(8 * len(ccws))) if ccws else 0, []
        for index, (code, operand, *more) in enumerate(ccws):
            flags = (more[0] if more else SLI) | (CHAIN if index < len(ccws) - 1 else 0)
            if code == TIC:
                assert isinstance(operand, int)
                address, size = start + 8 * operand, 1
            else:
                data = operand if isinstance(operand, bytes) else b"\xee" * operand
                address, size = self.place(data), len(data)
                buffers.append((address, size))
                address += size - 1 if code == 0x0c else 0
            struct.pack_into(">IBxH", self.storage, start + 8 * index, code << 24 | address, flags,
                             size)
        entry = TABLE + len(self.buffers) * ENTRY_SIZE
        struct.pack_into(">HxxI", self.storage, entry, device, start)
        self.buffers.append(buffers)
        return len(self.buffers) - 1

    def result(self, index: int) -> Result:
        start, address, status, channel, residual, sense = struct.unpack_from(
            ">4xIIBBH8x32s", self.storage, TABLE + index * ENTRY_SIZE)
        return Result(status, channel, (address - start) // 8, residual, sense,
                      [bytes(self.storage[at:at + size]) for at, size in self.buffers[index]])


class Machine:
    """Its standard error goes with its standard output."""

    def __init__(self, case: folder.Case, devices: str):
        self.case, self.port, self.output = case, zassist.free_port(), ""
        case.write("test.cnf", f"{MACHINE}CNSLPORT {self.port}\n{devices}")
        case.write("storage", bytes(STORAGE))
        self.process = case.start(zassist.command("test.cnf", "--storage-file", "storage"),
                                  cwd=case.folder, stderr=subprocess.STDOUT)
        self.command("")
        with open(case.folder / "storage", "r+b") as file:
            self.table = Table(mmap.mmap(file.fileno(), STORAGE))

    def until(self, text: str) -> str:
        seen = zassist.read_until(self.process.stdout.fileno(), text.encode()).decode()
        self.output += seen
        return seen.removesuffix(text)

    def command(self, line: str) -> str:
        """Gives what it printed, which a command that must fail marks the end of."""
        self.process.stdin.write(f"{line}\nend-of-test\n".encode())
        return re.sub("zassist: unknown command '$", "", self.until("end-of-test'; try `help`\n"))

    def begin(self) -> None:
        self.process.stdin.write(b"restart\n")

    def end(self) -> Result:
        self.until("disabled wait")
        self.until("\n")
        return self.table.result(len(self.table.buffers) - 1)

    def run(self, device: int, *ccws: Ccw) -> Result:
        """With no CCWs, waits for unsolicited status."""
        self.table.add(device, *ccws)
        self.begin()
        return self.end()

    def do(self, device: int, *ccws: Ccw) -> bytes:
        """Gives the last command's data."""
        result = self.run(device, *ccws)
        self.case.assertEqual((result.status, result.channel_status), (DONE, 0), result)
        return result.data[-1][:len(result.data[-1]) - result.residual]

    def quit(self) -> None:
        self.output += self.process.communicate(b"quit\n", zassist.PATIENCE)[0].decode()
        self.case.assertEqual(self.process.returncode, 0, self.output)


def run_hercules(case: folder.Case, devices: str, table: Table) -> None:
    """The devices' files need absolute paths."""
    case.write("image", bytes(table.storage))
    case.tool("env", f"DEVICE={devices}", Path("selftests/lib/run-hercules").absolute(), "image",
              "S/370")
    table.storage[:] = case.read("image")[:STORAGE]
