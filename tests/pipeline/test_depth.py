"""The depth test, its ties, and its switches."""

from itertools import permutations

import numpy as np
import pytest

import tilerender as tr
from support.scenes import (
    BLUE,
    GREEN,
    RED,
    assert_levels,
    card,
    pixel_camera,
    scene_of,
    soup,
    unlit,
)

IDS = "color", "object_id", "face_id"
CAMERA = tr.PerspectiveCamera(pose=tr.look_at((1, 1.5, 2), (0, 0, 0)))
SLANTED = np.array([(-1, 0.2, 0.7), (1.1, -0.3, 0.4), (0.1, 0.4, -1.3)])
KINDS = {"opaque": {}, "masked": {"alpha": "mask"}, "ordered": {"depth_write": False}}


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_nearest_surface_shows(draw, order):
    nodes = [(card(depth=1 + index), unlit((RED, GREEN, BLUE)[index])) for index in order]
    frame = draw(scene_of(*nodes), pixel_camera(), outputs=IDS)
    assert_levels(frame.color, RED, within=0)
    assert (frame.object_id == order.index(0)).all()


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("second", KINDS)
@pytest.mark.parametrize("first", ["opaque", "masked"])
def test_at_equal_depth_the_earlier_node_wins(draw, first, second, samples):
    teapot = tr.shapes.teapot(5)
    earlier, later = (teapot, unlit(RED, **KINDS[first])), (teapot, unlit(GREEN, **KINDS[second]))
    frame = draw(scene_of(earlier, later), CAMERA, outputs=IDS, samples=samples)
    assert frame.object_id.max() == 0
    assert not frame.color[..., 1].any()


@pytest.mark.parametrize("scale", [1, 30], ids=["whole", "clipped"])
def test_at_equal_depth_the_earlier_face_wins(draw, scale):
    faces = [(SLANTED - SLANTED.mean(axis=0)) * scale] * 100
    assert draw(scene_of(soup(faces)), CAMERA, outputs=IDS).face_id.max() == 0


def test_the_order_of_a_face_s_corners_does_not_break_a_tie(draw):
    faces = [SLANTED[list(order)] for order in permutations(range(3))]
    assert draw(scene_of(soup(faces)), CAMERA, outputs=IDS).face_id.max() == 0


def test_ties_go_by_the_user_s_order_in_a_large_mesh(draw):
    ball = tr.shapes.sphere(24)
    faces = np.random.default_rng(0).permutation(ball.faces)
    once, twice = (scene_of(tr.Mesh(ball.vertices, np.tile(faces, (n, 1)))) for n in (1, 2))
    ids = [draw(scene, CAMERA, outputs=IDS).face_id for scene in (once, twice)]
    assert np.array_equal(*ids)


def test_ties_go_by_id_after_a_removal(draw):
    scene = scene_of(*[card()] * 4)
    scene.remove(scene.nodes[0])
    assert (draw(scene, pixel_camera(), outputs=IDS).object_id == 1).all()


def test_without_the_depth_test_a_hidden_surface_shows(draw):
    scene = scene_of((card(depth=5), unlit(GREEN, depth_test=False)), (card(), unlit(RED)))
    assert_levels(draw(scene, pixel_camera()).color, GREEN, within=0)


def test_without_the_depth_test_the_later_node_is_on_top(draw):
    nodes = [(card(depth=d), unlit(c, depth_test=False)) for d, c in ((1, RED), (5, GREEN))]
    frame = draw(scene_of(*nodes), pixel_camera(), outputs=("color", "depth", "object_id"))
    assert_levels(frame.color, GREEN, within=0)
    assert (frame.depth == 5).all() and (frame.object_id == 1).all()


def test_without_depth_writes_a_surface_shows_but_leaves_no_depth(draw):
    scene = scene_of((card(), unlit(GREEN, depth_write=False)), (card(depth=5), unlit(RED)))
    frame = draw(scene, pixel_camera(), outputs=("color", "depth", "object_id"))
    assert_levels(frame.color, GREEN, within=0)
    assert (frame.depth == 5).all() and (frame.object_id == 1).all()


def test_without_depth_writes_a_surface_is_still_hidden(draw):
    scene = scene_of((card(depth=5), unlit(GREEN, depth_write=False)), (card(), unlit(RED)))
    assert_levels(draw(scene, pixel_camera()).color, RED, within=0)


@pytest.mark.parametrize("distance", [0.2, 400.0, 1e6])
def test_surfaces_a_hair_apart_do_not_fight(draw, distance):
    place, wall = (
        tr.translation((0, 0, -distance)) @ tr.rotation(60, (1, 0.3, 0)),
        tr.shapes.plane(),
    )
    nodes = [(wall, unlit(), tr.scaling(k) @ place @ tr.scaling(distance)) for k in (1.0001, 1)]
    frame = draw(scene_of(*nodes), tr.PerspectiveCamera(near=0.05, far=np.inf), outputs=IDS)
    assert set(frame.object_id.ravel()) == {-1, 1}
