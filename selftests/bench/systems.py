# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Runs the benchmark's workloads on one system, and times them between their marker lines."""
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Callable, NamedTuple

import zassist

STORAGE_MIB = 1024
LIMIT_SECONDS = 3600
MARKER = re.compile(r"@@ (start|end) (\S+) ?(\S*)")
HERCULES_POWER_OFF = "SYSCONS interface inactive"
SCRIPTS = Path(__file__).absolute().with_name("workloads")
BUILT = zassist.BUILD / "selftests/bench"
KERNEL = str(zassist.BUILD / "selftests/guest/kernel")
INITRD = str(BUILT / "initrd")

# Where Hercules loads the initrd, and where Linux looks for that and for its command line.
INITRD_ADDRESS = 0x4000000
INITRD_FIELDS = 0x10408
COMMAND_LINE = 0x10480


class Run(NamedTuple):
    seconds: dict[str, float]
    answers: dict[str, str]
    counters: dict[str, int]


class System(NamedTuple):
    command: list[str]
    folder: Path | None = None
    lingers: bool = False  # after the guest has powered off
    slow: bool = False  # it has only the first round


def command_line(workloads: list[str]) -> str:
    return "quiet panic=-1 run=" + ",".join(workloads)


def on_qemu(workloads: list[str]) -> System:
    return System([os.environ.get("QEMU", "qemu-system-s390x"), "-m", str(STORAGE_MIB),
                   "-nodefaults", "-display", "none", "-no-reboot", "-serial", "stdio",
                   "-kernel", KERNEL, "-initrd", INITRD, "-append", command_line(workloads)])


def on_zassist(workloads: list[str], *options: object, initrd: str = INITRD,
               more: str = "") -> System:
    return System(zassist.command("-m", STORAGE_MIB, "--kernel", KERNEL, "--initrd", initrd,
                                  "--append", f"{command_line(workloads)} {more}", "--stats",
                                  *options))


def on_host(workloads: list[str]) -> System:
    script = ('for name; do echo "@@ start $name"; '
              'echo "@@ end $name $(dash "$0/$name.sh" | cksum | tr " " -)"; done')
    return System(["env", "-i", "PATH=/usr/bin:/bin", "LC_ALL=C", f"CORPUS={BUILT}/corpus",
                   "dash", "-c", script, str(SCRIPTS), *workloads])


def on_hercules(workloads: list[str]) -> System:
    folder = BUILT / "hercules"
    folder.mkdir(exist_ok=True)
    for name, path in ("kernel", KERNEL), ("initrd", INITRD):
        (folder / name).unlink(missing_ok=True)
        shutil.copy(path, folder / name)  # Hercules follows no link out of the folder
    # Its console holds a line back for a moment, so the guest must not power off after the last.
    (folder / "line").write_text(command_line([*workloads, workloads[0]]) + "\0")
    (folder / "fields").write_bytes(
        b"".join(value.to_bytes(8, "big") for value in (INITRD_ADDRESS, os.path.getsize(INITRD))))
    (folder / "linux.ins").write_text(f"kernel 0x0\nfields {INITRD_FIELDS:#x}\n"
                                      f"line {COMMAND_LINE:#x}\ninitrd {INITRD_ADDRESS:#x}\n")
    (folder / "hercules.cnf").write_text(f"ARCHMODE ESAME\nMAINSIZE {STORAGE_MIB}\nNUMCPU 1\n"
                                         "OSTAILOR QUIET\n000E 1403 /dev/null\n")
    (folder / "hercules.rc").write_text("ipl linux.ins\n")
    return System(["hercules", "-d", "-f", "hercules.cnf"], folder, lingers=True, slow=True)


def run(system: System, last: str, watch: Callable[[int], None] = lambda pid: None) -> Run:
    seconds, answers = {}, {}
    started = time.monotonic()
    with (tempfile.TemporaryFile() as errors,
          subprocess.Popen(system.command, cwd=system.folder, stdin=subprocess.PIPE,
                           stdout=subprocess.PIPE, text=True, errors="replace",
                           stderr=subprocess.STDOUT if system.lingers else errors) as child):
        limit = threading.Timer(LIMIT_SECONDS, child.kill)
        limit.daemon = True
        limit.start()
        threading.Thread(target=watch, args=[child.pid], daemon=True).start()
        assert child.stdout
        for line in child.stdout:
            if marker := MARKER.search(line):
                if marker[1] == "end":
                    seconds[marker[2]] = time.monotonic() - started
                    answers[marker[2]] = marker[3]
                started = time.monotonic()
            if system.lingers and (last in answers or HERCULES_POWER_OFF in line):
                child.kill()
        limit.cancel()
        child.wait()
        errors.seek(0)
        printed = errors.read()
    if last not in answers:
        sys.exit(f"no answer for {last}: {shlex.join(system.command)}\n{printed.decode()}")
    return Run(seconds, answers, zassist.counters(printed))


def race(systems: list[System], last: str, rounds: int) -> list[Run]:
    """Each system's best times. The first gives the right answers."""
    runs = [[run(system, last) for system in systems]]
    for _ in range(rounds - 1):
        runs.append([first if system.slow else run(system, last)
                     for system, first in zip(systems, runs[0])])
    for one_round in runs:
        for system, result in zip(systems, one_round):
            for name, answer in runs[0][0].answers.items():
                if name != "boot" and result.answers.get(name) != answer:
                    sys.exit(f"wrong answer for {name}: {shlex.join(system.command)}")
    return [column[0]._replace(seconds={name: min(one.seconds[name] for one in column)
                                        for name in column[0].seconds})
            for column in zip(*runs)]
