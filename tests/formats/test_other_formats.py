"""OFF, COLLADA and 3MF."""

import numpy as np
import pytest
from formats import samples
from formats.samples import CUBE, CUBE_QUADS, L_SHAPE, collada, fingerprint, off, threemf

from tilerender import ModelError
from tilerender.formats.summary import summarize

OFF = off(CUBE, CUBE_QUADS)


def test_off_counts_joined_to_the_keyword(opened):
    joined = "# a note\n" + OFF.replace("OFF\n", "OFF")
    assert fingerprint(opened("a.off", joined)) == fingerprint(opened("a.off", OFF))


@pytest.mark.parametrize(
    "content",
    [
        "COFF\n3 1 0\n0 0 0 255 0 0 255\n1 0 0 255 0 0 255\n0 1 0 255 0 0 255\n3 0 1 2\n",
        "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2 1.0 0.0 0.0\n",
    ],
)
def test_off_colours(opened, content):
    assert opened("a.off", content).nodes[0].mesh.colors[:, :3].tolist() == [[1, 0, 0]] * 3


@pytest.mark.parametrize("start", range(6))
def test_collada_concave_polygon_material_and_instances(opened, start):
    scene = opened("a.dae", collada(np.roll(L_SHAPE, start, axis=0)))
    first, second = scene.nodes
    assert summarize(scene)["area"] == 6
    assert first.mesh is second.mesh
    assert (second.name, second.material.color) == ("second", (1, 0, 0, 1))


def test_collada_up_axis(opened):
    assert opened("a.dae", collada(L_SHAPE, "Z_UP")).bounds.tolist() == [[0, 0, -2], [2, 5, 0]]


def test_3mf_components_are_instances(opened):
    scene = opened("a.3mf", threemf())
    first, second = scene.nodes
    assert first.mesh is second.mesh
    assert samples.is_flat(first.mesh)
    assert scene.bounds.tolist() == [[0, 0, 0], [6, 1, 1]]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.off", OFF[:-20], "truncated"),
        ("a.off", OFF[:-3], "line 16.*fewer indices"),
        ("a.off", OFF.replace("4 0 1 3 2", "4 0 1 3 8"), "line 11: index 8 is out of range"),
        ("a.dae", collada(L_SHAPE)[:-200], "truncated"),
        ("a.dae", collada(L_SHAPE).replace("4 5\n</p>", "4 6</p>"), "mesh cannot be read"),
        ("a.dae", collada(L_SHAPE).replace("4 5\n</p>", "4 -1</p>"), "out of range"),
        ("a.3mf", threemf()[:-50], "truncated"),
        ("a.3mf", threemf([(0, 1, 8)]), "out of range"),
        ("a.3mf", threemf(component=2), "cycle"),
    ],
    ids=range(9),
)
def test_errors(opened, name, content, cause):
    with pytest.raises(ModelError, match=cause):
        opened(name, content)
