"""Turns the command line's MODEL into a scene: a file, or a built-in shape."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

import tilerender as tr
from tilerender import formats

from . import terminal

TEAPOT_DETAIL = 10


def teapot(detail: int = TEAPOT_DETAIL) -> tr.Scene:
    # The teapot is open at its spout and round its lid, so its back faces show.
    glaze = tr.Material(color=(0.93, 0.62, 0.38), specular=0.5, shininess=48)
    return _scene_of(tr.shapes.teapot(detail), glaze)


def cube() -> tr.Scene:
    tiled = tr.Material(texture=tr.Texture(_tiles(), wrap="clamp"), specular=0.2, cull="back")
    return _scene_of(tr.shapes.cube(), tiled)


def sphere() -> tr.Scene:
    glaze = tr.Material(color=(0.35, 0.6, 0.95), specular=0.5, shininess=48, cull="back")
    return _scene_of(tr.shapes.sphere(), glaze)


BUILT_IN: dict[str, Callable[[], tr.Scene]] = {"teapot": teapot, "cube": cube, "sphere": sphere}


def load_model(model: str, *, allow_outside: bool = False) -> tr.Scene:
    """Return the scene that MODEL names, with a progress bar if reading it takes long."""
    with terminal.progress(f"Loading {Path(model).name}") as report:
        return read_model(model, allow_outside, report)


def read_model(model: str, allow_outside: bool, report: Callable[[float], object]) -> tr.Scene:
    if model in BUILT_IN:
        return BUILT_IN[model]()
    return formats.load(model, allow_outside=allow_outside, progress=report)


def _scene_of(mesh: tr.Mesh, material: tr.Material) -> tr.Scene:
    scene = tr.Scene()
    scene.add(mesh, material)
    return scene


def _tiles(count: int = 8, side: int = 32) -> np.ndarray:
    """Draw coloured tiles, whose straight, thin joints show up filtering and affine warping."""
    row, column = np.indices((count * side, count * side))
    across, down = (np.expand_dims(each // side / (count - 1), -1) for each in (column, row))
    top = (1 - across) * (0.98, 0.45, 0.25) + across * (1.0, 0.8, 0.25)
    bottom = (1 - across) * (0.55, 0.35, 0.9) + across * (0.15, 0.7, 0.85)
    image = (1 - down) * top + down * bottom
    image[(row // side + column // side) % 2 == 1] = (0.96, 0.95, 0.92)
    image[((row + 1) % side < 2) | ((column + 1) % side < 2)] = (0.16, 0.17, 0.22)
    return np.asarray(image)
