# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Debian's s390x kernel, with the short workloads of guest/checks/."""
import zassist

GUEST = zassist.BUILD / "selftests/guest"
LINUX = ("-m", 256, "--kernel", GUEST / "kernel", "--initrd", GUEST / "check.initrd")

# `dash guest/checks/NAME.sh | cksum` with the same programs' amd64 builds.
ANSWERS = {
    "compress": "992148751-68",
    "database": "1251439152-2164",
    "float": "1777169332-68",
    "processes": "83614359-46",
}


def total(counters: dict[str, int], *prefixes: str) -> int:
    return sum(value for name, value in counters.items() if name.startswith(prefixes))


class Case(zassist.Case):
    def check(self, *options: object, answers: dict[str, str] = ANSWERS) -> dict[str, int]:
        """Runs the workloads that have answers, and gives the counters."""
        done = zassist.run(*LINUX, "--append", "quiet run=" + ",".join(answers), "--stats",
                           *options)
        expected = ["@@ end boot up"]
        for name, answer in answers.items():
            expected += [f"@@ start {name}", f"@@ end {name} {answer}"]
        lines = done.stdout.decode(errors="replace").splitlines()
        self.assertEqual([line for line in lines if line.startswith("@@")], expected,
                         "\n".join(lines) + done.stderr.decode())
        self.assertNotRegex(done.stdout, b"WARNING|BUG|Oops")
        self.assertEqual(done.returncode, 0, done.stderr)
        return zassist.counters(done.stderr)
