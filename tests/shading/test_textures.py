"""Filters, wrap modes and mip levels."""

import numpy as np
import pytest

import tilerender as tr
from support import reference
from support.scenes import (
    assert_levels,
    card,
    card_uvs,
    noise,
    pixel_camera,
    quad,
    scene_of,
    unlit,
)

CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
CHECKS = np.indices((64, 64)).sum(axis=0) % 2 * 1.0
WRAPS = {
    "repeat": lambda i, n: i % n,
    "clamp": lambda i, n: i.clip(0, n - 1),
    "mirror": lambda i, n: np.minimum(i % (2 * n), 2 * n - 1 - i % (2 * n)),
}


def texel(image, x, y, wrap):
    height, width = image.shape[:2]
    return image[::-1][WRAPS[wrap[1]](y, height), WRAPS[wrap[0]](x, width)] / 255


def nearest(image, u, v, wrap):
    x, y = np.floor([u * image.shape[1], v * image.shape[0]]).astype(int)
    return texel(image, x, y, wrap)


def bilinear(image, u, v, wrap=("repeat", "repeat")):
    at = np.array([u * image.shape[1], v * image.shape[0]]) - 0.5
    (x, y), (right, up) = np.floor(at).astype(int), at[..., None] % 1
    return sum(
        texel(image, x + i, y + j, wrap) * (right if i else 1 - right) * (up if j else 1 - up)
        for i, j in CORNERS
    )


def textured(draw, texture, uvs=CORNERS, size=(70, 50), **attributes):
    scene = scene_of((card(0, 0, *size, uvs=uvs, **attributes), unlit(texture=texture)))
    return draw(scene, pixel_camera(size), size=size).color[..., :3]


@pytest.mark.parametrize("filter", ["nearest", "bilinear", "trilinear"])
def test_a_texel_for_each_pixel_gives_the_image_upright(draw, filter):
    image = noise(50, 70, 3)
    assert np.array_equal(textured(draw, tr.Texture(image, filter=filter)), image)


@pytest.mark.parametrize("wrap", [("repeat", "clamp"), ("clamp", "mirror"), ("mirror", "repeat")])
@pytest.mark.parametrize(("sampler", "within"), [(nearest, 0.01), (bilinear, 2.5)])
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (3, 7), (8, 8)])
def test_filters_and_wraps_at_any_size(draw, shape, sampler, within, wrap):
    """Bilinear weights have 8 bits, as on graphics cards."""
    image = noise(*shape, 3)
    texture = tr.Texture(image, filter=sampler.__name__, wrap=wrap)
    u, v = np.multiply(card_uvs(), 5) - 2.003
    picture = textured(draw, texture, CORNERS * 5 - 2.003)
    assert_levels(picture, sampler(image, u, v, wrap), within)


@pytest.mark.parametrize("level", [1, 2, 3, 1.5, 0.25])
def test_trilinear_mixes_the_two_nearest_levels(draw, level):
    image, span = noise(64, 64, 3), 2**level / 2
    u, v = np.multiply(card_uvs((32, 32)), span)

    def at_level(whole):
        return bilinear(
            image.reshape(64 >> whole, -1, 64 >> whole, 1 << whole, 3).mean((1, 3)), u, v
        )

    expected = at_level(int(level)) * (1 - level % 1) + at_level(int(level) + 1) * (level % 1)
    assert_levels(textured(draw, tr.Texture(image), CORNERS * span, (32, 32)), expected, 2.5)


@pytest.mark.parametrize("shape", [(64, 64), (2, 64), (60, 36)])
def test_far_away_a_texture_is_its_mean(draw, shape):
    texture = tr.Texture(CHECKS[: shape[0], : shape[1]])
    assert_levels(textured(draw, texture, CORNERS * 1000), (0.5, 0.5, 0.5))


def test_uv_seams_and_silhouettes_are_not_blurred(draw):
    image = noise(50, 70, 3)
    scene, material = scene_of(), unlit(texture=tr.Texture(image))
    for index, left in enumerate(range(1, 64, 7)):
        uvs = (CORNERS * (7, 45) + (left, 2)) / (70, 50) + 3 * index
        scene.add(card(left, 3, 7, 45, uvs=uvs), material)
    assert_levels(draw(scene, pixel_camera()).color[3:48, 1:64], image[3:48, 1:64] / 255)


def test_textures_are_perspective_correct(draw):
    image = noise(6, 6, 3)
    floor = quad([(-50, -1, 50), (50, -1, 50), (50, -1, -50), (-50, -1, -50)], uvs=CORNERS * 10)
    scene = scene_of((floor, unlit(texture=tr.Texture(image, filter="bilinear"))))
    rays = reference.rays()[28:]
    x, _, z = np.moveaxis(rays / -rays[..., 1:2], -1, 0)
    assert_levels(
        draw(scene, tr.PerspectiveCamera()).color[28:], bilinear(image, x / 10, -z / 10), 2.5
    )


def test_anisotropy_keeps_detail_across_a_footprint_and_averages_along_it(draw):
    image = np.zeros((64, 64, 3), np.uint8)
    image[:, ::2, 0] = image[::2, :, 1] = 255
    plain, sharp = (
        textured(draw, tr.Texture(image, anisotropy=count), CORNERS * (1, 8), (64, 64))
        for count in (1, 8)
    )
    assert_levels(plain, (0.5, 0.5, 0))
    assert_levels(sharp, image * (1 / 255, 0, 0) + (0, 0.5, 0))


def test_a_second_uv_set_and_a_uv_transform(draw):
    image = noise(50, 70, 3)
    texture = tr.Texture(image, filter="nearest", uv_set=1, uv_transform=[(-1, 0, 1), (0, 1, 0)])
    assert np.array_equal(textured(draw, texture, CORNERS * 0, uvs2=CORNERS), image[:, ::-1])


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("options", [{"filter": "nearest"}, {}, {"anisotropy": 8}], ids=str)
def test_wild_uvs_still_read_the_texture(draw, options, bad):
    texture = tr.Texture(np.full((5, 9), 77, np.uint8), **options)
    assert (textured(draw, texture, np.where(CORNERS, bad, 0)) == 77).all()
