# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""How a benchmark prints a figure beside its target. Both return whether it is met."""


def verdict(name: str, figure: str, target: str, met: bool) -> bool:
    print(f"{name:44} {figure:>9}  ({target}: {'met' if met else 'MISSED'})", flush=True)
    return met


def ratio_verdict(name: str, ratio: float, target: float) -> bool:
    return verdict(name, f"{ratio:.2f}x", f"at least {target}x", ratio >= target)
