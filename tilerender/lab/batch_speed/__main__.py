"""Times each way of rendering the same models as a fresh program, start-up and all."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from ...errors import TilerenderError
from .. import results
from ..peer.context import describe
from .models import generate, repeat

_MORE = 10  # Times as many models, to show that memory stays flat.
_SAMPLE_S = 0.2
_PLAIN = "from tilerender.lab.batch_speed.plain_loop import plain_loop as run"
_BATCH = "from tilerender.batch import render_batch as run"


@dataclass(frozen=True)
class Run:
    name: str
    models: int
    views_per_s: float
    peak_mb: float  # Resident, of all the program's processes together.
    kb_per_view: float


def measure(folder: Path, views: int) -> Iterator[Run]:
    """Run every way on the models in folder/models; the first is the plain loop."""
    models, more, out = folder / "models", folder / "more", folder / "out"

    def run(name: str, start: str, source: Path, how: str) -> Run:
        call = f"run(Path({str(source)!r}), Path({str(out)!r}), views={views}, {how})"
        seconds, peak = _watch(f"from pathlib import Path; {start}; {call}")
        sizes = [path.stat().st_size for path in out.rglob("*.png")]
        shutil.rmtree(out)
        total = sum(path.is_file() for path in source.rglob("*")) if source.is_dir() else 1
        if len(sizes) != total * views:
            raise TilerenderError(f"{name} wrote {len(sizes):,} of {total * views:,} views")
        return Run(name, total, len(sizes) / seconds, peak / 1e6, sum(sizes) / len(sizes) / 1e3)

    for suffix in {path.suffix for path in models.iterdir()}:
        for samples in (1, 4):  # A kernel is compiled once for all time, so not on the clock.
            run("warm-up", _BATCH, min(models.glob(f"*{suffix}")), f"samples={samples}")
    yield run("plain loop", _PLAIN, models, "compress_level=6")
    yield run("plain loop, Pillow's fastest PNG", _PLAIN, models, "compress_level=1")
    yield run("batch, 1 sample, 1 core", _BATCH, models, "samples=1, workers=1")
    yield run("batch, 1 sample", _BATCH, models, "samples=1")
    yield run("batch", _BATCH, models, "")
    repeat(models, more, _MORE)
    yield run(f"batch, {_MORE} times the models", _BATCH, more, "")


def _watch(code: str) -> tuple[float, int]:
    """Run a program, and return its seconds and its peak memory in bytes."""
    start, peak = time.perf_counter(), 0
    with subprocess.Popen([sys.executable, "-c", code]) as program:
        root = psutil.Process(program.pid)
        while program.poll() is None:
            with suppress(psutil.Error):
                family = [root, *root.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            with suppress(subprocess.TimeoutExpired):
                program.wait(_SAMPLE_S)
    if program.returncode:
        raise TilerenderError(f"a timed program ended with status {program.returncode}")
    return time.perf_counter() - start, peak


def main() -> None:
    parser = argparse.ArgumentParser("python -m tilerender.lab.batch_speed", description=__doc__)
    parser.add_argument("--models", type=int, default=200, help="default: 200")
    parser.add_argument("--views", type=int, default=3, help="of each, at 512x512; default: 3")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write DIR/batch.json")
    given = parser.parse_args()
    if min(given.models, given.views) < 1:
        parser.error("--models and --views must be at least 1")
    if given.out:
        results.prepare_folder(given.out)
    peer, runs = describe(), []
    with tempfile.TemporaryDirectory() as folder:
        triangles = generate(Path(folder, "models"), given.models) // given.models
        print(f"{given.views} views of models with {triangles:,} triangles on average")
        print(f"{'':33} models  views/s  x plain  peak MB  kB/view")
        for run in measure(Path(folder), given.views):
            runs.append(run)
            print(
                f"{run.name:33}{run.models:7,}{run.views_per_s:9.1f}"
                f"{run.views_per_s / runs[0].views_per_s:9.1f}"
                f"{run.peak_mb:9.0f}{run.kb_per_view:9.0f}",
                flush=True,
            )
    if given.out:
        result = results.new("batch", peer=peer, views=given.views, triangles=triangles, runs=runs)
        results.write(result, given.out)


if __name__ == "__main__":
    try:
        main()
    except (TilerenderError, OSError) as error:
        sys.exit(f"error: {error}")
