# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Runs the patched QEMU for tests, with its console on pipes and QMP on a socket."""
import contextlib
import json
import socket
import subprocess
from pathlib import Path
from typing import Any

import zassist

PROGRAM = zassist.BUILD / "bin/qemu-system-s390x"
ACCEL = f"zassist,backend={zassist.BACKEND}"

if zassist.BACKEND == "module":
    zassist.PATIENCE = 3000  # a whole boot, on an emulated host


def command(*options: object, accel: str = ACCEL) -> list[str]:
    return [str(word) for word in (PROGRAM, "-accel", accel, "-nodefaults", "-display", "none",
                                   *options)]


class Case(zassist.Case):
    def snapshot_drive(self) -> tuple[str, str]:
        """Options that give savevm a place."""
        image = self.file(b"", "snapshots.qcow2")
        subprocess.run(["qemu-img", "create", "-q", "-f", "qcow2", image, "1M"], check=True)
        return "-drive", f"if=none,file={image}"

    def path(self, name: str) -> Path:
        return self.file(b"").with_name(name)


class Qemu:
    def __init__(self, case: zassist.Case, *options: object, accel: str = ACCEL):
        ours, theirs = socket.socketpair()
        with ours, theirs:
            self.process = case.start(
                command("-serial", "stdio", "-chardev", f"socket,id=qmp,fd={theirs.fileno()}",
                        "-mon", "qmp,mode=control", *options, accel=accel),
                pass_fds=[theirs.fileno()])
            ours.settimeout(zassist.PATIENCE)
            self.monitor = case.enterContext(ours.makefile("rw"))
        self.events: list[dict[str, Any]] = []
        self.receive()
        self.qmp("qmp_capabilities")

    def receive(self) -> Any:
        line = ""
        with contextlib.suppress(ConnectionResetError):
            line = self.monitor.readline()
        assert line, self.process.stderr.read()
        message = json.loads(line)
        if "event" in message:
            self.events.append(message)
        return message

    def qmp(self, name: str, **arguments: object) -> Any:
        arguments = {key.replace("_", "-"): value for key, value in arguments.items()}
        print(json.dumps({"execute": name, "arguments": arguments}), file=self.monitor, flush=True)
        while "event" in (answer := self.receive()):
            pass
        assert "return" in answer, answer
        return answer["return"]

    def hmp(self, line: str) -> str:
        return self.qmp("human-monitor-command", command_line=line)

    def do(self, line: str) -> None:
        """For a command that says nothing unless it fails."""
        said = self.hmp(line)
        assert not said, said

    def event(self, name: str) -> Any:
        """Takes the first of that name, and gives its data."""
        while not (found := [event for event in self.events if event["event"] == name]):
            self.receive()
        self.events.remove(found[0])
        return found[0].get("data")

    def cpu_states(self) -> list[str]:
        return [cpu["cpu-state"] for cpu in self.qmp("query-cpus-fast")]

    def expect(self, text: str) -> str:
        return zassist.read_until(self.process.stdout.fileno(), text.encode()).decode()

    def type(self, line: str) -> None:
        self.process.stdin.write(line.encode() + b"\n")

    def shell(self, line: str) -> str:
        """What a command prints, on one line."""
        self.type(f"echo [$( {line})] | tr '[]' '{{}}' | sed 's/^/@/; s/$/@/'")
        self.expect("@{")
        return self.expect("}@").removesuffix("}@")
