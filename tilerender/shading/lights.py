"""The light that reaches a point from each of the scene's lights."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .features import SHADOW_MAP_SIZE, LightMode
from .functions import TINY, clamp, dot, floor, inverse_sqrt, maximum, select, sqrt
from .stages import next_stage
from .trace import if_any
from .value import Term, reinterpret, to_int
from .vector import Vector, matrix_of

# In texels of the shadow map. The filter reads up to two texels away along both axes, and a
# surface that is slanted to the map must be lifted clear of its own depth there.
_SLANT_LIFT, _LEAST_LIFT = 2 * 2**0.5, 0.6


class Point(NamedTuple):
    """A point on a surface. All but the normal are fetched only if some light needs them."""

    normal: Term
    position: Callable[[], Term]
    toward_eye: Callable[[], Term]
    face_normal: Callable[[], Term]
    matte: bool = False  # Whether it has no highlight, so that rough directions will do.


class Ray(NamedTuple):
    toward_light: Term
    cosine: Term  # With the normal; never negative.
    color: Term


def ray(light: Any, mode: LightMode, point: Point) -> Ray:
    toward, strength = toward_light(light, mode, point)
    cosine = maximum(dot(point.normal, toward), 0.0)
    if mode.shadows:
        strength = strength * unshadowed(light, point, toward, cosine * strength > 0)
    # LLVM does the work for equal channels only once.
    color = Vector([light.color[0]] * 3 if mode.grey else light.color)
    return Ray(toward, cosine, color * strength)


def halfway_terms(arriving: Ray, point: Point) -> tuple[Term, Term]:
    """Return the squared cosines of the halfway vector with the normal, and with the view.

    Both follow from three dot products, so the vector itself is never made.
    """
    toward_eye = point.toward_eye()
    between = dot(arriving.toward_light, toward_eye)
    along_normal = maximum(arriving.cosine + dot(point.normal, toward_eye), 0.0)
    return along_normal * along_normal / (2 * between + 2), 0.5 * between + 0.5


def toward_light(light: Any, mode: LightMode, point: Point) -> tuple[Term, Term]:
    """Return the way to a light, and what distance and a spot's cone leave of it."""
    if mode.kind == "directional":
        return Vector(light.back), 1
    offset = Vector(light.position) - point.position()
    squared = sum(offset * offset, TINY)
    nearness = inverse_sqrt(squared, rough=point.matte)
    toward, strength = offset * nearness, nearness * nearness if mode.falloff else 1
    if mode.ranged:
        strength = strength * clamp(1 - (squared * light.inverse_range**2) ** 2)
    if mode.kind == "spot":
        cone = clamp(dot(toward, Vector(light.back)) * light.cone_scale + light.cone_offset)
        strength = strength * cone * cone
    return toward, strength


def unshadowed(light: Any, point: Point, toward: Term, lit: Term) -> Term:
    """Return the share of a light that gets past the casters, from a tent over 4x4 texels."""
    to_shadow, position, normal = (
        matrix_of(light.to_shadow, 4),
        point.position(),
        point.face_normal(),
    )
    texel = light.texel_size * dot(to_shadow[3], (position, 1))
    slant = sqrt(maximum(1 - dot(normal, Vector(light.back)) ** 2, 0.0))
    lifted = position + (normal * (_SLANT_LIFT * slant) + toward * _LEAST_LIFT) * texel
    projected = to_shadow @ (lifted, 1)
    at = projected.xy / projected.w
    held = clamp(at, 1.0, SHADOW_MAP_SIZE - 2.01)
    on_map = (at.x == held.x) & (at.y == held.y) & (projected.w > 0)
    next_stage()
    filtered = if_any(lit & on_map, lambda: [_filtered(light.shadow_map, held, projected.z)], [1.0])
    return select(on_map, filtered[0], 1.0)


def _filtered(depths: Any, at: Vector, depth: Term) -> Term:
    corner = floor(at)
    across, down = ((1 - t, 1, 1, t) for t in at - corner)
    first = to_int(corner.y - 1) * SHADOW_MAP_SIZE + to_int(corner.x - 1)
    total = 0
    for row, row_weight in enumerate(down):
        casters = zip(depths.gather_quads(first + row * SHADOW_MAP_SIZE), across, strict=True)
        total += row_weight * sum(select(reinterpret(c) >= depth, w, 0.0) for c, w in casters)
    return total / 9
