"""Screen-space ambient occlusion, under ambient light alone."""

import numpy as np
import pytest

import tilerender as tr
from support.scenes import scene_of

SIZE = 200, 160


def openness(draw, nodes, scale=1.0, orthographic=False):
    placed = [(mesh, None, tr.scaling(scale) @ transform) for mesh, transform in nodes]
    scene = scene_of(*placed, lights=[], ambient=1, ambient_occlusion=True, background=(1, 1, 1))
    lens = {
        "near": scale / 10,
        "far": np.inf,
        "pose": tr.look_at((0, 2 * scale, 2 * scale), (0, 0, 0)),
    }
    camera = (
        tr.OrthographicCamera(2 * scale, **lens) if orthographic else tr.PerspectiveCamera(**lens)
    )
    return draw(scene, camera, size=SIZE).color[..., 0] / 255


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize(
    "mesh", [tr.shapes.plane(), tr.shapes.cube(), tr.shapes.sphere()], ids=repr
)
def test_convex_things_stay_open(draw, mesh, orthographic):
    assert openness(draw, [(mesh, tr.rotation(25, (0, 1, 1)))], 1, orthographic).min() > 0.97


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_a_crease_is_dark_along_its_whole_length_at_any_scale(draw, scale, orthographic):
    walls = [
        (tr.shapes.plane(), tr.rotation(angle, (1, 0, 0)) @ tr.scaling(20)) for angle in (0, 90)
    ]
    light = openness(draw, walls, scale, orthographic)
    crease = light[79:81, 10:-10]
    assert crease.max() < 0.85
    assert np.abs(np.diff(crease)).max() < 0.02  # No seam, and none of the sampling pattern.
    assert light[:60].min() == light[100:].min() == 1


def test_something_far_in_front_casts_no_halo(draw):
    floating = tr.shapes.sphere(), tr.translation((0, 1, 1)) @ tr.scaling(0.2)
    assert openness(draw, [(tr.shapes.plane(), tr.scaling(20)), floating]).min() > 0.97


def test_a_slanted_floor_stays_open_up_to_the_frame_s_borders(draw):
    scene = scene_of((tr.shapes.plane(), None, tr.scaling(40)))
    camera = tr.PerspectiveCamera(pose=tr.look_at((0.3, 2, 2.4), (0, 0, 0)))
    plain = draw(scene, camera, size=(280, 157)).color
    scene.ambient_occlusion = True
    assert np.array_equal(draw(scene, camera, size=(280, 157)).color, plain)
