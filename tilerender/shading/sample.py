"""Texture filtering. `staging.texels` lays textures out so that one load fetches 2x2 texels."""

from collections.abc import Callable
from typing import Any

from ..errors import ShaderError
from ..pipeline.layout import STRIP_BITS, STRIP_PAIRS
from ..simd import instructions as emit
from ..simd.instructions import INTS
from .features import TextureMode
from .functions import (
    ceil,
    clamp,
    dot,
    floor,
    fract,
    maximum,
    minimum,
    select,
    split_float,
    sqrt,
)
from .trace import if_any, repeat
from .value import Term, Value, builder, operand, slopes_of, to_float, to_int
from .vector import Vector, as_vector, matrix_of

# Filtering works on the 16-bit halves of a lane: red with blue, and green with alpha.
_HIGH_BYTES, _UPPER_HALF, _BOTH_HALVES = ~0x00FF00FF, -1 << 16, 0x00010001
_WHOLE_WEIGHT = 0xFFFF
_TRUNCATION = 10  # The most that a sum of eight weighted halves loses.
_WRAPS: dict[str, Callable[[Term], Term]] = {
    "repeat": lambda t: maximum(fract(t), 0.0),
    "clamp": lambda t: clamp(to_float(t)),
    "mirror": lambda t: maximum(1 - abs(2 * fract(t / 2) - 1), 0.0),
}


class BoundTexture:
    """A texture as a shader gets it; read it with `sample`. `levels` is a sampler of its size."""

    def __init__(self, sampler: Any, levels: Any, mode: TextureMode, srgb: bool, live: Term):
        self._sampler, self._levels = sampler, levels
        self._mode, self._srgb, self._live = mode, srgb, live

    def transformed(self, uv: Term) -> Term:
        return matrix_of(self._sampler.uv_transform, 3) @ (uv, 1) if self._mode.transformed else uv

    def read(self, uv: Vector) -> Vector:
        uv = self.transformed(uv)
        if self._mode.filter == "nearest":
            return self._nearest(self._wrapped(uv))
        if self._mode.filter == "bilinear":
            return self._unpacked(self._bilinear(self._wrapped(uv), 0, to_int(_WHOLE_WEIGHT)))
        across, down = map(Vector, zip(*map(slopes_of, uv), strict=True))
        size = as_vector(to_float(self._levels.width), to_float(self._levels.height))
        wide, tall = (to_float(dot(way * size, way * size)) for way in (across, down))
        if self._mode.anisotropy == 1:
            return self._trilinear(uv, self._level(maximum(wide, tall)))
        major = select(wide > tall, across, down)
        return self._anisotropic(uv, major, maximum(wide, tall), minimum(wide, tall))

    def _wrapped(self, uv: Vector) -> Vector:
        """Bring coordinates into 0..1, whatever they were; the border texels do the rest."""
        return Vector(_WRAPS[wrap](t) for wrap, t in zip(self._mode.wrap, uv, strict=True))

    def _level(self, squared_footprint: Term) -> Term:
        """A parabola through the powers of two is logarithm enough for choosing a level."""
        exponent, rest = split_float(squared_footprint, 1.0)
        logarithm = exponent + rest * (1.346 - 0.346 * rest)
        return clamp(0.5 * logarithm, 0.0, self._levels.last_level)

    def _nearest(self, uv: Vector) -> Vector:
        size = self._levels.width, self._levels.height
        column, row = (to_int(minimum(floor(t * n) + 1, n)) for t, n in zip(uv, size, strict=True))
        texel = self._sampler.texels.gather(2 * _pair_index(column, row, size[1]))
        color = Vector(to_float(texel >> shift & 255) for shift in (0, 8, 16, 24)) / 255
        return as_vector(color.rgb * color.rgb, color.a) if self._srgb else Vector(color)

    def _bilinear(self, uv: Vector, level: Term, weight: Value) -> Vector:
        """Return the two pairs of channels, times a 16-bit weight."""
        width, height = (maximum(n >> level, 1) for n in (self._levels.width, self._levels.height))
        # In 256ths of a texel, from the centre of the border texel.
        x, y = to_int(uv.x * 256 * width + 128), to_int(uv.y * 256 * height + 128)
        start = Value(emit.permute(builder(), self._levels.starts.lanes, operand(level, INTS)))
        texels = self._sampler.texels.gather_quads(start + _pair_index(x >> 8, y >> 8, height))
        right, up = ((t & 255) * (_BOTH_HALVES << 8) for t in (x, y))
        columns = _split_weight(weight * _BOTH_HALVES, right)
        weights = [part for column in columns for part in _split_weight(column, up)]
        pairs = zip(map(self._halves, texels), weights, strict=True)
        weighted = [[_scaled(half, weight) for half in halves] for halves, weight in pairs]
        return Vector(map(sum, zip(*weighted, strict=True)))

    def _trilinear(self, uv: Vector, level: Term) -> Vector:
        wrapped, finer = self._wrapped(uv), to_int(floor(level))
        share = to_int(fract(level) * _WHOLE_WEIGHT)
        color = self._bilinear(wrapped, finer, _WHOLE_WEIGHT - share)

        def with_coarser() -> Term:
            coarser = minimum(finer + 1, to_int(self._levels.last_level))
            return color + self._bilinear(wrapped, coarser, share)

        return self._unpacked(Vector(if_any(self._live & (share > 0), with_coarser, color)))

    def _anisotropic(self, uv: Vector, major: Vector, long: Term, short: Term) -> Vector:
        """Average samples along the footprint's long axis; `long` and `short` are squared."""
        count = clamp(ceil(sqrt(long / maximum(short, 1.0)) - 0.01), 1.0, self._mode.anisotropy)
        level, weight = self._level(long / (count * count)), 1 / count

        def add_sample(state: list[Value]) -> tuple[Term, Term]:
            taken, *total = state
            color = self._trilinear(uv + major * ((taken + 0.5) * weight - 0.5), level)
            total = Vector(total) + color * select(taken < count, weight, 0.0)
            return (taken + 1, *total), self._live & (taken + 1 < count)

        return Vector(repeat([0.0] * 5, add_sample)[1:])

    def _halves(self, texel: Value) -> tuple[Value, Value]:
        """An sRGB texture holds the square roots of linear light, but alpha as it is."""
        red_blue, green_alpha = (
            Value(emit.raise_low_bytes(builder(), texel.lanes)),
            texel & _HIGH_BYTES,
        )
        if self._srgb:
            return _scaled(red_blue, red_blue), _scaled(green_alpha, green_alpha | _UPPER_HALF)
        return red_blue, green_alpha

    def _unpacked(self, pairs: Vector) -> Vector:
        red, green, blue, alpha = (
            to_float(pair >> shift & 0xFFFF) for shift in (0, 16) for pair in pairs
        )
        white = 255 * (255 if self._srgb else 256)
        opacity = minimum(alpha / (255 * 256 - _TRUNCATION), 1.0)
        return as_vector(as_vector(red, green, blue) / white, opacity)


def _pair_index(column: Value, row: Value, height: Value) -> Term:
    strip, in_strip = column >> STRIP_BITS, column & (1 << STRIP_BITS) - 1
    return (strip * (height + 1) + row) * STRIP_PAIRS + in_strip


def _scaled(halves: Value, factors: Value) -> Value:
    return Value(emit.scale_halves(builder(), halves.lanes, factors.lanes))


def _split_weight(weight: Value, share: Value) -> tuple[Value, Value]:
    second = _scaled(weight, share)
    return weight - second, second


def sample(texture: BoundTexture, uv: Term) -> Vector:
    """Return a texture's RGBA at `uv`. The texture is a uniform; its own filter and wrap apply."""
    if not isinstance(texture, BoundTexture):
        raise ShaderError(
            "sample needs a texture that came in as a parameter: "
            "put it in Material(uniforms={'name': texture}), and add `name` to the parameters"
        )
    if len(coordinates := as_vector(uv)) != 2:
        raise ShaderError(f"sample needs a uv of 2 components, not {len(coordinates)}")
    return texture.read(coordinates)
