"""Plots a result of `bench`: both renderers' times, and their ratios."""

from pathlib import Path
from typing import Any

import numpy as np

from . import machine, plotting
from .results import Result

_LONGEST_LABEL = 28


def plot(result: Result, path: Path) -> None:
    rows, (width, height) = result["scenes"], result["size"]
    workers = f"{result['workers']} worker{'s' * (result['workers'] != 1)}"
    caption = (
        f"{width}x{height}, {workers}; medians, with whiskers to the quartiles\n"
        f"{machine.summary(result['machine'])}"
    )
    if result["llvmpipe"]:
        caption += f"; {result['llvmpipe']['renderer']}"
    with plotting.figure(path, (8, 1.5 + 0.3 * len(rows)), caption) as figure:
        panels = figure.subplots(1, 2 if result["llvmpipe"] else 1, sharey=True, squeeze=False)[0]
        figure.get_layout_engine().set(wspace=0.06)  # type: ignore[union-attr, call-arg]
        _times(panels[0], rows)
        if result["llvmpipe"]:
            _ratios(panels[1], rows, result["geometric_mean"])
        figure.legend(loc="outside upper center", ncols=3)


def _times(axes: Any, rows: list[dict[str, Any]]) -> None:
    for side, marker, color in zip(("tilerender", "llvmpipe"), "os", plotting.COLORS, strict=False):
        places = [place for place, row in enumerate(rows) if row[side]]
        if places:
            low, median, high = (
                np.array([rows[place][side][key] for place in places])
                for key in ("low_ms", "median_ms", "high_ms")
            )
            whiskers = median - low, high - median
            axes.errorbar(median, places, xerr=whiskers, fmt=marker, color=color, label=side)
    axes.set(xscale="log", xlabel="Time a frame (ms)", ylim=(len(rows) - 0.5, -0.5))
    shortest, longest = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(shortest), 10 ** np.ceil(longest))
    axes.set_yticks(range(len(rows)), [_label(row["name"]) for row in rows])
    plotting.plain_ticks(axes.xaxis)


def _ratios(axes: Any, rows: list[dict[str, Any]], mean: float | None) -> None:
    ratios = [row["ratio"] or 0 for row in rows]
    bars = axes.barh(range(len(rows)), ratios, height=0.6, color=plotting.COLORS[0])
    labels = [f"{ratio:.1f}x" if ratio else "no ratio" for ratio in ratios]
    backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
    axes.bar_label(bars, labels, padding=4, bbox=backing, zorder=3)
    if mean:
        label = f"geometric mean, {mean:.1f}x"
        axes.axvline(mean, color=plotting.GREY, linestyle="--", linewidth=1, zorder=2, label=label)
    axes.set(xlabel="llvmpipe's time over tilerender's", xlim=(0, 1.15 * max(1, *ratios)))
    axes.grid(axis="y", visible=False)


def _label(name: str) -> str:
    cut = name if len(name) <= _LONGEST_LABEL else f"...{name[3 - _LONGEST_LABEL :]}"
    return plotting.printable(cut)
