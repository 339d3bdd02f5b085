"""Slow, plain renderers that share no code with the engine."""

from typing import NamedTuple

import numpy as np

from .scenes import SIZE, pixel_grid

SUBPIXELS = 256
# OpenGL's four standard samples, in subpixels right of and below a pixel's centre.
SAMPLES = (-32, 96), (96, 32), (-96, -32), (32, -96)
_DOUBT = 0.02  # Pixels. Snapping corners, also those that clipping makes, moves an edge less.


def covered(triangle, size=SIZE, sample=(0, 0)):
    """Return the pixels of a triangle of (column, row) corners, by exact integer arithmetic."""
    a, b, c = np.rint(np.multiply(triangle, SUBPIXELS)).astype(int).tolist()
    if _side(a, b, *c) < 0:
        b, c = c, b
    columns, rows = pixel_grid(size)
    x, y = columns * SUBPIXELS + sample[0], rows * SUBPIXELS + sample[1]
    inside = np.full(x.shape, _side(a, b, *c) != 0)
    for start, end in (a, b), (b, c), (c, a):  # Clockwise, as the picture is seen.
        top, left = start[1] == end[1] and start[0] < end[0], end[1] < start[1]
        inside &= _side(start, end, x, y) >= (0 if top or left else 1)
    return inside


def _side(start, end, x, y):
    return (end[0] - start[0]) * (y - start[1]) - (end[1] - start[1]) * (x - start[0])


def first_covering(triangles, size=SIZE):
    """Return the index of the first triangle that covers each pixel, or -1."""
    ids = np.full(size[::-1], -1)
    for index, triangle in enumerate(triangles):
        ids[(ids < 0) & covered(triangle, size)] = index
    return ids


def rays(fov_y=45.0, size=SIZE, shift=(0, 0)):
    """Return the camera-space point at depth 1 behind each pixel's centre."""
    (columns, rows), focal = pixel_grid(size), size[1] / 2 / np.tan(np.radians(fov_y) / 2)
    x, y = columns + shift[0] + 0.5 - size[0] / 2, size[1] / 2 - (rows + shift[1] + 0.5)
    return np.stack([x / focal, y / focal, -np.ones(x.shape)], axis=-1)


class Hits(NamedTuple):
    face: np.ndarray
    depth: np.ndarray
    barycentric: np.ndarray
    sure: np.ndarray  # False where an edge passes through the pixel's centre, or very nearly.


def cast(triangles, camera, size=SIZE):
    """Trace a ray a pixel from a PerspectiveCamera, in float64, with no clipping at all."""
    local = (np.asarray(triangles, float) - camera.pose[:3, 3]) @ camera.pose[:3, :3]
    face, depth, weights = _nearest(local, rays(camera.fov_y, size), camera)
    shifts = [(x, y) for x in (-_DOUBT, _DOUBT) for y in (-_DOUBT, _DOUBT)]
    around = [_nearest(local, rays(camera.fov_y, size, shift), camera)[0] for shift in shifts]
    return Hits(face, depth, weights, (face == around).all(axis=0))


def _nearest(triangles, directions, camera):
    shape = directions.shape[:2]
    face, depth, weights = np.full(shape, -1), np.full(shape, np.inf), np.zeros((*shape, 3))
    for index, (a, b, c) in enumerate(triangles):
        volumes = directions @ np.transpose([np.cross(b, c), np.cross(c, a), np.cross(a, b)])
        with np.errstate(all="ignore"):
            shares = volumes / volumes.sum(axis=-1, keepdims=True)
            distance = a @ np.cross(b, c) / volumes.sum(axis=-1)
        hit = (shares >= 0).all(axis=-1) & (camera.near <= distance) & (distance <= camera.far)
        hit &= distance < depth
        face[hit], depth[hit], weights[hit] = index, distance[hit], shares[hit]
    return face, np.where(face < 0, 0, depth), weights
