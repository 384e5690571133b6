# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Starts one guest's process, and speaks the control protocol to it as the monitor does."""
import os
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import zassist
from linux import GUEST

LISTEN_FD = 3


class Refused(Exception):
    pass


class Message:
    def __init__(self, packet: bytes) -> None:
        self.word, *fields = packet.decode().split("\0")[:-1]
        self.fields = [field.partition("=")[::2] for field in fields]

    def all(self, key: str) -> list[str]:
        return [value for name, value in self.fields if name == key]

    def __getitem__(self, key: str) -> str:
        return (self.all(key) + [""])[0]


def disk(path: Path, number: int, fba: bool = False) -> str:
    kind = ("<product>9336</product><target dev='sda'/>" if fba else
            f"<target dev='vd{chr(ord('a') + number % 26)}' bus='virtio'/>")
    return (f"<disk type='file' device='disk'><source file={quoteattr(str(path))}/>{kind}"
            f"<address type='ccw' cssid='0xfe' ssid='0x0' devno='{number:#06x}'/></disk>")


def domain(kernel: Path, command_line: str, cpus: int = 1, mib: int = 4, devices: str = "",
           initrd: Path | None = None, backend: str = "auto") -> str:
    ram_disk = f"<initrd>{escape(str(initrd))}</initrd>" if initrd else ""
    return (f"<domain type='qemu'><name>test</name><memory unit='MiB'>{mib}</memory>"
            f"<metadata><guest xmlns='urn:zassist:1'><backend>{backend}</backend></guest>"
            f"</metadata><vcpu>{cpus}</vcpu><os><type arch='s390x'>hvm</type>"
            f"<kernel>{escape(str(kernel))}</kernel>{ram_disk}<cmdline>{command_line}</cmdline>"
            f"</os><devices>{devices}</devices></domain>")


def initrd_with(case: zassist.Case, modules: tuple[str, ...]) -> Path:
    """The usual one, and after it an archive of the modules, named in their order."""
    folder = case.file(b"").parent
    for number, module in enumerate(modules):
        (folder / f"{number}.ko").symlink_to(
            zassist.CACHE / f"debian-12-s390x/modules/kernel/{module}.ko")
    names = "".join(f"{number}.ko\n" for number in range(len(modules)))
    archive = subprocess.run(["cpio", "-oL", "-H", "newc", "--quiet"], input=names.encode(),
                             cwd=folder, stdout=subprocess.PIPE, check=True).stdout
    return case.file((GUEST / "check.initrd").read_bytes() + archive)


class Connection:
    def __init__(self, path: Path) -> None:
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.settimeout(zassist.PATIENCE)
        self.socket.connect(str(path))
        self.notices: list[Message] = []
        self.last_id = 0
        self.state = self.receive()

    def receive(self) -> Message:
        packet = self.socket.recv(65536)
        if not packet:
            raise ConnectionResetError
        message = Message(packet)
        if message.word == "state":
            self.state = message
        if message.word not in ("ok", "error"):
            self.notices.append(message)
        return message

    def send(self, word: str, fd: int = -1, **fields: object) -> None:
        """A list stands for a key that is repeated."""
        self.last_id += 1
        parts = [word, f"id={self.last_id}"]
        for key, value in fields.items():
            parts += [f"{key}={one}" for one in (value if isinstance(value, list) else [value])]
        socket.send_fds(self.socket, ["\0".join(parts + [""]).encode()], [fd] if fd >= 0 else [])

    def request(self, word: str, fd: int = -1, **fields: object) -> Message:
        self.send(word, fd, **fields)
        while (answer := self.receive())["id"] != str(self.last_id):
            pass
        if answer.word == "error":
            raise Refused(answer["message"])
        return answer

    def command(self, line: str) -> str:
        return self.request("command", line=line)["text"]

    def end(self) -> Message:
        while self.state["state"] != "ended":
            self.receive()
        return self.state


class Guest(Connection):
    """A context manager. The options are for Popen."""

    def __init__(self, xml: str, saved: Path | None = None, **options: Any) -> None:
        self.temporary = tempfile.TemporaryDirectory()
        self.folder = Path(self.temporary.name)
        self.path = self.folder / "socket"
        self.sockets: list[socket.socket] = []
        (self.folder / "domain.xml").write_text(xml)
        if saved:
            (self.folder / "resume").write_text(f"resume\0path={saved}\0")
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
            listener.bind(str(self.path))
            listener.listen()
            # Held back until there is a connection, which even a guest that fails then answers.
            script = f'read -r go; exec "$0" guest "$1" {LISTEN_FD}<&1 1>&2 </dev/null'
            self.process = subprocess.Popen(["sh", "-c", script, zassist.PROGRAM, self.folder],
                                            stdin=subprocess.PIPE, stdout=listener.fileno(),
                                            **options)
        super().__init__(self.path)

    def receive(self) -> Message:
        assert self.process.stdin
        self.process.stdin.close()
        return super().receive()

    def __enter__(self) -> "Guest":
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.kill()
        self.process.wait()
        for one in self.sockets + [self.socket]:
            one.close()
        self.temporary.cleanup()

    def connect(self) -> Connection:
        connection = Connection(self.path)
        self.sockets.append(connection.socket)
        return connection

    def console(self, **fields: object) -> socket.socket:
        ours, theirs = socket.socketpair()
        self.sockets.append(ours)
        ours.settimeout(zassist.PATIENCE)
        with theirs:
            self.request("console", theirs.fileno(), **fields)
        return ours

    def read(self, address: int, length: int) -> bytes:
        lines = self.command(f"display absolute {address:x}.{length:x}").splitlines()
        return b"".join(bytes.fromhex(line[18:53]) for line in lines)

    def status(self, key: str) -> int:
        """A number from the process's status file."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(key + ":"))

    def places(self) -> list[set[int]]:
        """Where the host says that each CPU's thread may run."""
        threads = [int(cpu.split()[0]) for cpu in self.request("stats").all("cpu")]
        return [os.sched_getaffinity(thread) for thread in threads]
