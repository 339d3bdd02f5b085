"""Any features work together. TILERENDER_MEDLEYS=200 tries that many scenes."""

import os

import pytest

import tilerender as tr
from support.medley import Medley
from support.scenes import OUTPUTS, assert_same_frame
from tilerender.lab.warm import wait_for_workers

SIZE = 150, 110


@pytest.fixture(scope="module")
def crewed():
    renderers = {n: tr.Renderer(*SIZE, workers=2, tile_size=16, samples=n) for n in (1, 4)}
    for renderer in renderers.values():
        wait_for_workers(renderer)
    yield renderers
    for renderer in renderers.values():
        renderer.close()


@pytest.mark.parametrize("seed", range(int(os.environ.get("TILERENDER_MEDLEYS", "6"))))
def test_an_output_depends_on_no_other_and_on_no_earlier_frame(crewed, draw, seed):
    medley = Medley(seed)
    scene, camera, samples = medley.scene(), medley.camera(), medley.pick(1, 4)
    renderer = crewed[samples]
    assert renderer.visible(scene, camera, [[(-9, -9, -9), (9, 9, 9)]]).all()
    alone = {name: renderer.render(scene, camera, outputs=(name,)) for name in ("depth", "color")}
    whole = draw(scene, camera, size=SIZE, samples=samples, tile_size=128, outputs=OUTPUTS)
    for name, frame in alone.items():
        assert_same_frame(frame, whole, [name])
    assert_same_frame(renderer.render(scene, camera, outputs=OUTPUTS), whole)
    assert_same_frame(crewed[1].render(scene, camera, outputs=OUTPUTS), whole, OUTPUTS[1:])
