"""Makes a folder of different models, in the formats that batches usually meet."""

import os
import shutil
from pathlib import Path

import numpy as np
import trimesh

from ... import shapes

_SUFFIXES = ("stl", "ply", "glb", "obj")
_DETAILS = (4, 6, 8, 10, 12, 16, 24)  # Teapots of about 1,000 to 37,000 triangles.


def generate(folder: Path, count: int) -> int:
    """Write `count` teapots, each bent its own way. Return their triangles."""
    folder.mkdir()
    random, triangles = np.random.default_rng(0), 0
    teapots = [shapes.teapot(detail) for detail in _DETAILS]
    for number in range(count):
        teapot = teapots[number % len(teapots)]
        ripples = 0.06 * np.sin(teapot.vertices @ random.normal(0, 4, (3, 3)))
        vertices = (teapot.vertices + ripples) * random.uniform(0.7, 1.4, 3)
        mesh = trimesh.Trimesh(vertices, teapot.faces, process=False)
        mesh.export(folder / f"{number:04}.{_SUFFIXES[number % len(_SUFFIXES)]}")
        triangles += len(mesh.faces)
    return triangles


def repeat(folder: Path, target: Path, times: int) -> None:
    """Fill `target` with copies of a folder, which take no room."""
    for number in range(times):
        shutil.copytree(folder, target / str(number), copy_function=os.link)
