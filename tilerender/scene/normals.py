"""Vertex normals for meshes that come without them."""

import numpy as np

from .checks import Array

_FACES_AT_ONCE = 1 << 20


def normalized(vectors: Array) -> Array:
    """Return unit vectors; a vector with no direction becomes zero."""
    with np.errstate(all="ignore"):
        unit = vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None]
    return np.asarray(np.nan_to_num(unit, copy=False, posinf=0, neginf=0))


def smooth_normals(vertices: Array, faces: Array) -> Array:
    """Return each vertex's mean face normal, weighted by area, as float32."""
    columns = np.ascontiguousarray(vertices.T, np.float64)
    sums = np.zeros_like(columns)
    for start in range(0, len(faces), _FACES_AT_ONCE):
        corners = faces[start : start + _FACES_AT_ONCE].T.astype(np.intp, order="C")
        for total, component in zip(sums, _area_vectors(columns, corners), strict=True):
            for corner in corners:
                np.add.at(total, corner, component)
    return normalized(sums.T).astype(np.float32, order="C")


def _area_vectors(columns: Array, corners: Array) -> Array:
    a, b, c = (columns.take(corner, axis=1) for corner in corners)
    with np.errstate(all="ignore"):
        (ux, uy, uz), (vx, vy, vz) = b - a, c - a
        areas = np.array([uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx])
    areas[:, ~np.isfinite(areas).all(axis=0)] = 0  # One bad vertex must not spoil its neighbours.
    return areas
