import json
from functools import partial

import pytest

from tilerender.batch import render_batch

# No two of its sides are alike, so no view can pass for another.
WEDGE = "v 0 0 0\nv 3 0 0\nv 0 2 0\nv 0.5 0.5 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n"


@pytest.fixture
def models(tmp_path):
    return tmp_path / "models"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def model(models):
    """Writes a wedge of some length among the models, and returns its path."""

    def write(name, length=3):
        path = models / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(WEDGE.replace("v 3", f"v {length}"))
        return path

    return write


@pytest.fixture
def batch():
    return partial(render_batch, views=2, size=(48, 32), samples=1, workers=1)


@pytest.fixture
def manifest(out):
    return lambda folder=out: json.loads((folder / "manifest.json").read_text())


@pytest.fixture
def contents():
    """Reads all files below a folder, hidden ones too, by their paths from it."""
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


@pytest.fixture
def versions():
    """Tells, for each view's file below a folder, which writing of it this is."""
    return lambda folder: {
        path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.rglob("[0-9]*.*")
    }
