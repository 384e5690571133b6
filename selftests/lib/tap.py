# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Runs a script's unittest cases and prints TAP. Arguments pick cases by a part of their names."""
import sys
import unittest
from typing import Iterator, NoReturn


def cases_of(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in suite:
        if isinstance(test, unittest.TestSuite):
            yield from cases_of(test)
        else:
            yield test


def main() -> NoReturn:
    suite = unittest.defaultTestLoader.loadTestsFromModule(sys.modules["__main__"])
    cases = [case for case in cases_of(suite)
             if not sys.argv[1:] or any(word in case.id() for word in sys.argv[1:])]
    if not cases:
        sys.exit("there is no such case")
    print(f"1..{len(cases)}")
    failed = False
    for number, case in enumerate(cases, 1):
        name = case.id().removeprefix("__main__.").replace(".test_", ": ")
        result = unittest.TestResult()
        case.run(result)
        for part, trace in result.errors + result.failures:
            print("\n".join(f"# {line}" for line in [str(part), *trace.splitlines()]))
        skip = f" # SKIP {result.skipped[0][1]}" if result.skipped else ""
        print(f"{'ok' if result.wasSuccessful() else 'not ok'} {number} {name}{skip}", flush=True)
        failed |= not result.wasSuccessful()
    sys.exit(int(failed))
