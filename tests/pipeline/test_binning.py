"""Bins grow with the scene. Each test starts a renderer, whose buffers are still small."""

import numpy as np
import pytest

import tilerender as tr
from support.scenes import at_pixels, card, pixel_camera, pixel_grid, scene_of, soup, unlit


@pytest.fixture(params=[1, 3], ids="{} workers".format)
def first_frame(request):
    def first_frame(scene, size, tile_size, outputs=("face_id",)):
        with tr.Renderer(*size, workers=request.param, tile_size=tile_size) as renderer:
            return renderer.render(scene, pixel_camera(size), outputs=outputs)

    return first_frame


def specks(size):
    """Return a tiny triangle around each pixel's centre, row by row."""
    centers = np.stack(pixel_grid(size), axis=-1).reshape(-1, 1, 2)
    return centers + np.array([(-0.3, -0.3), (0.3, -0.3), (0, 0.4)])


def test_every_triangle_in_one_tile(first_frame):
    size, layers = (64, 64), 30
    mesh = soup([at_pixels(specks(size), depth) for depth in range(layers, 0, -1)])
    frame = first_frame(scene_of(mesh), size, 64)
    assert np.array_equal(frame.face_id.ravel(), np.arange(64 * 64) + (layers - 1) * 64 * 64)
    assert frame.stats.triangles_drawn == layers * 64 * 64


def test_a_triangle_for_every_pixel_of_many_tiles(first_frame):
    size = 600, 500
    frame = first_frame(scene_of(soup(at_pixels(specks(size)))), size, 16)
    assert np.array_equal(frame.face_id.ravel(), np.arange(600 * 500))


@pytest.mark.parametrize("reach", [1000, 100_000], ids=["whole", "clipped"])
def test_every_triangle_over_all_tiles(first_frame, reach):
    depths = np.random.default_rng(0).permutation(1500) / 2 + 1
    corners = [(-reach, -reach), (reach, -reach), (0, reach)]
    mesh = soup([at_pixels(corners, depth) for depth in depths])
    frame = first_frame(scene_of(mesh), (130, 100), 16)
    assert (frame.face_id == depths.argmin()).all()
    assert frame.stats.triangles_drawn == 1500


def test_every_blended_triangle_in_one_tile(first_frame):
    size = 100, 100
    scene = scene_of((soup(at_pixels(specks(size))), unlit((1, 1, 1, 0.4))))
    assert (first_frame(scene, size, 128, ("color",)).color[..., :3] == 102).all()


def test_a_node_for_every_pixel(first_frame):
    size, dot, material = (60, 50), card(0, 0, 1, 1), unlit()
    places = at_pixels(np.stack(pixel_grid(size), axis=-1), 0).reshape(-1, 3)
    scene = scene_of(*[(dot, material, tr.translation(place)) for place in places])
    frame = first_frame(scene, size, 64, ("object_id",))
    assert np.array_equal(frame.object_id.ravel(), np.arange(60 * 50))
