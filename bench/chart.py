"""Draws each benchmark's times, as shares of Lua's, in an SVG."""

import math
import statistics
from html import escape

Times = dict[str, dict[str, float]]

# Each language's legend and colour. Dargon's marks are filled, and its peers' are rings.
SERIES = {
    "c": ("C", "#7f7f7f"),
    "luajit": ("LuaJIT", "#0072b2"),
    "luajit-joff": ("luajit -joff", "#56b4e9"),
    "no-jit": ("Dargon, --no-jit", "#e69f00"),
    "dargon": ("Dargon", "#c0392b"),
}
OURS = {"dargon", "no-jit"}
TICKS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]
WIDTH, LEFT, RIGHT, TOP, ROW = 840, 150, 40, 70, 20


def draw(seconds: Times) -> str:
    shares = {
        name: {language: row[language] / row["lua"] for language in SERIES if language in row}
        for name, row in seconds.items()
        if "lua" in row
    }
    everywhere = [language for language in SERIES if all(language in row for row in shares.values())]
    means = {one: statistics.geometric_mean(row[one] for row in shares.values()) for one in everywhere}
    rows = [*sorted(shares.items(), key=lambda item: item[1]["dargon"]), ("geometric mean", means)]
    bottom = TOP + ROW * len(rows)

    parts = [text(LEFT, 22, "Time as a share of Lua 5.4's; further left is faster", "start", "bold")]
    for index, (language, (legend, _)) in enumerate(reversed(SERIES.items())):
        parts += [
            mark(LEFT + 6 + index * 135, 42, language),
            text(LEFT + 17 + index * 135, 46, legend, "start"),
        ]
    for tick in TICKS:
        x = position(tick)
        parts += [line(x, TOP - ROW / 2, x, bottom - ROW / 2), text(x, bottom + 8, f"{tick:g}", "middle")]
    for index, (name, row) in enumerate(rows):
        y = TOP + ROW * index
        parts += [text(LEFT - 12, y + 4, name, "end", "bold" if row is means else "normal")]
        parts += [line(LEFT, y, WIDTH - RIGHT, y), *(mark(position(row[one]), y, one) for one in row)]

    size = f'width="{WIDTH}" height="{bottom + 24}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([opening, f'<rect {size} fill="white"/>', *parts, "</svg>", ""])


def position(share: float) -> float:
    return LEFT + (WIDTH - LEFT - RIGHT) * max(math.log(share / TICKS[0]), 0) / math.log(TICKS[-1] / TICKS[0])


def mark(x: float, y: float, language: str) -> str:
    colour = SERIES[language][1]
    fill = colour if language in OURS else "none"
    return f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4.5" fill="{fill}" stroke="{colour}" stroke-width="2"/>'


def line(x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<path d="M{x1:.0f} {y1:.0f}L{x2:.0f} {y2:.0f}" stroke="#e4e4e4"/>'


def text(x: float, y: float, words: str, anchor: str, weight: str = "normal") -> str:
    return (
        f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" font-weight="{weight}">{escape(words)}</text>'
    )
