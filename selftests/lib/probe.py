# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""How to run cli/probe.c's guest."""
import zassist

PROBE = zassist.BUILD / "selftests/cli/probe"
END_OF_INPUT = b"\x04"


def probe(action: str) -> tuple[object, ...]:
    return "-m", 4, "--kernel", PROBE, "--append", action
