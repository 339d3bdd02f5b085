"""Clipping, against a ray caster that needs none."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tilerender as tr
from support import reference
from support.scenes import at_pixels, pixel_camera, pixel_grid, scene_of, soup, unlit

NEAR, FAR = 0.25, 16.0
CAMERA = tr.PerspectiveCamera(fov_y=70, near=NEAR, far=FAR)
GEOMETRY = "depth", "face_id", "barycentric"
SEEDS = st.integers(0, 2**32)
DEPTHS = {
    "in view": lambda random: random.uniform(0.5, 8),
    "behind the camera": lambda random: -random.uniform(0.01, 8),
    "on the near plane": lambda random: NEAR,
    "at w = 0": lambda random: 0.0,
    "a hair from w = 0": lambda random: random.choice([-1e-9, 1e-9]),
    "before the near plane": lambda random: random.uniform(0, NEAR),
    "on the far plane": lambda random: FAR,
    "beyond the far plane": lambda random: random.uniform(FAR, 4 * FAR),
}
CORNERS = st.tuples(st.sampled_from(list(DEPTHS)), st.sampled_from([0.25, 2.0, 2.0, 1000.0]))


def assert_matches_rays(frame, hits, within=1e-3):
    assert hits.sure.mean() > 0.8
    assert np.array_equal(frame.face_id[hits.sure], hits.face[hits.sure])
    np.testing.assert_allclose(frame.depth[hits.sure], hits.depth[hits.sure], rtol=within)
    weights = frame.barycentric[hits.sure]
    np.testing.assert_allclose(weights, hits.barycentric[hits.sure], atol=within)


@settings(max_examples=300)
@given(st.lists(CORNERS, min_size=3, max_size=3), SEEDS)
def test_a_triangle_anywhere_shows_what_rays_hit(draw, corners, seed):
    random = np.random.default_rng(seed)
    triangle = [(*random.normal(0, spread, 2), -DEPTHS[kind](random)) for kind, spread in corners]
    if len({z for _, _, z in triangle}) == 1:  # Lying in a clipping plane, it may go either way.
        triangle[0] = (*triangle[0][:2], -1.0)
    frame = draw(scene_of(soup([triangle])), CAMERA, outputs=GEOMETRY)
    assert_matches_rays(frame, reference.cast([triangle], CAMERA), within=5e-3)


@pytest.mark.parametrize("far", [3.0, math.inf])
@pytest.mark.parametrize("seed", range(4))
def test_the_camera_inside_random_triangles(draw, seed, far):
    random = np.random.default_rng(seed)
    triangles = random.normal(0, 2, (60, 3, 3))
    camera = tr.PerspectiveCamera(near=0.3, far=far, pose=tr.look_at(*random.normal(0, 1, (2, 3))))
    frame = draw(scene_of(soup(triangles)), camera, outputs=GEOMETRY)
    assert frame.stats.triangles_clipped > 0
    assert_matches_rays(frame, reference.cast(triangles, camera))


@pytest.mark.parametrize("samples", [1, 4])
@settings(max_examples=40)
@given(seed=SEEDS, detail=st.sampled_from([2, 3, 8, 24]), fov_y=st.sampled_from([1, 60, 150]))
def test_clipped_and_whole_neighbours_meet_exactly(draw, samples, seed, detail, fov_y):
    """From inside a convex mesh every ray meets one face, so glass is one layer thick."""
    random = np.random.default_rng(seed)
    pose = tr.look_at(random.uniform(-0.3, 0.3, 3), random.normal(0, 1, 3))
    camera = tr.PerspectiveCamera(fov_y=fov_y, near=1e-3, pose=pose)
    scene = scene_of((tr.shapes.sphere(detail), unlit((1, 1, 1, 0.4), depth_test=False)))
    assert (draw(scene, camera, samples=samples).color[..., :3] == 102).all()


@settings(max_examples=40)
@given(SEEDS)
def test_a_floor_cut_by_near_and_far_has_no_crack(draw, seed):
    random = np.random.default_rng(seed)
    points = np.stack(np.meshgrid(np.arange(-30, 31, 3.0), -0.1, np.arange(-30, 31, 3.0)), -1)[0]
    points[..., ::2] += random.uniform(-0.6, 0.6, points[..., ::2].shape)
    a, b, c, d = points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]
    floor = soup(np.stack([a, b, c, a, c, d], axis=2))
    color = draw(scene_of((floor, unlit((1, 1, 1, 0.4), depth_test=False))), CAMERA).color
    depth = -0.1 / reference.rays(CAMERA.fov_y)[..., 1]
    assert np.array_equal(color[..., 0], 102 * ((depth > NEAR) & (depth < FAR)))


@pytest.mark.parametrize("reach", [1e3, 8.2e3, 1e5, 1e8, 1e12, 1e30])
def test_a_huge_triangle_covers_the_frame(draw, reach):
    triangle = at_pixels([(-reach, -reach), (reach, -reach), (0, reach)], depth=2)
    assert (draw(scene_of(soup(triangle)), pixel_camera(), outputs=GEOMETRY).depth == 2).all()


@pytest.mark.parametrize("reach", [2**12, 2**14, 2**20])
def test_an_edge_between_far_off_corners_lands_on_its_pixels(draw, reach):
    triangle = at_pixels([(-reach + 0.5, -reach), (reach + 0.5, reach), (-reach, reach)])
    ids = draw(scene_of(soup(triangle)), pixel_camera(), outputs=GEOMETRY).face_id
    columns, rows = pixel_grid()
    assert np.array_equal(ids == 0, columns <= rows)


def test_an_orthographic_camera_clips_at_near_and_far(draw):
    ramp = soup(at_pixels([(0, -500), (0, 500), (100, 0)], depth=[-20, -20, 80]))
    camera = pixel_camera()
    camera.near, camera.far = -5.5, 30.5
    frame = draw(scene_of(ramp), camera, outputs=GEOMETRY)
    depth = pixel_grid()[0] - 20
    shown = (depth > camera.near) & (depth < camera.far)
    assert np.array_equal(frame.face_id == 0, shown)
    np.testing.assert_allclose(frame.depth, depth * shown, atol=1e-3)


@pytest.mark.parametrize(
    "triangle",
    [
        [(-1, -1, 1), (1, -1, 1), (0, 1, 1)],
        [(-1, -1, 0), (1, -1, 0), (0, 1, 0)],
        [(0, 0, 0), (1, 0, -2), (0, 1, -2)],
        [(0, 0, 0), (0, 0, 0), (0, 0, 0)],
    ],
    ids=["behind", "in the eye's plane", "edge-on from the eye", "a point at the eye"],
)
def test_triangles_that_show_nothing(draw, triangle):
    assert (draw(scene_of(soup([triangle])), CAMERA, outputs=GEOMETRY).face_id == -1).all()
