import json
import struct
from typing import NamedTuple

import pytest

from tilerender_frontend.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """`command("info cube")` runs a command line in an empty folder, with an unseen window."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")

    def command(line, *more):
        return Outcome(main([*line.split(), *map(str, more)]), *capsys.readouterr())

    return command


@pytest.fixture
def write_box(tmp_path):
    """`write_box(name, sides, center)` writes an OBJ file and returns its path."""

    def write_box(name="box.obj", sides=(1, 1, 1), center=(0, 0, 0)):
        signs = [(x, y, z) for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)]
        corners = [[c + s * d for c, s, d in zip(center, n, sides, strict=True)] for n in signs]
        faces = ["1 2 4 3", "5 7 8 6", "1 5 6 2", "3 4 8 7", "1 3 7 5", "2 6 8 4"]
        lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in corners] + [f"f {f}" for f in faces]
        (tmp_path / name).write_text("\n".join(lines))
        return tmp_path / name

    return write_box


@pytest.fixture
def filmed_triangle(tmp_path):
    """A glTF file with a triangle at z = 0, and cameras 5 and 7 in front of it."""
    (tmp_path / "corners.bin").write_bytes(struct.pack("<9f", -1, -1, 0, 1, -1, 0, 0, 1, 0))
    flat = {"xmag": 2, "ymag": 2, "znear": 0.1, "zfar": 20}
    document = {
        "asset": {"version": "2.0"},
        "buffers": [{"uri": "corners.bin", "byteLength": 36}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "cameras": [
            {"type": "perspective", "perspective": {"yfov": 0.8, "znear": 0.1}},
            {"type": "orthographic", "orthographic": flat},
        ],
        "nodes": [
            {"mesh": 0},
            {"camera": 0, "translation": [0, 0, 5]},
            {"camera": 1, "translation": [0, 0, 7]},
        ],
        "scenes": [{"nodes": [0, 1, 2]}],
    }
    (tmp_path / "filmed.gltf").write_text(json.dumps(document))
    return tmp_path / "filmed.gltf"
