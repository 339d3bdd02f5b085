"""Spreads a batch's cameras round a model."""

import math

from ..scene.camera import IntrinsicsCamera
from ..scene.checks import Array
from ..scene.framing import framing_camera
from .settings import Settings

_GOLDEN_ANGLE = 180 * (3 - math.sqrt(5))
_FIRST_AZIMUTH = 25.0  # Degrees from the front to the right, about where a framed picture looks.
_LONE_HEIGHT = 0.35  # The sine of the elevation of a batch's only view.


def turn(view: int) -> float:
    """Return the degrees round the up axis from the first view to this one."""
    return view * _GOLDEN_ANGLE % 360


def view_camera(bounds: Array, view: int, settings: Settings) -> IntrinsicsCamera:
    """Frame a box from one point of a Fibonacci spiral, which runs down a sphere from its top.

    Each point stands for an equal area. Over a ground, the spiral ends at the horizon.
    """
    lowest = 0 if settings.ground else -1
    rise = 1 - (1 - lowest) * (view + 0.5) / settings.views if settings.views > 1 else _LONE_HEIGHT
    azimuth, level = math.radians(_FIRST_AZIMUTH + turn(view)), math.sqrt(1 - rise * rise)
    toward_eye = settings.upright @ (level * math.sin(azimuth), rise, level * math.cos(azimuth))
    width, height = settings.size
    framed = framing_camera(
        bounds, width / height, toward_eye=toward_eye, up=settings.upright[:, 1]
    )
    fx, fy, cx, cy, _ = framed._lens(width, height)
    return IntrinsicsCamera(fx, fy, cx, cy, near=framed.near, far=framed.far, pose=framed.pose)
