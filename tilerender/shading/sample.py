"""Texture filtering. `staging.texels` lays textures out so that one load fetches 2x2 texels."""

from typing import Any

from ..errors import ShaderError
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
    mix,
    select,
    split_float,
    sqrt,
)
from .trace import if_any, repeat
from .value import Term, Value, builder, operand, slopes_of, to_float, to_int
from .vector import Vector, as_vector, matrix_of

_EVEN_BYTES = 0x00FF00FF


class BoundTexture:
    """A texture as a shader gets it; read it with `sample`."""

    def __init__(self, sampler: Any, mode: TextureMode, srgb: bool, live: Term) -> None:
        self._sampler, self._mode, self._srgb, self._live = sampler, mode, srgb, live

    def transformed(self, uv: Term) -> Term:
        return matrix_of(self._sampler.uv_transform, 3) @ (uv, 1) if self._mode.transformed else uv

    def read(self, uv: Vector) -> Vector:
        uv = self.transformed(uv)
        if self._mode.filter == "nearest":
            return self._nearest(self._wrapped(uv))
        if self._mode.filter == "bilinear":
            return self._bilinear(self._wrapped(uv), 0)
        across, down = map(Vector, zip(*map(slopes_of, uv), strict=True))
        size = as_vector(self._table("widths", 0), self._table("heights", 0))
        wide, tall = (to_float(dot(way * size, way * size)) for way in (across, down))
        if self._mode.anisotropy == 1:
            return self._trilinear(uv, self._level(maximum(wide, tall)))
        major = select(wide > tall, across, down)
        return self._anisotropic(uv, major, maximum(wide, tall), minimum(wide, tall))

    def _wrapped(self, uv: Vector) -> Vector:
        """Bring coordinates into 0..1, whatever they were; the border texels do the rest."""
        ways = {
            "repeat": fract,
            "clamp": to_float,
            "mirror": lambda t: 1 - abs(2 * fract(t / 2) - 1),
        }
        return Vector(clamp(ways[wrap](t)) for wrap, t in zip(self._mode.wrap, uv, strict=True))

    def _table(self, name: str, level: Term) -> Value:
        return Value(
            emit.permute(builder(), getattr(self._sampler, name).lanes, operand(level, INTS))
        )

    def _level(self, squared_footprint: Term) -> Term:
        """A parabola through the powers of two is logarithm enough for choosing a level."""
        exponent, rest = split_float(squared_footprint, 1.0)
        logarithm = exponent + rest * (1.346 - 0.346 * rest)
        return clamp(0.5 * logarithm, 0.0, self._sampler.last_level)

    def _nearest(self, uv: Vector) -> Vector:
        width, height = self._table("widths", 0), self._table("heights", 0)
        column = to_int(minimum(floor(uv.x * width) + 1, width))
        row = to_int(minimum(floor(uv.y * height) + 1, height))
        texel = self._sampler.texels.gather(2 * (row * (to_int(width) + 2) + column))
        return self._decoded(texel) * self._scales()

    def _bilinear(self, uv: Vector, level: Term) -> Vector:
        width, height = self._table("widths", level), self._table("heights", level)
        # In 256ths of a texel, from the centre of the border texel.
        x, y = to_int(uv.x * (width * 256) + 128), to_int(uv.y * (height * 256) + 128)
        index = self._table("starts", level) + (y >> 8) * (to_int(width) + 2) + (x >> 8)
        texels, right, up = self._sampler.texels.gather_quads(index), x & 255, y & 255
        if self._srgb:
            a, b, c, d = map(self._decoded, texels)
            right, up = to_float(right) / 256, to_float(up) / 256
            return Vector(mix(mix(a, b, up), mix(c, d, up), right) * self._scales())
        return _packed_mix(texels, right, up)

    def _trilinear(self, uv: Vector, level: Term) -> Vector:
        wrapped, finer = self._wrapped(uv), floor(level)
        color, share = self._bilinear(wrapped, to_int(finer)), level - finer

        def with_coarser() -> Term:
            return mix(color, self._bilinear(wrapped, to_int(ceil(level))), share)

        return Vector(if_any(self._live & (share > 0), with_coarser, color))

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

    def _decoded(self, texel: Value) -> Vector:
        """An sRGB texture holds the square roots of linear light."""
        channels = Vector(to_float(texel >> shift & 255) for shift in (0, 8, 16, 24))
        return as_vector(channels.rgb * channels.rgb, channels.a) if self._srgb else channels

    def _scales(self) -> tuple[float, ...]:
        return (*[1 / 255 ** (2 if self._srgb else 1)] * 3, 1 / 255)


def _multiply_halves(a: Term, b: Term) -> Value:
    return Value(emit.multiply_halves(builder(), operand(a, INTS), operand(b, INTS)))


def _packed_mix(texels: list[Value], right: Value, up: Value) -> Vector:
    """Mix two channels at a time, with four weights that add up to 256."""
    both = _multiply_halves(right, up) + 128 >> 8
    weights = [w | w << 16 for w in (256 - right - up + both, up - both, right - both, both)]
    red_blue, green_alpha = (
        sum(
            _multiply_halves(t >> shift & _EVEN_BYTES, w)
            for t, w in zip(texels, weights, strict=True)
        )
        for shift in (0, 8)
    )
    channels = red_blue, green_alpha, red_blue >> 16, green_alpha >> 16
    return Vector(to_float(channel & 0xFFFF) / (255 * 256) for channel in channels)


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
