"""`tilerender scale`: how frame time changes with workers, tile size, pixels and triangles."""

import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from tilerender import limits
from tilerender.lab import scenes
from tilerender.lab.results import Result
from tilerender.lab.timing import FULL, QUICK, Timing

from .. import terminal
from . import experiments
from .experiments import (
    FULL_HD,
    OwnModelArgument,
    PlotFormatOption,
    SceneOption,
    counted,
    print_table,
)
from .options import AllowOutsideOption, JsonOption, OutOption, QuickOption, Size, SizeOption

_CountsOption = Annotated[
    str | None,
    typer.Option(
        "--workers",
        metavar="N,N,...",
        help="The counts of workers to try beside 1; by default, up to the CPUs and one too many.",
    ),
]


def scale(
    model: OwnModelArgument = None,
    scene: SceneOption = None,
    size: SizeOption = FULL_HD,
    workers: _CountsOption = None,
    quick: QuickOption = False,
    out: OutOption = None,
    plot_format: PlotFormatOption = "png",
    allow_outside: AllowOutsideOption = False,
    json: JsonOption = False,
) -> None:
    """Sweep workers, tile size, resolution and triangles; teapot-100k at 1920x1080 by default.

    Example: tilerender scale --quick --out results

    Example: tilerender scale part.stl --workers 2,4,8
    """
    from tilerender.lab.scale import experiment, plots

    experiments.refuse_both(model, scene)
    counts, effort = [] if workers is None else _counts(workers), QUICK if quick else FULL
    if model is None:
        subject = scenes.build(scene or "teapot-100k", size)
    else:
        subject = experiments.own_workload(model, size, allow_outside)
    with experiments.measuring(out) as progress:
        result = experiment.run(
            subject, effort, is_model=model is not None, workers=counts, progress=progress
        )
    experiments.conclude(result, _show, json, out, lambda to: plots.write(result, to, plot_format))


def _counts(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(re.fullmatch(r"[0-9]{1,9}", w) and 1 <= int(w) <= limits.WORKERS for w in words):
        message = f"{text!r} is not a list like 2,4,8 of numbers from 1 to {limits.WORKERS}"
        raise typer.BadParameter(message, param_hint="'--workers'")
    return list(map(int, words))


def _show(result: Result) -> None:
    triangles = counted(result["triangles"], "triangle")
    terminal.say(f"{result['scene']}, {triangles}, {Size(*result['size'])}")
    headings = ["strong scaling", "tiles", "ms", "speed-up", "efficiency", "imbalance"]
    rows = [_strong_cells(row, how) for row in result["strong"] for how in ("dynamic", "static")]
    print_table(headings, rows, words=2)
    terminal.say(_serial_fraction(result))
    headings = ["weak scaling", "frame", "triangles", "ms", "efficiency"]
    print_table(headings, map(_weak_cells, result["weak"]))
    _print_sweep(result, "tile size", "tile_sizes", lambda row: row["tile_size"])
    _print_sweep(result, "resolution", "resolutions", lambda row: Size(*row["size"]))
    _print_sweep(result, "triangles", "triangle_counts", lambda row: f"{row['triangles']:,}")
    terminal.say(f"Triangles were varied by {result['triangles_varied_by']}.")
    headings = ["projection", "ms", "speed-up", "if static", "error against measured"]
    print_table(headings, map(_projection_cells, result["projection"]))
    terminal.say(result["projection_leaves_out"])


def _workers(row: dict[str, Any]) -> str:
    return counted(row["workers"], "worker") + (", oversubscribed" if row["oversubscribed"] else "")


def _strong_cells(row: dict[str, Any], policy: str) -> list[object]:
    of = row[policy]
    shares = f"{of['efficiency']:.0%}", f"{of['imbalance']:.1%}"
    return [_workers(row), policy, Timing(**of["time"]), f"{of['speed_up']:.2f}x", *shares]


def _serial_fraction(result: Result) -> str:
    counts = [str(row["workers"]) for row in result["strong"] if not row["oversubscribed"]]
    if result["serial_fraction"] is None:
        return "A serial fraction takes two cores or more to fit."
    return (
        f"Serial fraction, fitted to {', '.join(counts)} workers: {result['serial_fraction']:.1%}"
    )


def _weak_cells(row: dict[str, Any]) -> list[object]:
    work = Size(*row["size"]), f"{row['triangles']:,}"
    return [_workers(row), *work, Timing(**row["time"]), f"{row['efficiency']:.0%}"]


def _projection_cells(row: dict[str, Any]) -> list[object]:
    speed_ups = f"{row['speed_up']:.2f}x", f"{row['static_speed_up']:.2f}x"
    error = "not measured" if row["error"] is None else f"{row['error']:+.0%}"
    return [f"{row['cores']} cores", f"{row['frame_ms']:,.2f}", *speed_ups, error]


def _print_sweep(
    result: Result, heading: str, name: str, value_of: Callable[[dict[str, Any]], object]
) -> None:
    many = result["sweep_workers"]
    headings = (heading, "ms, 1 worker", f"ms, {many} workers", "speed-up")[: 4 if many > 1 else 2]
    rows = [
        [
            value_of(row),
            Timing(**row["one_worker"]),
            Timing(**row["time"]),
            f"{row['speed_up']:.2f}x",
        ]
        for row in result[name]
    ]
    print_table(headings, [row[: len(headings)] for row in rows])
