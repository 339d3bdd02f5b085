"""3MF, through trimesh."""

import io
import zipfile

import numpy as np
import trimesh

from .. import limits
from ..errors import ModelError
from ..scene.mesh import Mesh
from ..scene.scene import Scene
from .assembly import Faces, triangle_meshes
from .looks import PLAIN
from .source import Source, foreign_errors

_UNPACKED_BYTES = 4 << 30


def read(data: bytes, source: Source) -> Scene:
    with foreign_errors("it is truncated or not 3MF"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_limit("the unpacked size in bytes", unpacked, _UNPACKED_BYTES)
        loaded = trimesh.load_scene(io.BytesIO(data), file_type="3mf", process=False)
        placed = [(name, *loaded.graph[name]) for name in loaded.graph.nodes_geometry]
    source.report(0.8)
    meshes = {key: _meshes(key, geometry) for key, geometry in loaded.geometry.items()}
    scene = Scene()
    for name, transform, key in placed:
        if key not in meshes:
            raise ModelError(f"object {key!r} has no mesh, or is part of a cycle of components")
        for mesh in meshes[key]:
            scene.add(mesh, PLAIN, transform, name=str(name))
    return scene


def _meshes(name: str, geometry: trimesh.Trimesh) -> list[Mesh]:
    positions, vertices = np.asarray(geometry.vertices), np.asarray(geometry.faces).ravel()
    if ((vertices < 0) | (vertices >= len(positions))).any():
        raise ModelError(f"object {name!r} has a vertex index that is out of range")
    faces = Faces(positions, vertices, np.full(len(vertices) // 3, 3))
    return list(triangle_meshes(faces).values())
