"""Unlit, flat, Gouraud and Blinn-Phong shading, against the formula in float64."""

import numpy as np
import pytest

import tilerender as tr
from support import reference
from support.scenes import (
    assert_levels,
    card,
    card_uvs,
    dot,
    noise,
    pixel_camera,
    scene_of,
    soup,
    unit,
    unlit,
)

CAMERA = tr.PerspectiveCamera()
TRIANGLE = np.array([(-2, -1.2, -3), (2.5, -1.5, -5), (0, 1.6, -4)])
NORMALS = unit([(-0.5, -0.2, 1), (0.7, -0.3, 1), (0, 0.6, 1)])
HITS = reference.cast([TRIANGLE], CAMERA)
INSIDE = HITS.sure & (HITS.face == 0)
WEIGHTS = HITS.barycentric[INSIDE]
LOOK = {"color": (0.8, 0.5, 0.3), "specular": 0.4, "shininess": 12.5}
AMBIENT = 0.05, 0.1, 0.15
SUN = tr.DirectionalLight((0.3, -0.4, -1), color=(1, 0.9, 0.7), intensity=0.7)
LIGHTS = {
    "none": [],
    "directional": [SUN],
    "grazing": [tr.DirectionalLight((1, 0, 0.1))],
    "point": [tr.PointLight((0.5, 0.3, -2.5), color=(0.5, 1, 1))],
    "several": [
        SUN,
        tr.PointLight((-0.5, 0, -2.5), intensity=0.6, falloff=True, range=2.5),
        tr.SpotLight((1, 0, -1), (-0.3, 0, -1), inner_angle=8, outer_angle=20, intensity=0.5),
    ],
}


def arriving(light, position):
    """Return the way to a light and its colour there, with KHR_lights_punctual's fading."""
    color = np.multiply(light.color, light.intensity)
    if isinstance(light, tr.DirectionalLight):
        return -light.direction, color
    distance = np.linalg.norm(light.position - position, axis=-1, keepdims=True)
    toward = (light.position - position) / distance
    color = (
        color * np.clip(1 - (distance / light.range) ** 4, 0, 1) / distance ** (2 * light.falloff)
    )
    if isinstance(light, tr.SpotLight):
        inner, outer = np.cos(np.radians([light.inner_angle, light.outer_angle]))
        color = (
            color * np.clip((dot(toward, -light.direction) - outer) / (inner - outer), 0, 1) ** 2
        )
    return toward, color


def blinn_phong(position, normal, lights):
    total = np.multiply(LOOK["color"], AMBIENT)
    for light in lights:
        toward, color = arriving(light, position)
        cosine = np.maximum(dot(normal, toward), 0)
        shine = np.maximum(dot(normal, unit(toward - unit(position))), 0) ** LOOK["shininess"]
        total = total + color * (cosine * LOOK["color"] + LOOK["specular"] * shine * (cosine > 0))
    return total


def shaded(draw, lights, shading="phong", mesh=None, transform=None):
    node = mesh or soup(TRIANGLE, normals=NORMALS), tr.Material(shading=shading, **LOOK), transform
    return draw(scene_of(node, lights=lights, ambient=AMBIENT), CAMERA).color[INSIDE]


def per_pixel(lights):
    return blinn_phong(WEIGHTS @ TRIANGLE, unit(WEIGHTS @ NORMALS), lights)


@pytest.mark.parametrize("name", LIGHTS)
def test_phong_lights_each_pixel(draw, name):
    assert_levels(shaded(draw, LIGHTS[name]), per_pixel(LIGHTS[name]))


def test_gouraud_lights_each_corner(draw):
    lights = LIGHTS["several"]
    assert_levels(shaded(draw, lights, "gouraud"), WEIGHTS @ blinn_phong(TRIANGLE, NORMALS, lights))


def test_flat_lights_the_centre_of_the_face_s_plane(draw):
    normal, lights = unit(np.cross(*(TRIANGLE[1:] - TRIANGLE[0]))), LIGHTS["several"]
    assert_levels(shaded(draw, lights, "flat"), blinn_phong(TRIANGLE.mean(0), normal, lights))


def test_a_back_face_is_lit_with_its_normal_reversed(draw):
    back = soup(TRIANGLE[::-1], normals=-NORMALS[::-1])
    assert_levels(shaded(draw, [SUN], mesh=back), per_pixel([SUN]))


@pytest.mark.parametrize("stretch", [(3, 0.2, 1), (-1, 1, 1), (-2, -0.5, -4), (1e-6, 1e-6, 1e-6)])
def test_normals_stay_right_under_any_transform(draw, stretch):
    transform = tr.rotation(40, (1, 2, 3)) @ tr.scaling(stretch)
    linear = transform[:3, :3]
    order = slice(None, None, int(np.sign(np.prod(stretch))))
    local = soup((TRIANGLE @ np.linalg.inv(linear).T)[order], normals=(NORMALS @ linear)[order])
    assert_levels(shaded(draw, [SUN], mesh=local, transform=transform), per_pixel([SUN]))


def test_the_default_lights_follow_the_camera(draw):
    turn, pictures = tr.rotation(130, (1, 2, 0)), []
    for pose in np.eye(4), turn:
        scene = scene_of((soup(TRIANGLE, normals=NORMALS), None, pose))
        pictures.append(draw(scene, tr.PerspectiveCamera(pose=pose)).color[INSIDE])
    assert_levels(pictures[0], pictures[1] / 255)
    assert np.ptp(pictures[0][:, 0]) > 50


def test_an_unlit_colour_comes_out_exactly(draw):
    levels = np.arange(256, dtype=np.uint8)
    colors = np.stack([levels, levels[::-1], np.roll(levels, 99)], axis=1)
    scene = scene_of(*[(card(x, 0, 1, 1), unlit(color)) for x, color in enumerate(colors)])
    assert np.array_equal(
        draw(scene, pixel_camera((256, 1)), size=(256, 1)).color[0, :, :3], colors
    )


def test_vertex_colours_are_interpolated_in_perspective(draw):
    color = draw(scene_of(soup(TRIANGLE, colors=np.eye(3))), CAMERA).color
    assert_levels(color[INSIDE], WEIGHTS)


def test_affine_interpolation_is_linear_on_the_screen(draw):
    scene = scene_of((soup(TRIANGLE, colors=np.eye(3)), unlit(perspective_correct=False)))
    on_screen = WEIGHTS * -TRIANGLE[:, 2] / HITS.depth[INSIDE, None]
    assert_levels(draw(scene, CAMERA).color[INSIDE], on_screen)


def test_colours_and_maps_multiply(draw):
    images = {name: noise(50, 70, 3, seed=n) for n, name in enumerate(("base", "shine", "glow"))}
    base, shine, glow = (tr.Texture(image, filter="nearest") for image in images.values())
    material = tr.Material(
        **LOOK, texture=base, specular_map=shine, emissive=(0.1, 0.2, 0), emissive_map=glow
    )
    mesh = card(colors=np.repeat([[0], [1], [1], [0]], 3, axis=1))
    scene = scene_of((mesh, material), lights=[tr.DirectionalLight((0, 0, -1), intensity=0.5)])
    expected = images["base"] * card_uvs()[0][..., None] * LOOK["color"] * (0.1 + 0.5)
    expected += images["shine"] * 0.4 * 0.5 + images["glow"] * (0.1, 0.2, 0)
    assert_levels(draw(scene, pixel_camera()).color, expected / 255)
