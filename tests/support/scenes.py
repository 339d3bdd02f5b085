"""Small scenes whose pictures can be worked out by hand."""

import numpy as np

import tilerender as tr

SIZE = WIDTH, HEIGHT = 70, 50  # No multiple of any tile or block.
OUTPUTS = ("color", "depth", "object_id", "face_id", "normal", "barycentric")
RED, GREEN, BLUE, BLACK, WHITE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0), (1, 1, 1)


def unlit(color=WHITE, **options):
    return tr.Material(color=color, shading="unlit", **options)


def scene_of(*nodes, background=BLACK, **options):
    """Each node is a mesh, or a tuple of arguments for `Scene.add`."""
    scene = tr.Scene(background=background, **options)
    for node in nodes:
        scene.add(*node) if isinstance(node, tuple) else scene.add(node, unlit())
    return scene


def soup(triangles, **attributes):
    """Return a mesh of triangles, (n, 3, 3), that share no vertices."""
    vertices = np.reshape(triangles, (-1, 3))
    return tr.Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3), **attributes)


def quad(corners, **attributes):
    """The corners go counter-clockwise from the one where uv is (0, 0)."""
    attributes = {"uvs": [(0, 0), (1, 0), (1, 1), (0, 1)], **attributes}
    return tr.Mesh(corners, [(0, 1, 2), (0, 2, 3)], **attributes)


def pixel_camera(size=SIZE):
    """Return a camera for which `at_pixels` holds, with no rounding."""
    width, height = size
    pose = tr.translation(((width - 1) / 2, -(height - 1) / 2, 0))
    return tr.OrthographicCamera(height, pose=pose)


def at_pixels(points, depth=1.0):
    """Return the world positions of (column, row) pairs; whole numbers are pixel centres."""
    column, row = np.moveaxis(np.asarray(points, float), -1, 0)
    return np.stack(np.broadcast_arrays(column, -row, -np.asarray(depth, float)), axis=-1)


def card(left=0, top=0, width=WIDTH, height=HEIGHT, depth=1.0, **attributes):
    """Return a rectangle that faces `pixel_camera` and covers exactly these pixels."""
    corners = np.array([(0, height), (width, height), (width, 0), (0, 0)])
    return quad(at_pixels(np.add(corners, (left - 0.5, top - 0.5)), depth), **attributes)


def card_mask(left, top, width, height, size=SIZE):
    columns, rows = pixel_grid(size)
    return (left <= columns) & (columns < left + width) & (top <= rows) & (rows < top + height)


def pixel_grid(size=SIZE):
    """Return every pixel's column and row."""
    return np.meshgrid(np.arange(size[0]), np.arange(size[1]))


def card_uvs(size=SIZE):
    """Return u and v at every pixel of a card that fills the frame."""
    columns, rows = pixel_grid(size)
    return (columns + 0.5) / size[0], 1 - (rows + 0.5) / size[1]


def unit(vectors):
    return np.asarray(vectors) / np.linalg.norm(vectors, axis=-1, keepdims=True)


def dot(a, b):
    """Keeps the last axis, so that the result can multiply colours."""
    return np.sum(np.multiply(a, b), axis=-1, keepdims=True)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def assert_levels(pixels, expected, within=1.0):
    """Compare uint8 pixels with colours from 0 to 1, in as many channels as those have."""
    levels = 255 * np.clip(expected, 0, 1)
    assert pixels.size
    assert np.abs(pixels[..., : levels.shape[-1]] - levels).max() <= within


def assert_same_frame(frame, expected, outputs=OUTPUTS):
    for name in outputs:
        assert getattr(frame, name).tobytes() == getattr(expected, name).tobytes(), name
