"""`tilerender bench`: our frame times beside llvmpipe's."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from tilerender.lab import scenes, workload
from tilerender.lab.timing import FULL, QUICK, Timing

from .. import terminal
from ..models import load_model
from . import experiments
from .experiments import PlotFormatOption, counted, print_table
from .options import (
    AllowOutsideOption,
    JsonOption,
    OutOption,
    QuickOption,
    Size,
    SizeOption,
    WorkersOption,
    choice,
)

_FULL_HD = Size(*workload.FULL_HD)

_ModelsArgument = Annotated[
    list[str] | None,
    typer.Argument(metavar="MODEL", help="Models to measure in place of the suite."),
]
_ScenesOption = Annotated[
    list[str] | None, choice("--scene", scenes.SUITE, "A scene of the suite; may be repeated.")
]
_CompareOption = Annotated[
    Path | None,
    typer.Option("--compare", metavar="OLD.json", help="Say what has changed since this result."),
]


def bench(
    models: _ModelsArgument = None,
    scene: _ScenesOption = None,
    size: SizeOption = _FULL_HD,
    workers: WorkersOption = None,
    quick: QuickOption = False,
    out: OutOption = None,
    plot_format: PlotFormatOption = "png",
    compare: _CompareOption = None,
    allow_outside: AllowOutsideOption = False,
    json: JsonOption = False,
) -> None:
    """Time a suite of scenes, or your models, beside Mesa's llvmpipe; at 1920x1080 by default.

    Example: tilerender bench --quick --out results

    Example: tilerender bench part.stl --compare results/bench.json
    """
    from tilerender.lab import bench, bench_compare, bench_plot

    old = bench_compare.load(compare) if compare else None
    workloads = _workloads(models or [], scene or [], size, allow_outside)
    with experiments.measuring(out) as progress:
        result = bench.run(workloads, size, workers, QUICK if quick else FULL, progress)
    if old:
        result["comparison"] = bench_compare.compare(old, result)

    def plot(folder: Path) -> list[Path]:
        bench_plot.plot(result, path := folder / f"bench.{plot_format}")
        return [path]

    experiments.conclude(result, _print_result, json, out, plot)
    if result["llvmpipe_missing"]:
        terminal.warn(result["llvmpipe_missing"])


def _workloads(
    models: list[str], names: list[str], size: Size, allow_outside: bool
) -> dict[str, Callable[[], workload.Workload]]:
    """Models are loaded now, so that a bad one fails before anything is measured."""
    chosen: dict[str, Callable[[], workload.Workload]] = {
        name: partial(scenes.build, name, size)
        for name in names or ([] if models else scenes.SUITE)
    }
    for model in dict.fromkeys(models):
        loaded = load_model(model, allow_outside=allow_outside)
        # Results keep no folder's name unless it takes one to tell two models apart.
        name = Path(model).name
        if name in chosen or name in scenes.SUITE:
            name = f"{model} (model)"
        chosen[name] = partial(workload.from_scene, name, loaded, size)
    return chosen


def _print_result(result: dict[str, Any]) -> None:
    rows, workers, llvmpipe = result["scenes"], result["workers"], result["llvmpipe"]
    against = f", against {llvmpipe['renderer']}" if llvmpipe else ""
    terminal.say(f"{Size(*result['size'])}, {counted(workers, 'worker')}{against}")
    headings = "scene", "triangles", "tilerender ms", "llvmpipe ms", "pixels off", "ratio"
    shown = len(headings) if llvmpipe else 3
    print_table(headings[:shown], (_cells(row)[:shown] for row in rows))
    if mean := result["geometric_mean"]:
        rated = sum(bool(row["ratio"]) for row in rows)
        part = f", over only {rated} of {len(rows)} scenes" if rated < len(rows) else ""
        terminal.say(f"Geometric mean: {mean:.2f}x llvmpipe{part}")
    for row in rows:
        if llvmpipe and row["refused"]:
            terminal.say(f"No ratio for {row['name']}: {row['refused']}")
    print_table(("also", "measured"), _other_figures(result))
    if "comparison" in result:
        _print_comparison(result["comparison"])


def _other_figures(result: dict[str, Any]) -> Iterator[list[object]]:
    yield ["filling the framebuffer on one core, ms", Timing(**result["floor"])]
    yield ["an empty 64x64 frame, ms", Timing(**result["empty_frame"])]
    if footprint := result["footprint"]:
        yield ["start to the teapot's first frame, ms", Timing(**footprint["start_up"])]
        yield ["teapot-1m in all processes, peak MB", f"{footprint['peak_mb']:,.0f}"]


def _cells(row: dict[str, Any]) -> list[object]:
    return [
        row["name"],
        f"{row['triangles']:,}",
        Timing(**row["tilerender"]),
        Timing(**row["llvmpipe"]) if row["llvmpipe"] else "-",
        f"{row['agreement']['share']:.3%}" if row["agreement"] else "-",
        f"{row['ratio']:.1f}x" if row["ratio"] else "refused",
    ]


def _print_comparison(comparison: dict[str, Any]) -> None:
    def percent(value: float | None, sign: str = "+") -> str:
        return "-" if value is None else f"{value:{sign}.0%}"

    rows = [
        [
            row["name"],
            percent(row["change"]),
            percent(row["noise"], ""),
            percent(row["llvmpipe_change"]),
            row["verdict"],
        ]
        for row in comparison["scenes"]
    ]
    print_table(("since the old result", "our time", "noise", "llvmpipe's time", "verdict"), rows)
    for difference in comparison["differences"]:
        terminal.say(f"The runs differ in {difference}")
