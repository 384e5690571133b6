# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Draws speeds as groups of bars, in SVG."""
from xml.sax.saxutils import escape

COLOURS = ["#8c8c8c", "#c9a66b", "#1f6fd0", "#9fd0a8"]
WIDTH, LEFT, RIGHT, TOP = 720, 90, 60, 62
BAR, GAP, KEY = 13, 12, 140


def text(x: float, y: float, words: str, more: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{more}>{escape(words)}</text>'


def bars(title: str, speeds: dict[str, dict[str, float]]) -> str:
    """@speeds is by system, and then by workload."""
    names = list(next(iter(speeds.values())))
    group = BAR * len(speeds) + GAP
    height = TOP + group * len(names)
    scale = (WIDTH - LEFT - RIGHT) / max(max(row.values()) for row in speeds.values())
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" '
             f'width="{WIDTH}" font-family="sans-serif" font-size="12">',
             f'<rect width="{WIDTH}" height="{height}" fill="white"/>',
             text(LEFT, 22, title, ' font-size="15" font-weight="bold"')]
    for column, (system, row) in enumerate(speeds.items()):
        colour = COLOURS[column % len(COLOURS)]
        x = LEFT + KEY * column
        parts += [f'<rect x="{x}" y="35" width="11" height="11" fill="{colour}"/>',
                  text(x + 16, 45, system)]
        for index, name in enumerate(names):
            y = TOP + group * index + BAR * column
            parts += [f'<rect x="{LEFT}" y="{y}" width="{row[name] * scale:.1f}" '
                      f'height="{BAR - 1}" fill="{colour}"/>',
                      text(LEFT + row[name] * scale + 4, y + BAR - 3, f"{row[name]:.1f}")]
    parts += [text(LEFT - 8, TOP + group * (index + 0.5), name, ' text-anchor="end"')
              for index, name in enumerate(names)]
    return "\n".join([*parts, "</svg>\n"])
