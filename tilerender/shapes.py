"""Ready-made meshes with normals and uvs, centred on the origin."""

import numpy as np

from . import limits
from .scene import checks
from .scene.checks import Array
from .scene.mesh import Mesh
from .scene.teapot import teapot_grids

__all__ = ["cube", "plane", "sphere", "teapot"]


def teapot(detail: int = 10) -> Mesh:
    """Return Newell's teapot, its spout towards +X, scaled to fit the unit sphere.

    It has 64 x detail^2 triangles, less those of zero area at the poles of the lid and base.
    """
    positions, normals = teapot_grids(_detail(detail, 1, triangles=64))
    points = positions.reshape(-1, 3)
    positions = positions - (points.min(axis=0) + points.max(axis=0)) / 2
    return _from_grids(positions / np.linalg.norm(positions, axis=-1).max(), normals)


def sphere(detail: int = 32) -> Mesh:
    """Return a sphere of radius 1, with `detail` bands of latitude and twice as many sectors."""
    bands = _detail(detail, 2, triangles=4)
    latitude = np.linspace(-np.pi / 2, np.pi / 2, bands + 1)[:, None]
    longitude = np.arange(2 * bands + 1) % (2 * bands) * np.pi / bands
    radius = np.cos(latitude)
    radius[[0, -1]] = 0
    axes = -radius * np.sin(longitude), np.sin(latitude), -radius * np.cos(longitude)
    positions = np.stack(np.broadcast_arrays(*axes), axis=-1)[None]
    return _from_grids(positions, positions)


def cube() -> Mesh:
    """Return a cube of side 1, with the whole texture on each face."""
    x, y, z = np.eye(3)
    return _squares([(x, y), (-z, y), (-x, y), (z, y), (x, -z), (x, z)], distance=0.5)


def plane() -> Mesh:
    """Return a square of side 1 in the XZ plane, facing +Y."""
    x, _, z = np.eye(3)
    return _squares([(x, -z)], distance=0)


def _detail(detail: int, least: int, triangles: int) -> int:
    detail = checks.whole("detail", detail, least)
    limits.check_limit("the number of faces", triangles * detail**2, limits.MESH_FACES)
    return detail


def _squares(sides: list[tuple[Array, Array]], distance: float) -> Mesh:
    """Make a square for each pair of (right, up) directions, `distance` out from the origin."""
    halves = (-0.5, 0.5)
    corners = np.array([[[u * r + v * up for u in halves] for v in halves] for r, up in sides])
    normals = np.array([np.cross(*side) for side in sides])[:, None, None] + np.zeros_like(corners)
    return _from_grids(corners + distance * normals, normals)


def _from_grids(positions: Array, normals: Array) -> Mesh:
    """Triangulate grids indexed [grid, v, u], leaving out triangles with coinciding corners."""
    grids, rows, columns, _ = positions.shape
    vertices = positions.reshape(-1, 3).astype(np.float32)
    index = np.arange(len(vertices), dtype=np.int32).reshape(grids, rows, columns)
    a, b, c, d = index[:, :-1, :-1], index[:, :-1, 1:], index[:, 1:, 1:], index[:, 1:, :-1]
    faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 2, 3)
    spread = np.stack([(vertices[p] != vertices[q]).any(axis=-1) for p, q in ((a, b), (c, d))], -1)
    uvs = np.stack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows)), axis=-1)
    return Mesh(
        vertices,
        faces[spread.reshape(-1, 2)],
        normals=normals.reshape(-1, 3),
        uvs=np.tile(uvs.reshape(-1, 2), (grids, 1)),
    )
