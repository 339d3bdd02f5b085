"""Tangent space: x is where u grows, y is where v grows, whatever the mesh's mirrors."""

import numpy as np
import pytest

import tilerender as tr
from support.scenes import assert_levels, dot, quad, scene_of, unit

TEXEL = np.array([190, 90, 230], np.uint8)
BUMP = TEXEL / 255 * 2 - 1
SQUARE = [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]
X, Y, Z = np.eye(3)
WAYS = unit([(1, 0, 1), (0, 1, 1), (-1, -1, 2)])
LIGHTS = [
    tr.DirectionalLight(-way, color=color) for way, color in zip(WAYS, (X, Y, Z), strict=True)
]
CAMERA = tr.PerspectiveCamera(fov_y=10, pose=tr.look_at((1, 1, 4), (0, 0, 0)))


def assert_normal(draw, mesh, expected, transform=None, **options):
    """Each channel holds the cosine to one light."""
    material = tr.Material(normal_map=tr.Texture(TEXEL[None, None]), **options)
    scene = scene_of((mesh, material, transform), lights=LIGHTS, ambient=0)
    assert_levels(draw(scene, CAMERA).color, dot(WAYS, unit(expected))[:, 0])


def square(along_u, along_v, with_tangents):
    tangents = [(*along_u, np.cross(along_u, along_v) @ Z)] * 4 if with_tangents else None
    return quad(SQUARE, uvs=SQUARE @ np.transpose([along_u, along_v]), tangents=tangents)


@pytest.mark.parametrize("with_tangents", [False, True])
@pytest.mark.parametrize("axes", [(X, Y), (-X, Y), (X, -Y), (Y, -X), (Y, X)], ids=str)
def test_turned_and_mirrored_uvs(draw, axes, with_tangents):
    assert_normal(draw, square(*axes, with_tangents), BUMP @ [*axes, Z])


@pytest.mark.parametrize("with_tangents", [False, True])
@pytest.mark.parametrize(
    ("stretch", "signs"),
    [((-1, 1, 1), (-1, 1, 1)), ((3, 1, 0.2), (1, 1, 1)), ((-1, 1, -1), (1, -1, 1))],
    ids=["mirrored", "stretched", "from behind, reversed"],
)
def test_transforms(draw, stretch, signs, with_tangents):
    assert_normal(draw, square(X, Y, with_tangents), BUMP * signs, tr.scaling(stretch))


def test_given_tangents_count_rather_than_the_uvs(draw):
    assert_normal(draw, quad(SQUARE, tangents=[(0, 1, 0, 1)] * 4), BUMP @ [Y, -X, Z])


def test_normal_scale(draw):
    assert_normal(draw, quad(SQUARE), BUMP * (0.3, 0.3, 1), normal_scale=0.3)


def test_uvs_without_area_leave_the_normal_alone(draw):
    assert_normal(draw, quad(SQUARE, uvs=np.zeros((4, 2))), Z)
