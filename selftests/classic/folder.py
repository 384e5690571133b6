# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""A test that works in a folder of its own, with Hercules' tools at hand."""
import subprocess
import tempfile
from pathlib import Path

import zassist

CLASSIC = zassist.BUILD / "selftests/classic"


class Case(zassist.Case):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()

    def tool(self, *words: object, status: int | None = 0) -> str:
        done = subprocess.run([str(word) for word in words], cwd=self.folder, text=True,
                              errors="replace", stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, timeout=zassist.PATIENCE)
        if status is not None:
            self.assertEqual(done.returncode, status, f"{words}\n{done.stdout}")
        return done.stdout

    def read(self, name: str) -> bytes:
        return (self.folder / name).read_bytes()

    def write(self, name: str, data: bytes | str) -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data.encode() if isinstance(data, str) else data)

    def assertSound(self, name: str) -> None:
        """cckdcdsk's warnings and errors have numbers from 400."""
        report = self.tool("cckdcdsk", "-3", "-ro", name)
        self.assertNotRegex(report, r"HHCCU[4-9]")
