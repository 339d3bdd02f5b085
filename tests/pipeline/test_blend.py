"""Alpha masks, blending, and transparent backgrounds."""

from itertools import permutations

import numpy as np
import pytest

import tilerender as tr
from support.scenes import (
    BLUE,
    RED,
    assert_levels,
    at_pixels,
    card,
    noise,
    pixel_camera,
    scene_of,
    soup,
    unlit,
)

LAYERS = [(1, (1, 0, 0, 0.4)), (2, (0, 1, 0, 0.6)), (3, (0, 0, 1, 1)), (4, (1, 1, 1, 0.8))]
COVER = [(-200, -200), (300, -200), (0, 400)]


def composite(colors, background):
    """Porter and Duff's `over`, nearest first, in straight alpha."""
    rgb, alpha = np.multiply(background[:3], background[3]), background[3]
    for *color, share in reversed(colors):
        rgb, alpha = np.multiply(color, share) + rgb * (1 - share), share + alpha * (1 - share)
    return [*rgb / alpha, alpha]


@pytest.mark.parametrize("samples", [1, 4])
def test_nodes_blend_far_to_near_after_opaque_ones_in_any_order(draw, samples):
    expected = composite([color for _, color in LAYERS], (0, 0, 0, 1))
    for layers in permutations(LAYERS):
        scene = scene_of(*[(card(depth=depth), unlit(color)) for depth, color in layers])
        assert_levels(draw(scene, pixel_camera(), samples=samples).color, expected)


def test_the_faces_of_one_mesh_blend_far_to_near(draw):
    expected = composite([color for _, color in LAYERS], (0, 0, 0, 1))
    for layers in permutations(LAYERS):
        colors = np.repeat([color for _, color in layers], 3, axis=0)
        mesh = soup([at_pixels(COVER, depth) for depth, _ in layers], colors=colors)
        assert_levels(draw(scene_of((mesh, unlit(alpha="blend"))), pixel_camera()).color, expected)


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("background", [(0, 0, 0, 0), (1, 1, 1, 0), (0.2, 0.4, 1, 0.4)])
def test_a_transparent_background_gives_straight_alpha(draw, background, samples):
    nodes = [(card(0, 0, 30, 50, depth), unlit(color)) for depth, color in LAYERS[:2]]
    color = draw(scene_of(*nodes, background=background), pixel_camera(), samples=samples).color
    assert_levels(color[:, :30], composite([rgba for _, rgba in LAYERS[:2]], background))
    assert_levels(color[:, 30:], background)


def test_opaque_ignores_alpha(draw):
    scene = scene_of((card(), unlit((1, 0, 0, 0.2), alpha="opaque")))
    assert_levels(draw(scene, pixel_camera()).color, (1, 0, 0, 1), within=0)


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("cutoff", [0.25, 0.5, 1])
def test_a_mask_drops_pixels_from_every_output(draw, cutoff, samples):
    alpha = noise(50, 70)
    texture = tr.Texture(np.stack([np.full_like(alpha, 255), alpha], axis=-1), filter="nearest")
    leaf = unlit(RED, texture=texture, alpha="mask", alpha_cutoff=cutoff)
    scene = scene_of((card(), leaf), (card(depth=2), unlit(BLUE)))
    frame = draw(scene, pixel_camera(), outputs=("color", "depth", "object_id"), samples=samples)
    dropped = alpha / 255 < cutoff
    assert np.array_equal(frame.object_id, dropped) and np.array_equal(frame.depth, 1 + dropped)
    assert_levels(frame.color, np.where(dropped[..., None], (*BLUE, 1), (*RED, 1)), within=0)


def test_multisampled_edges_have_no_dark_fringe_and_meshes_no_seam(draw):
    scene = scene_of((tr.shapes.sphere(20), unlit((1, 0.6, 0.2))), background=(0, 0, 0, 0))
    color = draw(scene, samples=4).color
    assert_levels(color[color[..., 3] > 0], (1, 0.6, 0.2), within=0)
    assert set(color[..., 3].ravel()) == {0, 64, 128, 191, 255}
    assert (color[18:32, 28:42, 3] == 255).all()


def test_multisampling_tests_depth_at_each_sample(draw):
    ramp = soup(at_pixels(COVER, 100 + (np.array(COVER)[:, 0] - 30) / 10))
    scene = scene_of((card(depth=100), unlit(BLUE)), (ramp, unlit(RED)))
    color = draw(scene, pixel_camera(), samples=4).color
    assert_levels(color[:, 29:32], [RED, (0.5, 0, 0.5), BLUE])
