"""Which pixels a triangle covers: eight subpixel bits, and the top-left rule."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tilerender as tr
from support import reference
from support.scenes import (
    HEIGHT,
    WIDTH,
    at_pixels,
    card,
    card_mask,
    pixel_camera,
    scene_of,
    soup,
    unlit,
)


def triangles_within(low, high, steps):
    coordinate = st.integers(low * steps, high * steps).map(lambda whole: whole / steps)
    return st.lists(st.tuples(coordinate, coordinate), min_size=3, max_size=3)


# Corners on whole and half pixels put many centres exactly on edges.
TRIANGLES = st.one_of(
    triangles_within(-5, 75, 1),
    triangles_within(28, 36, 2),
    triangles_within(30, 34, 256),
    triangles_within(-40, 110, 256),
    triangles_within(-8000, 8000, 16),
)


def face_ids(draw, triangles, size=(WIDTH, HEIGHT), **options):
    scene = scene_of(soup(at_pixels(triangles)))
    return draw(scene, pixel_camera(size), size=size, outputs=("face_id",), **options).face_id


def random_triangles(random, count, size, spread):
    centers = random.random((count, 1, 2)) * size
    return np.round((centers + random.normal(0, spread, (count, 3, 2))) * 256) / 256


def jittered_grid(random, steps):
    """Return triangles, wound either way, that tile more than the frame."""
    points = np.stack(np.meshgrid(np.arange(-10, 90, 8), np.arange(-10, 70, 8)), axis=-1)
    points = points + random.integers(-steps, steps + 1, points.shape) / steps
    a, b, c, d = points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]
    triangles = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 2)
    return np.array([random.permutation(triangle) for triangle in triangles])


@settings(max_examples=300)
@given(TRIANGLES)
def test_a_triangle_covers_what_the_reference_says(draw, triangle):
    assert np.array_equal(face_ids(draw, [triangle]) == 0, reference.covered(triangle))


@settings(max_examples=150)
@given(TRIANGLES)
def test_each_of_four_samples_is_covered_as_the_reference_says(draw, triangle):
    scene = scene_of((soup(at_pixels(triangle)), unlit((200 / 255, 0, 0))))
    count = sum(reference.covered(triangle, sample=at).astype(int) for at in reference.SAMPLES)
    assert np.array_equal(draw(scene, pixel_camera(), samples=4).color[..., 0], 50 * count)


def test_top_and_left_edges_own_the_centres_on_them(draw):
    ids = face_ids(draw, [[(2, 3), (12, 3), (12, 9)], [(2, 3), (12, 9), (2, 9)]])
    assert np.array_equal(ids >= 0, card_mask(2, 3, 10, 6))


@pytest.mark.parametrize(("edge", "first"), [(10, 10), (10 + 1 / 1024, 10), (10 + 1 / 256, 11)])
def test_corners_snap_to_256ths_of_a_pixel(draw, edge, first):
    ids = face_ids(draw, [[(edge, -10), (edge, 60), (60, 25)]])
    assert np.flatnonzero(ids[25] == 0)[0] == first


@pytest.mark.parametrize("samples", [1, 4])
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), steps=st.sampled_from([1, 2, 256, 1000]))
def test_shared_edges_have_no_gap_and_nothing_drawn_twice(draw, samples, seed, steps):
    mesh = soup(at_pixels(jittered_grid(np.random.default_rng(seed), steps)))
    glass = unlit((1, 1, 1, 0.4), depth_test=False)
    color = draw(scene_of((mesh, glass)), pixel_camera(), samples=samples).color
    assert (color[..., :3] == 102).all()


@pytest.mark.parametrize("tile_size", [16, 48, 128])
@pytest.mark.parametrize(("count", "spread"), [(1500, 0.6), (400, 4), (12, 60)])
def test_many_triangles_match_the_reference(draw, tile_size, count, spread):
    size = 150, 135
    triangles = random_triangles(np.random.default_rng(count), count, size, spread)
    ids = face_ids(draw, triangles, size, tile_size=tile_size)
    assert np.array_equal(ids, reference.first_covering(triangles, size))


@pytest.mark.parametrize(
    "size", [(1, 1), (1, 77), (77, 1), (3, 5), (15, 17), (33, 31), (64, 64), (16000, 2), (2, 16000)]
)
def test_any_frame_size(draw, size):
    triangles = random_triangles(np.random.default_rng(3), 40, size, 9)
    expected = reference.first_covering(triangles, size)
    assert (expected >= 0).any()
    assert np.array_equal(face_ids(draw, triangles, size), expected)
    whole = scene_of(card(0, 0, *size))
    for samples in 1, 4:
        assert (draw(whole, pixel_camera(size), size=size, samples=samples).color == 255).all()


def test_long_slivers_match_the_reference(draw):
    random = np.random.default_rng(5)
    triangles = random_triangles(random, 200, (WIDTH, HEIGHT), 200)
    triangles[:, 2] = triangles[:, 1] + random.integers(-40, 40, (200, 2)) / 256
    assert np.array_equal(face_ids(draw, triangles), reference.first_covering(triangles))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_vertex_that_is_not_finite_loses_only_its_own_face(draw, bad):
    triangles = random_triangles(np.random.default_rng(2), 30, (WIDTH, HEIGHT), 9)
    expected = reference.first_covering([np.zeros((3, 2)), *triangles[1:]])
    triangles[0, 1, 0] = bad
    assert np.array_equal(face_ids(draw, triangles), expected)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize(("cull", "shown"), [("none", {0, 1}), ("back", {0}), ("front", {1})])
def test_culling_keeps_front_faces_in_front_under_mirrors(draw, cull, shown, mirror):
    front, back = [(-1, 0, -4), (0, 0, -4), (0, 1, -4)], [(0, 0, -4), (1, 1, -4), (1, 0, -4)]
    scene = scene_of((soup([front, back]), unlit(cull=cull), tr.scaling((mirror, 1, 1))))
    frame = draw(scene, tr.PerspectiveCamera(), outputs=("face_id",))
    assert set(frame.face_id.ravel()) == {-1, *shown}
    assert (frame.stats.triangles_submitted, frame.stats.triangles_drawn) == (2, len(shown))
    assert frame.stats.triangles_culled == 2 - len(shown)


@pytest.mark.parametrize("stretch", [(1, 1, 1), (-1, 0.3, 2)])
@pytest.mark.parametrize("kind", [tr.PerspectiveCamera, lambda: tr.OrthographicCamera(2)])
def test_culling_back_faces_leaves_a_closed_mesh_as_it_looks(draw, kind, stretch):
    camera, ball = kind(), tr.shapes.sphere(40)
    camera.pose = tr.look_at((1, 1, 2.5), (0.5, 0, 0))
    scenes = (scene_of((ball, unlit(cull=cull), tr.scaling(stretch))) for cull in ("none", "back"))
    whole, culled = (draw(scene, camera, outputs=("face_id",)) for scene in scenes)
    assert np.array_equal(whole.face_id, culled.face_id)
    assert culled.stats.triangles_drawn < whole.stats.triangles_drawn
