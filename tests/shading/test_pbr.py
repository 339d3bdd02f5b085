"""The metallic-roughness model, against appendix B of the glTF specification."""

import numpy as np
import pytest

import tilerender as tr
from support.scenes import assert_levels, card, dot, noise, pixel_camera, scene_of, unit

BALL, CAMERA = tr.shapes.sphere(24), tr.OrthographicCamera(2.1, pose=tr.translation((0, 0, 3)))
VIEW, LIGHT = np.array([0, 0, 1]), unit([0.5, 0.6, 0.7])


def brdf(normal, base, metallic, roughness):
    half, alpha2 = unit(LIGHT + VIEW), roughness**4
    lit, seen = np.abs(dot(normal, LIGHT)), np.abs(dot(normal, VIEW))
    distribution = alpha2 / (np.pi * (dot(normal, half) ** 2 * (alpha2 - 1) + 1) ** 2)
    visibility = 0.5 / (
        seen * np.sqrt(alpha2 + (1 - alpha2) * lit**2)
        + lit * np.sqrt(alpha2 + (1 - alpha2) * seen**2)
    )
    specular, grazing = distribution * visibility, (1 - VIEW @ half) ** 5
    fresnel = 0.04 + 0.96 * grazing
    dielectric = (1 - fresnel) * base / np.pi + fresnel * specular
    return (1 - metallic) * dielectric + metallic * specular * (base + (1 - base) * grazing)


def displayed(linear):
    """Apply Khronos's PBR Neutral tone map, and encode as sRGB."""
    least = linear.min(axis=-1, keepdims=True)
    color = linear - np.where(least < 0.08, least - 6.25 * least**2, 0.04)
    peak = np.maximum(color.max(axis=-1, keepdims=True), 0.76)
    new_peak = 1 - 0.24**2 / (peak + 0.24 - 0.76)
    whiteness = 1 - 1 / (0.15 * (peak - new_peak) + 1)
    color = color * new_peak / peak * (1 - whiteness) + new_peak * whiteness
    return np.where(color <= 0.0031308, 12.92 * color, 1.055 * color.clip(0) ** (1 / 2.4) - 0.055)


def decoded(levels):
    return np.where(levels <= 10, levels / 255 / 12.92, ((levels / 255 + 0.055) / 1.055) ** 2.4)


def lit_by_one(mesh, **options):
    lights = [tr.DirectionalLight(-LIGHT, intensity=2.5)]
    node = mesh, tr.Material(shading="pbr", **options)
    return scene_of(node, lights=lights, ambient=0, environment=0)


def ball_pixels(draw, scene):
    frame = draw(scene, CAMERA, outputs=("color", "normal"))
    shown = frame.normal[..., 2] > 0.05
    return frame.color[shown, :3], frame.normal[shown].astype(float)


@pytest.mark.parametrize("roughness", [0.15, 0.5, 1])
@pytest.mark.parametrize("metallic", [0, 0.4, 1])
def test_the_brdf_is_the_specification_s(draw, metallic, roughness):
    base = np.array([0.9, 0.5, 0.2])
    scene = lit_by_one(BALL, color=base, metallic=metallic, roughness=roughness)
    color, normal = ball_pixels(draw, scene)
    light = 2.5 * dot(normal, LIGHT).clip(0)
    assert_levels(color, displayed(brdf(normal, base, metallic, roughness) * light))


@pytest.mark.parametrize("roughness", [0, 0.3, 0.7, 1])
@pytest.mark.parametrize("metallic", [0, 0.5, 1])
def test_a_white_ball_vanishes_in_a_white_furnace(draw, metallic, roughness):
    material = tr.Material(shading="pbr", metallic=metallic, roughness=roughness)
    scene = scene_of((BALL, material), lights=[], ambient=0.5, environment=0)
    assert_levels(ball_pixels(draw, scene)[0], displayed(np.full(3, 0.5)))


def test_maps_use_gltf_s_channels_and_colour_spaces(draw):
    base, packed, glow = (noise(50, 70, 3, seed=seed) // 2 + 100 for seed in range(3))
    maps = {"texture": base, "metallic_map": packed, "roughness_map": packed, "emissive_map": glow}
    textures = {name: tr.Texture(image, filter="nearest") for name, image in maps.items()}
    scene = lit_by_one(card(), metallic=1, roughness=1, emissive=(0.2, 0.2, 0.2), **textures)
    reflected = brdf(VIEW, decoded(base), packed[..., 2:] / 255, packed[..., 1:2] / 255)
    expected = displayed(reflected * 2.5 * LIGHT[2] + 0.2 * decoded(glow))
    assert_levels(draw(scene, pixel_camera()).color, expected, within=2)  # Texels have 8 bits.


def test_the_occlusion_map_dims_ambient_light(draw):
    crease = tr.Texture(np.array([[(51, 255, 255)]], np.uint8))
    material = tr.Material(shading="pbr", occlusion_map=crease, occlusion_strength=0.5)
    scene = scene_of((card(), material), lights=[], ambient=0.5, environment=0)
    assert_levels(draw(scene, pixel_camera()).color, displayed(np.full(3, 0.5 * 0.6)))


@pytest.mark.parametrize(("filter", "span"), [("bilinear", 0), ("trilinear", 500)])
def test_srgb_is_decoded_before_filtering(draw, filter, span):
    stripes = tr.Texture([[0.0, 1.0]], filter=filter)
    mesh = card(uvs=np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * span + 0.5)
    material = tr.Material(shading="pbr", emissive=(1, 1, 1), emissive_map=stripes)
    scene = scene_of((mesh, material), lights=[], ambient=0, environment=0)
    assert_levels(draw(scene, pixel_camera()).color, displayed(np.full(3, 0.5)))


def test_polished_metal_mirrors_the_studio_and_rough_metal_blurs_it(draw):
    polished, rough = (
        ball_pixels(
            draw, scene_of((BALL, tr.Material(shading="pbr", metallic=1, roughness=r)), lights=[])
        )[0]
        for r in (0.05, 0.9)
    )
    assert polished.min() > 40 and polished.max() > 240
    assert polished.std() > 1.3 * rough.std()
