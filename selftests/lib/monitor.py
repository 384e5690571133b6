# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""A monitor in a folder of its own, and libvirt's clients for it."""
import contextlib
import fcntl
import os
import queue
import signal
import struct
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Any, Callable

import libvirt  # type: ignore

import zassist
from probe import PROBE

EXAMPLES = Path("docs/examples")
SCHEMAS = Path("/usr/share/libvirt/schemas")
FLOCK = "hhqqi4x"


def run_events() -> None:
    while True:
        libvirt.virEventRunDefaultImpl()


libvirt.registerErrorHandler(lambda context, error: None, None)
libvirt.virEventRegisterDefaultImpl()
threading.Thread(target=run_events, daemon=True).start()


def probe_xml(name: str, action: str = "echo", more: str = "", own: str = "",
              devices: str = "") -> str:
    """A guest that runs one action of selftests/cli/probe.c."""
    return f"""<domain type='kvm'><name>{name}</name><memory unit='MiB'>4</memory>
        <metadata><guest xmlns='urn:zassist:1'><backend>embedded</backend>{own}</guest></metadata>
        <os><type>hvm</type><kernel>{PROBE}</kernel><cmdline>{action}</cmdline></os>
        {more}<devices>{devices}</devices></domain>"""


def disk_xml(path: object, name: str = "vda", more: str = "") -> str:
    return f"<disk type='file'><source file='{path}'/><target dev='{name}'/>{more}</disk>"


def lock_holder(folder: Path) -> int:
    """The process of the guest with this folder, or 0."""
    try:
        with open(folder / "lock") as file:
            query = struct.pack(FLOCK, fcntl.F_WRLCK, 0, 0, 0, 0)
            kind, *_, pid = struct.unpack(FLOCK, fcntl.fcntl(file, fcntl.F_GETLK, query))
    except FileNotFoundError:
        return 0
    return 0 if kind == fcntl.F_UNLCK else pid


class Console:
    def __init__(self, guest: Any, flags: int = 0) -> None:
        self.stream = guest.connect().newStream(libvirt.VIR_STREAM_NONBLOCK)
        guest.openConsole(None, self.stream, flags)

    def read_until(self, wanted: bytes | None) -> bytes:
        """With None, up to the end."""
        seen, deadline = b"", time.monotonic() + zassist.PATIENCE
        while wanted is None or wanted not in seen:
            data = self.stream.recv(65536)
            if data == b"" and wanted is None:
                break
            if data == b"" or time.monotonic() > deadline:
                raise AssertionError(f"expected {wanted!r} after {seen[-2000:]!r}")
            if data == -2:
                time.sleep(0.01)
            else:
                seen += data
        return seen

    def echo(self, text: bytes) -> None:
        self.stream.send(text)
        self.read_until(text)


class Case(zassist.Case):
    options: tuple[object, ...] = ()

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.state = self.folder / "state & more"
        self.addCleanup(self.kill_guests)
        self.start_monitor()

    def kill_guests(self) -> None:
        """One may be ending by itself, and none may still write when its folder is removed."""
        folders = list(self.state.glob("guests/*"))
        for pid in filter(None, map(lock_holder, folders)):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        zassist.until(lambda: not any(map(lock_holder, folders)))

    def start_monitor(self, *options: object) -> None:
        words = zassist.PROGRAM, "monitor", "--state", self.state, *self.options, *options
        with open(self.folder / "log", "ab") as log:
            self.monitor = self.start([str(word) for word in words], stderr=log)
        self.uri = zassist.read_until(self.monitor.stdout.fileno(), b"\n").decode().strip()
        self.host = libvirt.open(self.uri)

    def kill_monitor(self) -> None:
        self.monitor.kill()
        self.monitor.wait()

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def pid(self, guest: Any) -> int:
        pid = lock_holder(self.state / "guests" / guest.UUIDString())
        self.assertGreater(pid, 0)
        return pid

    def boot(self, name: str, **parts: str) -> Any:
        guest = self.host.defineXML(probe_xml(name, **parts))
        guest.create()
        return guest

    def image(self, name: str, size: int = 1 << 20) -> Path:
        with open(self.folder / name, "wb") as file:
            file.truncate(size)
        return self.folder / name

    def cp(self, *words: object, status: int = 0, **more: Any) -> str:
        command = [str(word) for word in (zassist.PROGRAM, "cp", "--state", self.state, *words)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=zassist.PATIENCE,
                              **more)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout + done.stderr

    def watch(self) -> "queue.Queue[tuple[str, int, int]]":
        """Gives the name, kind and detail of each life-cycle event."""
        events: queue.Queue[tuple[str, int, int]] = queue.Queue()
        self.host.domainEventRegisterAny(
            None, libvirt.VIR_DOMAIN_EVENT_ID_LIFECYCLE,
            lambda host, guest, kind, detail, _: events.put((guest.name(), kind, detail)), None)
        return events

    def eventually(self, look: Callable[[], object], expected: object) -> None:
        deadline = time.monotonic() + zassist.PATIENCE / 4
        while (found := look()) != expected and time.monotonic() < deadline:
            time.sleep(0.01)
        self.assertEqual(found, expected)

    def refused(self, pattern: str) -> Any:
        return self.assertRaisesRegex(libvirt.libvirtError, pattern)

    def assert_valid(self, *documents: str, schema: str = "domain.rng") -> None:
        paths = [self.folder / f"valid-{i}.xml" for i in range(len(documents))]
        for path, document in zip(paths, documents):
            path.write_text(document)
        done = subprocess.run(["xmllint", "--noout", "--relaxng", SCHEMAS / schema, *paths],
                              capture_output=True, text=True)
        failed = [path.read_text() for path in paths if f"{path} validates" not in done.stderr]
        self.assertFalse(len(failed), "".join(failed[:2]))
