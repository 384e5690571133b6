# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Runs the zassist program for tests."""
import contextlib
import os
import resource
import select
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path
from typing import Any, Callable, Sequence

BUILD = Path(os.environ.get("ZASSIST_BUILD", "build")).absolute()
PROGRAM = BUILD / "bin/zassist"
CACHE = Path(os.environ.get("ZASSIST_CACHE", BUILD / "cache")).absolute()
BACKEND = os.environ.get("ZASSIST_BACKEND", "embedded")
# Only a hang takes this long, even on an emulated host.
PATIENCE = 400 if BACKEND == "module" else 200


def command(*arguments: object) -> list[str]:
    return [str(word) for word in (PROGRAM, "run", "--backend", BACKEND, *arguments)]


def run(*arguments: object, typed: bytes = b"", **more: Any) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(command(*arguments), input=typed, capture_output=True, timeout=PATIENCE,
                          **more)


def cap_memory() -> None:
    """For preexec_fn. Threads' stacks count too, so they are made small."""
    resource.setrlimit(resource.RLIMIT_STACK, (512 << 10, 512 << 10))
    resource.setrlimit(resource.RLIMIT_DATA, (256 << 20, 256 << 20))


def cap_memory_and_time() -> None:
    """For preexec_fn. A second of processor time is the same on a busy host as on an idle one."""
    cap_memory()
    resource.setrlimit(resource.RLIMIT_CPU, (1, 1))


def counters(stderr: bytes) -> dict[str, int]:
    """What --stats printed."""
    rows = [line.split() for line in stderr.decode().splitlines()]
    return {row[0]: int(row[1]) for row in rows if len(row) == 2 and row[1].isdigit()}


def threads(pid: int) -> dict[str, int]:
    """The ids of a process's threads, by their names. Any of them may end meanwhile."""
    found = {}
    for task in Path(f"/proc/{pid}/task").glob("*"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            found[(task / "comm").read_text().strip()] = int(task.name)
    return found


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def until(condition: Callable[[], object], pause: float = 0.002) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it did not come about"
        time.sleep(pause)


def read_until(fd: int, wanted: bytes) -> bytes:
    """Reads up to the end of @wanted and no further."""
    deadline = time.monotonic() + PATIENCE
    seen = b""
    while not seen.endswith(wanted):
        ready = select.select([fd], [], [], max(0, deadline - time.monotonic()))[0]
        byte = os.read(fd, 1) if ready else b""
        if not byte:
            raise AssertionError(f"expected {wanted!r} after {seen[-2000:]!r}")
        seen += byte
    return seen


class Case(unittest.TestCase):
    def file(self, data: bytes, name: str = "image") -> Path:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        path = Path(folder.name, name)
        path.write_bytes(data)
        return path

    def need_a_disk(self, path: Path) -> None:
        if subprocess.check_output(["stat", "-fc%T", path]) == b"tmpfs\n":
            self.skipTest("temporary files are in memory")

    def start(self, command: Sequence[str | Path], **options: Any) -> Any:
        """The process's streams are pipes unless the options say otherwise."""
        for stream in "stdin", "stdout", "stderr":
            options.setdefault(stream, subprocess.PIPE)
        process = self.enterContext(subprocess.Popen(command, bufsize=0, **options))
        self.addCleanup(process.kill)
        return process
