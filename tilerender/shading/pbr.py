"""glTF's metallic-roughness model, in linear light."""

import math

from .environment import reflectance, studio_irradiance, studio_radiance
from .fragment import Fragment
from .functions import clamp, dot, maximum, minimum, mix, normalize, pow, reflect, select, sqrt
from .lights import Point, Ray, ray
from .surface import baked_occlusion, emission, mapped, openness, point_at
from .value import Term
from .vector import Vector

_DIELECTRIC = 0.04  # Reflectance head on, for an index of refraction of 1.5.
_LEAST_ROUGHNESS = 0.045  # A perfect mirror would show a punctual light in no pixel at all.
# Khronos's PBR Neutral tone map.
_COMPRESSION_START, _DESATURATION = 0.8 - _DIELECTRIC, 0.15


def pbr_color(fragment: Fragment, base: Term) -> Term:
    look, point, lighting = fragment.look, point_at(fragment), fragment.space.lighting
    metallic = look.metallic * mapped(fragment, "metallic_map", "b")
    roughness = maximum(look.roughness * mapped(fragment, "roughness_map", "g"), _LEAST_ROUGHNESS)
    facing = clamp(dot(point.normal, point.toward_eye()), 1e-4, 1.0)
    color = _surroundings(fragment, point, base, metallic, roughness, facing)
    for index, mode in enumerate(fragment.features.setting.lights or ()):
        arriving = ray(lighting.lights[index], mode, point)
        scattered = _brdf(arriving, point, base, metallic, roughness, facing)
        color += scattered * (arriving.color * arriving.cosine)
    return _encoded(_tone_mapped(color * openness(fragment) + emission(fragment)))


def _brdf(
    arriving: Ray, point: Point, base: Term, metallic: Term, roughness: Term, facing: Term
) -> Term:
    halfway, lit = normalize(arriving.toward_light + point.toward_eye()), arriving.cosine
    width = roughness**4  # GGX's alpha, squared.
    aligned = minimum(dot(point.normal, halfway) ** 2, 1.0)
    peak = (1 - aligned) + aligned * width
    masking = lit * sqrt(mix(facing**2, 1, width)) + facing * sqrt(mix(lit**2, 1, width))
    specular = width / (math.tau * peak * peak * masking)
    grazing = (1 - clamp(dot(point.toward_eye(), halfway))) ** 5
    dielectric = mix(base / math.pi, specular, mix(_DIELECTRIC, 1, grazing))
    return mix(dielectric, mix(base, 1, grazing) * specular, metallic)


def _surroundings(
    fragment: Fragment, point: Point, base: Term, metallic: Term, roughness: Term, facing: Term
) -> Term:
    """Light from all around. What one bounce among the microfacets loses, later ones give back."""
    lighting = fragment.space.lighting
    mirrored = diffuse = Vector(lighting.ambient)
    if fragment.features.setting.environment:
        bounce = reflect(-point.toward_eye(), point.normal)
        lobe = normalize(mix(bounce, point.normal, roughness**4))
        mirrored += studio_radiance(lobe, roughness) * lighting.environment
        diffuse += studio_irradiance(point.normal) * lighting.environment
    scale, bias = reflectance(facing, roughness)
    lost = 1 - scale - bias

    def bounces(head_on: Term) -> tuple[Term, Term]:
        first, mean = head_on * scale + bias, mix(head_on, 1, 1 / 21)
        return first, first * mean * lost / (1 - mean * lost)

    first, later = bounces(_DIELECTRIC)
    dielectric = mirrored * first + diffuse * (later + base * (1 - first - later))
    first, later = bounces(base)
    return mix(dielectric, mirrored * first + diffuse * later, metallic) * baked_occlusion(fragment)


def _tone_mapped(color: Term) -> Term:
    least = minimum(minimum(color.r, color.g), color.b)
    color -= select(least < 2 * _DIELECTRIC, least - least * least / (4 * _DIELECTRIC), _DIELECTRIC)
    peak, room = maximum(maximum(color.r, color.g), color.b), 1 - _COMPRESSION_START
    new_peak = 1 - room * room / (peak + room - _COMPRESSION_START)
    kept = 1 / (_DESATURATION * (peak - new_peak) + 1)
    return select(peak < _COMPRESSION_START, color, mix(new_peak, color * (new_peak / peak), kept))


def _encoded(linear: Term) -> Term:
    return select(linear < 0.0031308, linear * 12.92, 1.055 * pow(linear, 1 / 2.4) - 0.055)
