"""Cameras, viewports and scissors, and the outputs that describe geometry."""

import numpy as np
import pytest

import tilerender as tr
from support import reference
from support.scenes import (
    HEIGHT,
    OUTPUTS,
    WIDTH,
    card_mask,
    pixel_grid,
    quad,
    scene_of,
    soup,
    unit,
    unlit,
)

CAMERA = tr.PerspectiveCamera(pose=tr.look_at((0.5, 1, 1.5), (0, 0, 0)))
TEAPOT = tr.shapes.teapot(4)
EMPTY = {"color": (0, 0, 0, 255), "object_id": -1, "face_id": -1}


def test_intrinsics_land_on_opencv_s_pixels(draw):
    fx, fy, cx, cy = 90.0, 61.0, 20.3, 31.8
    R, t = tr.rotation(50, (1, -2, 3))[:3, :3], np.array([0.3, -1, 2])
    pixels, depths = np.array([(0, 0), (69, 49), (12, 40), (55, 3)]), np.array([1, 2, 30, 0.5])
    # Specks a tenth of a pixel wide show only if they land on the very centre.
    corners = pixels[:, None] + np.array([(-0.05, -0.05), (0.05, -0.05), (0, 0.05)])
    local = np.dstack([(corners - (cx, cy)) / (fx, fy), np.ones((4, 3))]) * depths[:, None, None]
    camera = tr.IntrinsicsCamera(fx, fy, cx, cy, pose=tr.pose_from_opencv(R, t))
    frame = draw(scene_of(soup((local - t) @ R)), camera, outputs=("face_id", "depth"))
    assert frame.face_id[pixels[:, 1], pixels[:, 0]].tolist() == [0, 1, 2, 3]
    np.testing.assert_allclose(frame.depth[pixels[:, 1], pixels[:, 0]], depths, rtol=1e-4)


@pytest.mark.parametrize("far", [500, np.inf])
@pytest.mark.parametrize("distance", [0.1, 5, 250])
@pytest.mark.parametrize("kind", ["perspective", "intrinsics", "orthographic"])
def test_depth_is_metric_on_a_slanted_plane(draw, kind, distance, far):
    pose, (columns, rows) = tr.look_at((30, -20, 10), (1, 2, 3)), pixel_grid()
    lens = {"near": 0.05, "far": far, "pose": pose}
    if kind == "orthographic":
        camera = tr.OrthographicCamera(distance, **lens)
        x, y = np.array([columns - (WIDTH - 1) / 2, (HEIGHT - 1) / 2 - rows]) / HEIGHT
        expected = distance * (1 + 0.3 * x + 0.5 * y)
    elif kind == "intrinsics":
        camera = tr.IntrinsicsCamera(80, 70, 30, 20, **lens)
        expected = distance / (1 - 0.3 * (columns - 30) / 80 - 0.5 * (20 - rows) / 70)
    else:
        camera = tr.PerspectiveCamera(**lens)
        expected = distance / (1 - reference.rays() @ (0.3, 0.5, 0))
    corners = [(x, y, -1 - 0.3 * x - 0.5 * y) for x, y in ((-9, -9), (9, -9), (9, 9), (-9, 9))]
    scene = scene_of((quad(corners), unlit(), pose @ tr.scaling(distance)))
    np.testing.assert_allclose(draw(scene, camera, outputs=("depth",)).depth, expected, rtol=1e-4)


def test_ids_and_weights_lead_back_to_the_point_that_is_seen(draw):
    scene = scene_of(TEAPOT, TEAPOT, (TEAPOT, None, tr.translation((0.6, 0, 0.8))))
    scene.remove(scene.nodes[0])
    frame = draw(scene, CAMERA, outputs=OUTPUTS)
    seen = (reference.rays() * frame.depth[..., None]) @ CAMERA.pose[:3, :3].T + CAMERA.pose[:3, 3]
    assert set(frame.object_id.ravel()) == {-1, 1, 2}
    for node in scene.nodes:
        own = frame.object_id == node.id
        corners, weights = TEAPOT.faces[frame.face_id[own]], frame.barycentric[own][..., None]
        points = (TEAPOT.vertices[corners] * weights).sum(axis=1) + node.transform[:3, 3]
        np.testing.assert_allclose(points, seen[own], atol=1e-3)
        a, b, c = TEAPOT.vertices[corners].swapaxes(0, 1)
        side = np.sign(np.sum(np.cross(b - a, c - a) * (CAMERA.pose[:3, 3] - points), axis=1))
        normals = unit((TEAPOT.normals[corners] * weights).sum(axis=1)) * side[:, None]
        np.testing.assert_allclose(frame.normal[own], normals, atol=5e-3)
    for name in OUTPUTS:
        assert (getattr(frame, name)[frame.object_id < 0] == EMPTY.get(name, 0)).all()


def test_a_scene_far_from_the_origin_looks_the_same(draw):
    shift = np.array([4e6, -7e6, 1e6])
    moved = tr.Mesh(TEAPOT.vertices + shift, TEAPOT.faces)
    camera = tr.PerspectiveCamera(pose=tr.translation(shift) @ CAMERA.pose)
    far, near = (
        draw(scene_of(m), c, outputs=("depth",)) for m, c in ((moved, camera), (TEAPOT, CAMERA))
    )
    np.testing.assert_allclose(far.depth, near.depth, rtol=1e-4)


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize(
    "scissor", [(13, 9, 31, 22), (-5, 30, 500, 3), (20, 20, 0, 9), (99, 0, 5, 5)]
)
def test_a_scissor_cuts_the_picture_and_moves_nothing(draw, scissor, samples):
    scene = scene_of(TEAPOT, (tr.shapes.cube(), unlit((1, 0, 0, 0.5), depth_test=False)))
    whole, cut = (
        draw(scene, CAMERA, outputs=OUTPUTS, samples=samples, scissor=s) for s in (None, scissor)
    )
    inside = card_mask(*scissor)
    for name in OUTPUTS:
        assert np.array_equal(getattr(cut, name)[inside], getattr(whole, name)[inside])
        assert (getattr(cut, name)[~inside] == EMPTY.get(name, 0)).all()


@pytest.mark.parametrize("viewport", [(11, 7, 25, 40), (-20, -10, 120, 90)])
def test_a_viewport_holds_the_picture_of_a_frame_of_its_size(draw, viewport):
    left, top, width, height = viewport
    alone = draw(scene_of(TEAPOT), CAMERA, size=(width, height), outputs=("depth",)).depth
    expected = np.pad(alone, 50)[50 - top :, 50 - left :][:HEIGHT, :WIDTH]
    depth = draw(scene_of(TEAPOT), CAMERA, viewport=viewport, outputs=("depth",)).depth
    assert np.isclose(depth, expected, rtol=1e-4).mean() > 0.998  # A corner may snap otherwise.
    assert not depth[~card_mask(*viewport)].any()


@pytest.mark.parametrize("size", [(90, 30), (30, 90)])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_without_a_camera_the_whole_scene_is_framed(draw, scale, size):
    scene = scene_of((tr.shapes.cube(), unlit(), tr.scaling(scale) @ tr.translation((5, 6, 7))))
    shown = draw(scene, size=size, outputs=("depth",)).depth > 0
    assert shown[1:-1, 1:-1].sum() == shown.sum() > 300
