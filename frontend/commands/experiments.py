"""What the lab's commands share: their subject, their tables, and the way a run ends."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from tilerender.lab import machine, plotting, results, scenes, workload
from tilerender.lab.timing import Progress

from .. import terminal
from ..models import load_model
from .options import Size, choice

FULL_HD = Size(*workload.FULL_HD)

OwnModelArgument = Annotated[
    str | None, typer.Argument(metavar="[MODEL]", help="A model file, or teapot, cube or sphere.")
]
SceneOption = Annotated[
    str | None, choice("--scene", scenes.SUITE, "A scene of the benchmark suite.")
]
PlotFormatOption = Annotated[str, choice("--plot-format", plotting.FORMATS, "The plots' format.")]


def own_workload(model: str, size: Size, allow_outside: bool) -> workload.Workload:
    """Results keep the file's name, but not its folder's."""
    return workload.from_scene(
        Path(model).name, load_model(model, allow_outside=allow_outside), size
    )


def refuse_both(model: str | None, scene: str | None) -> None:
    if model is not None and scene:
        raise typer.BadParameter("give a MODEL or --scene, not both")


@contextmanager
def measuring(out: Path | None) -> Iterator[Progress]:
    """Show progress, having first made sure that the results can be written."""
    if out:
        plotting.require_matplotlib()
        results.prepare_folder(out)
    with terminal.progress("Measuring", delay=0) as report:
        report(0)
        yield lambda doing, done: report(done, doing)


def conclude(
    result: results.Result,
    show: Callable[[results.Result], None],
    json: bool,
    out: Path | None,
    plot: Callable[[Path], list[Path]],
) -> None:
    """Print a result, and then write it and its plots."""
    if json:
        terminal.print_json(result)
    else:
        terminal.say(machine.summary(result["machine"]))
        show(result)
    if out:
        written = [results.write(result, out), *plot(out)]
        terminal.note(f"Wrote {', '.join(path.name for path in written)} in {out}")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1) -> None:
    """The first `words` columns are set to the left, and the rest, of numbers, to the right."""
    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(terminal.plain, row))
    terminal.say("")
    terminal.out.print(table)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
