# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Runs the zassist program for tests."""
import contextlib
import os
import resource
import select
import subprocess
import tempfile
import time
import unittest
from pathlib import Path
from typing import Any

BUILD = Path(os.environ.get("ZASSIST_BUILD", "build")).absolute()
PROGRAM = BUILD / "bin/zassist"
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


def threads(pid: int) -> list[str]:
    """The names of a process's threads."""
    names = []
    for task in Path(f"/proc/{pid}/task").glob("*"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            names.append((task / "comm").read_text().strip())
    return names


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

    def start(self, command: list[str], **options: Any) -> Any:
        """The process's streams are pipes unless the options say otherwise."""
        for stream in "stdin", "stdout", "stderr":
            options.setdefault(stream, subprocess.PIPE)
        process = self.enterContext(subprocess.Popen(command, bufsize=0, **options))
        self.addCleanup(process.kill)
        return process
