"""Turns a camera into the numbers of a View. It runs every frame, so it does without NumPy."""

import math
from typing import NamedTuple

from ..scene.camera import Camera, Lens

Triple = tuple[float, float, float]
Rectangle = tuple[int, int, int, int]  # Left, top, width and height, in pixels.

_FARTHEST = 1e30  # Stands for infinity where that would meet a zero.
_NEAREST = 1e-30


class Sight(NamedTuple):
    lens: Lens  # In the frame's pixels.
    eye: Triple
    axes: tuple[Triple, Triple, Triple]  # The camera's right, up and back, in world space.
    to_clip: tuple[float, ...]
    depths: tuple[float, float]
    record: tuple[float, ...]  # All of the View's numbers.


def sight_of(
    camera: Camera,
    width: int,
    height: int,
    viewport: Rectangle | None = None,
    scissor: Rectangle | None = None,
) -> Sight:
    lens, drawable = camera._lens(width, height), (0, 0, width - 1, height - 1)
    if viewport:
        lens = camera._lens(*viewport[2:])
        lens = lens._replace(cx=lens.cx + viewport[0], cy=lens.cy + viewport[1])
    for rectangle in filter(None, (viewport, scissor)):
        drawable = _inside(drawable, rectangle)
    (a, b, c, x), (d, e, f, y), (g, h, i, z), _ = camera.pose.tolist()
    axes = _unit(a, d, g), _unit(b, e, h), _unit(c, f, i)  # Depth stays in world units.
    rows, winding = _inverse(*axes)
    to_clip, (near, far) = _to_clip(lens, *rows), camera._depth_range()
    if lens.perspective:
        nearness = 1 / max(near, _NEAREST), 1 / far
    else:
        nearness = -max(near, -_FARTHEST), -min(far, _FARTHEST)
    record = (
        *to_clip,
        *(x, y, z),
        *axes[2],
        *nearness,
        *(width // 2, height // 2),
        winding,
        lens.perspective,
        *drawable,
        *_way_to_eye(lens, *axes),
    )
    return Sight(lens, (x, y, z), axes, to_clip, (near, far), record)


def _inside(drawable: Rectangle, rectangle: Rectangle) -> Rectangle:
    """`drawable` and the result hold their first and last column and row."""
    (left, top, right, bottom), (x, y, width, height) = drawable, rectangle
    cut = max(left, x), max(top, y), min(right, x + width - 1), min(bottom, y + height - 1)
    return cut if cut[0] <= cut[2] and cut[1] <= cut[3] else (0, 0, -1, -1)


def _unit(x: float, y: float, z: float) -> Triple:
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


def _inverse(
    right: Triple, up: Triple, back: Triple
) -> tuple[tuple[Triple, Triple, Triple], float]:
    """Return the rows that take world space to the camera's, and -1 if they mirror it, else 1."""
    (a, b, c), (d, e, f), (g, h, i) = right, up, back
    x, y, z = e * i - f * h, f * g - d * i, d * h - e * g
    scale = 1 / (a * x + b * y + c * z)
    rows = (
        (x * scale, y * scale, z * scale),
        ((h * c - i * b) * scale, (i * a - g * c) * scale, (g * b - h * a) * scale),
        ((b * f - c * e) * scale, (c * d - a * f) * scale, (a * e - b * d) * scale),
    )
    return rows, math.copysign(1, scale)


def _to_clip(lens: Lens, x: Triple, y: Triple, z: Triple) -> tuple[float, ...]:
    fx, fy, cx, cy, perspective = lens
    if not perspective:
        across, down = (fx * x[0], fx * x[1], fx * x[2]), (-fy * y[0], -fy * y[1], -fy * y[2])
        return *across, cx, *down, cy, *z, 0, 0, 0, 0, 1
    across = fx * x[0] - cx * z[0], fx * x[1] - cx * z[1], fx * x[2] - cx * z[2]
    down = -fy * y[0] - cy * z[0], -fy * y[1] - cy * z[1], -fy * y[2] - cy * z[2]
    return *across, 0, *down, 0, 0, 0, 0, 1, -z[0], -z[1], -z[2], 0


def _way_to_eye(lens: Lens, right: Triple, up: Triple, back: Triple) -> tuple[float, ...]:
    fx, fy, cx, cy, perspective = lens
    if not perspective:
        return *back, 0, 0, 0, 0, 0, 0
    a, b, c = -right[0] / fx, -right[1] / fx, -right[2] / fx
    d, e, f = up[0] / fy, up[1] / fy, up[2] / fy
    at_origin = back[0] - a * cx - d * cy, back[1] - b * cx - e * cy, back[2] - c * cx - f * cy
    return *at_origin, a, b, c, d, e, f
