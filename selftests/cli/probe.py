# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""What the tests of the zassist program share: probe.c's guest, and a folder for files."""
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

import zassist

PROBE = zassist.BUILD / "selftests/cli/probe"
END_OF_INPUT = b"\x04"


def probe(action: str) -> tuple[object, ...]:
    return "-m", 4, "--kernel", PROBE, "--append", action


class Case(unittest.TestCase):
    def file(self, data: bytes, name: str = "image") -> Path:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        path = Path(folder.name, name)
        path.write_bytes(data)
        return path

    def start(self, command: list[str], **options: Any) -> Any:
        """The process's streams are pipes unless the options say otherwise."""
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        process = self.enterContext(subprocess.Popen(command, bufsize=0, **(pipes | options)))
        self.addCleanup(process.kill)
        return process
