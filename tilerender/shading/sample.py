"""Texture filtering. `staging.texels` lays textures out so that one load fetches 2x2 texels."""

from collections.abc import Callable
from typing import Any, NamedTuple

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
from .stages import next_stage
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


class Taps(NamedTuple):
    """Where 2x2 texels lie, and the 16-bit weight of each, in both halves of a lane."""

    first: Value
    weights: list[Value]


class Footprint(NamedTuple):
    """What a pixel reads of one mip level, and of the next where `blends` holds."""

    finer: Taps
    coarser: Taps | None = None
    blends: Term = False


class Levels:
    """Finds texels. Textures of one size and filter share one of these, and so share that work."""

    def __init__(self, sampler: Any, live: Term) -> None:
        self._sampler, self.live = sampler, live
        self.found: dict[tuple[object, ...], tuple[Vector, Footprint]] = {}

    @property
    def size(self) -> tuple[Value, Value]:
        return self._sampler.width, self._sampler.height

    def spreads(self, uv: Vector) -> tuple[Term, Term]:
        """Return the squares of how many texels a step across, and a step down, passes."""
        size = Vector(map(to_float, self.size))
        wide, tall = (to_float(dot(way * size, way * size)) for way in _slopes(uv))
        return wide, tall

    def level(self, squared_spread: Term) -> Term:
        """A parabola through the powers of two is logarithm enough for choosing a level."""
        exponent, rest = split_float(squared_spread, 1.0)
        logarithm = exponent + rest * (1.346 - 0.346 * rest)
        return clamp(0.5 * logarithm, 0.0, self._sampler.last_level)

    def taps(self, uv: Vector, level: Term, weight: Value) -> Taps:
        sampler, picks = self._sampler, operand(level, INTS)
        start, strip, width, height = (
            Value(emit.permute(builder(), by_level.lanes, picks))
            for by_level in (sampler.starts, sampler.strip_pairs, *sampler.subtexels)
        )
        # In 256ths of a texel, from the centre of the border texel.
        x, y = to_int(uv.x * width + 128), to_int(uv.y * height + 128)
        right, up = (Value(emit.repeat_low_byte(builder(), t.lanes)) for t in (x, y))
        columns = _split_weight(weight * _BOTH_HALVES, right)
        weights = [part for column in columns for part in _split_weight(column, up)]
        return Taps(start + _pair_index(x >> 8, y >> 8, strip), weights)

    def between(self, uv: Vector, level: Term) -> Footprint:
        next_stage()
        finer, share = to_int(floor(level)), to_int(fract(level) * _WHOLE_WEIGHT)
        first, blends = self.taps(uv, finer, _WHOLE_WEIGHT - share), self.live & (share > 0)

        def second() -> list[Value]:
            taps = self.taps(uv, minimum(finer + 1, to_int(self._sampler.last_level)), share)
            return [taps.first, *taps.weights]

        index, *weights = if_any(blends, second, [to_int(0)] * 5)
        return Footprint(first, Taps(index, weights), blends)


class BoundTexture:
    """A texture as a shader gets it; read it with `sample`."""

    def __init__(self, sampler: Any, levels: Levels, mode: TextureMode, srgb: bool) -> None:
        self._sampler, self._levels, self._mode, self._srgb = sampler, levels, mode, srgb

    def transformed(self, uv: Term) -> Term:
        return matrix_of(self._sampler.uv_transform, 3) @ (uv, 1) if self._mode.transformed else uv

    def read(self, uv: Vector) -> Vector:
        uv = self.transformed(uv)
        if self._mode.filter == "nearest":
            return self._nearest(self._wrapped(uv))
        if self._mode.filter == "trilinear" and self._mode.anisotropy > 1:
            return self._anisotropic(uv)
        key = *map(id, uv), self._mode.wrap
        if key not in self._levels.found:
            self._levels.found[key] = uv, self._footprint(uv)  # It keeps the ids in use.
        footprint = self._levels.found[key][1]
        self._sampler.texels.prefetch(footprint.finer.first)
        next_stage()
        pairs = self._filtered(footprint)
        next_stage()
        return self._unpacked(pairs)

    def _wrapped(self, uv: Vector) -> Vector:
        """Bring coordinates into 0..1, whatever they were; the border texels do the rest."""
        return Vector(_WRAPS[wrap](t) for wrap, t in zip(self._mode.wrap, uv, strict=True))

    def _footprint(self, uv: Vector) -> Footprint:
        levels = self._levels
        if self._mode.filter == "bilinear":
            return Footprint(levels.taps(self._wrapped(uv), 0, to_int(_WHOLE_WEIGHT)))
        return levels.between(self._wrapped(uv), levels.level(maximum(*levels.spreads(uv))))

    def _nearest(self, uv: Vector) -> Vector:
        size = self._levels.size
        column, row = (to_int(minimum(floor(t * n) + 1, n)) for t, n in zip(uv, size, strict=True))
        texel = self._sampler.texels.gather(
            2 * _pair_index(column, row, (size[1] + 1) * STRIP_PAIRS)
        )
        color = Vector(to_float(texel >> shift & 255) for shift in (0, 8, 16, 24)) / 255
        return as_vector(color.rgb * color.rgb, color.a) if self._srgb else Vector(color)

    def _weighted(self, taps: Taps) -> Vector:
        texels = self._sampler.texels.gather_quads(taps.first)
        pairs = zip(map(self._halves, texels), taps.weights, strict=True)
        weighted = [[_scaled(half, weight) for half in halves] for halves, weight in pairs]
        return Vector(map(sum, zip(*weighted, strict=True)))

    def _filtered(self, footprint: Footprint) -> Vector:
        """Return the two pairs of channels."""
        pairs, coarser = self._weighted(footprint.finer), footprint.coarser
        if coarser is None:
            return pairs
        return Vector(if_any(footprint.blends, lambda: pairs + self._weighted(coarser), pairs))

    def _anisotropic(self, uv: Vector) -> Vector:
        """Average samples along the footprint's long axis."""
        levels, (wide, tall) = self._levels, self._levels.spreads(uv)
        major, long, short = (
            select(wide > tall, *_slopes(uv)),
            maximum(wide, tall),
            minimum(wide, tall),
        )
        count = clamp(ceil(sqrt(long / maximum(short, 1.0)) - 0.01), 1.0, self._mode.anisotropy)
        level, weight = levels.level(long / (count * count)), 1 / count

        def add_sample(state: list[Value]) -> tuple[Term, Term]:
            taken, *total = state
            at = self._wrapped(uv + major * ((taken + 0.5) * weight - 0.5))
            color = self._unpacked(self._filtered(levels.between(at, level)))
            total = Vector(total) + color * select(taken < count, weight, 0.0)
            return (taken + 1, *total), levels.live & (taken + 1 < count)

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


def _slopes(uv: Vector) -> list[Vector]:
    """Return the change of uv across, and down."""
    return list(map(Vector, zip(*map(slopes_of, uv), strict=True)))


def _pair_index(column: Value, row: Value, strip_pairs: Value) -> Term:
    strip, in_strip = column >> STRIP_BITS, column & (1 << STRIP_BITS) - 1
    return strip * strip_pairs + (row * STRIP_PAIRS + in_strip)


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
