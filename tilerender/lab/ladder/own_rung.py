"""Loads a user's rung: a Python file that defines `draw(triangles, color, depth)`."""

import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from ...scene.checks import Array
from .climb import RUNGS, Rung, RungError, in_one_process

_LONGEST_CAUSE = 300  # Letters. Numba's errors run to pages.


def load(paths: Sequence[Path]) -> list[Rung]:
    """Each rung is named after its file, and compared with the first of the ladder."""
    names = [path.name for path in paths]
    for name in names:
        if names.count(name) > 1 or name in [rung.name for rung in RUNGS]:
            raise RungError(f"two rungs are named {name!r}; rename a file")
    return [_load(path) for path in paths]


def _load(path: Path) -> Rung:
    module, source = ModuleType(f"tilerender_rung_{path.stem}"), path.read_bytes()
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Dataclasses and Numba's cache look modules up by name.
    with _blamed_on(path):
        exec(compile(source, path, "exec"), vars(module))
    if not callable(getattr(module, "draw", None)):
        raise RungError(f"{str(path)!r} must define a function draw(triangles, color, depth)")

    def draw(triangles: Array, color: Array, depth: Array) -> None:
        with _blamed_on(path):
            module.draw(triangles, color, depth)

    return Rung(path.name, "your own", RUNGS[0].name, in_one_process(draw))


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        where = f"{str(path)!r}{lines[-1] if lines else ''}"
        raise RungError(f"{where}: {type(error).__name__}: {cause}") from error
