"""Users' shaders: their inputs, their uniforms, and wherever they may be defined."""

import math
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import tilerender as tr
from support import reference
from support.scenes import (
    GREEN,
    OUTPUTS,
    RED,
    assert_levels,
    assert_same_frame,
    card,
    card_mask,
    card_uvs,
    noise,
    pixel_camera,
    pixel_grid,
    scene_of,
    unit,
    unlit,
)
from tilerender import shader


def shaded(draw, fragment_shader=None, mesh=None, **options):
    material = unlit(fragment_shader=fragment_shader, **options)
    return draw(scene_of((mesh or card(), material)), pixel_camera(), outputs=OUTPUTS)


def test_a_diffuse_shader_draws_what_the_built_in_one_does(draw):
    materials = (
        tr.Material(),
        tr.Material(fragment_shader=lambda color, diffuse: color.rgb * diffuse),
    )
    frames = [draw(scene_of((tr.shapes.teapot(4), material))) for material in materials]
    assert_same_frame(*frames, ["color"])


def test_the_built_in_inputs(draw):
    def show(position, normal, view, eye, pixel, front, chosen):
        shown = shader.vec(pixel / 100, front)
        for index, value in enumerate((position / 20, normal, view, eye / 20)):
            shown = shader.select(chosen == index, value / 2 + 0.5, shown)
        return shown

    rays, eye = reference.rays(), np.array([1.0, 2, 5])
    wall = tr.rotation(90, (1, 0, 0)) @ tr.scaling(50)
    wanted = [
        np.add(value, 1) / 2 for value in ((eye + 5 * rays) / 20, (0, 0, 1), -unit(rays), eye / 20)
    ]
    wanted.append(np.stack([*pixel_grid(), np.full(rays.shape[:2], 100)], axis=-1) / 100)
    for index, expected in enumerate(wanted):
        material = tr.Material(fragment_shader=show, uniforms={"chosen": index})
        scene = scene_of((tr.shapes.plane(), material, wall))
        assert_levels(draw(scene, tr.PerspectiveCamera(pose=tr.translation(eye))).color, expected)


def test_attributes_and_varyings(draw):
    mesh = card(attributes={"heat": [0, 1, 1, 0], "pair": [(0, 9), (0, 9), (1, 9), (1, 9)]})
    frame = shaded(
        draw,
        lambda heat, pair, cold: (heat, pair.x, cold),
        mesh,
        vertex_shader=lambda heat: {"cold": 1 - heat},
    )
    u, v = card_uvs()
    assert_levels(frame.color, np.stack([u, v, 1 - u], axis=-1))


def test_a_vertex_shader_brings_a_mesh_into_view(draw):
    frame = shaded(
        draw,
        mesh=card(1000, 5, 20, 10),
        vertex_shader=lambda position, move: (move @ shader.vec(position, 1)).xyz,
        uniforms={"move": tr.translation((-990, 0, -2))},
    )
    assert np.array_equal(frame.depth, 3 * card_mask(10, 5, 20, 10))


def test_discard_drops_pixels_from_every_output(draw):
    def right_part(pixel):
        shader.discard(pixel.x < 30)
        return 1

    assert_same_frame(shaded(draw, right_part), shaded(draw, mesh=card(30, 0, 40)), OUTPUTS[:3])


RAMP = {"ramp": tr.Texture(noise(4, 4, 4), anisotropy=4), "steps": tr.Texture(noise(1, 4, 4))}


@pytest.mark.parametrize(
    "measure",
    [
        lambda diffuse, ramp: diffuse.g,
        lambda diffuse, ramp: shader.ddx(diffuse.r),
        lambda diffuse, ramp: shader.sample(ramp, diffuse.rg).a,
    ],
)
@pytest.mark.parametrize("ramp", RAMP.values())
def test_the_light_cannot_decide_which_pixels_exist(draw, measure, ramp):
    def discarding(diffuse, ramp):
        shader.discard(measure(diffuse, ramp) > 0.5)
        return 1

    def masked(diffuse, ramp):
        return 1, 1, 1, measure(diffuse, ramp)

    for function, alpha in (discarding, "opaque"), (discarding, "blend"), (masked, "mask"):
        with pytest.raises(tr.ShaderError, match="cannot depend on `diffuse`") as caught:
            shaded(draw, function, alpha=alpha, uniforms={"ramp": ramp})
        assert __file__ in str(caught.value)


def test_a_lit_shader_that_discards_casts_the_same_shadow_as_an_unlit_one(draw):
    def plain(uv):
        shader.discard(uv.x < 0.5)
        return 1

    def lit(uv, diffuse, steps):
        tone = shader.sample(steps, diffuse.rg).rgb
        return tone * plain(uv)

    scene = scene_of((tr.shapes.plane(), None, tr.scaling(4)), ambient_occlusion=True)
    scene.lights = [tr.DirectionalLight((1, -1, 0), shadows=True)]
    awning, frames = scene.add(tr.shapes.plane(), None, tr.translation((0, 0.5, 0))), []
    for function in plain, lit:
        awning.material = tr.Material(fragment_shader=function, uniforms=RAMP)
        frames.append(draw(scene, outputs=("color", "object_id")))
    floor = frames[0].object_id != awning.id
    assert_same_frame(*frames, ["object_id"])
    assert np.array_equal(frames[0].color[floor], frames[1].color[floor])


def test_a_blended_alpha_may_depend_on_the_light(draw):
    material = tr.Material(alpha="blend", fragment_shader=lambda diffuse: (1, 1, 1, diffuse.r))
    scene = scene_of((card(), material), lights=[], ambient=0.25, background=(0, 0, 0))
    assert_levels(draw(scene, pixel_camera()).color, (0.25, 0.25, 0.25))
    assert (draw(scene, pixel_camera(), outputs=("depth",)).depth > 0).all()


def test_a_texture_as_a_uniform(draw):
    image = noise(50, 70, 3)
    uniforms = {"picture": tr.Texture(image)}
    frame = shaded(draw, lambda uv, picture: shader.sample(picture, 1 - uv).bgr, uniforms=uniforms)
    assert np.array_equal(frame.color[..., :3], image[::-1, ::-1, ::-1])


def test_uniforms_change_without_the_shader_being_run_again(draw, capsys):
    def tinted(tint, level):
        print("traced")
        return tint * level

    material = unlit(fragment_shader=tinted, uniforms={"tint": RED, "level": 1})
    scene = scene_of((card(), material))
    draw(scene, pixel_camera())
    assert "traced" in capsys.readouterr().out
    for level in 0.2, 0, 1:
        material.uniforms.update(tint=GREEN, level=level)
        assert_levels(draw(scene, pixel_camera()).color, (0, level, 0))
    assert not capsys.readouterr().out


def test_a_shader_from_a_prompt_is_never_stale(draw):
    names = {}
    exec("LEVEL = [0.2]\ndef helper(): return LEVEL[0]\ndef paint(): return helper()", names)
    scene = scene_of((card(), unlit(fragment_shader=names["paint"])))
    edits = {"": 0.2, "LEVEL = [0.4]": 0.4, "LEVEL[0] = 0.6": 0.6, "def helper(): return 1": 1}
    for edit, level in edits.items():
        exec(edit, names)
        assert_levels(draw(scene, pixel_camera()).color, [level] * 3)


def test_closures_partials_methods_and_callable_objects(draw):
    class Painter:
        level = 0.2

        def __call__(self):
            return self.level

    painter = Painter()
    for paint in painter, painter.__call__, lambda: painter(), partial(Painter.__call__, painter):
        scene = scene_of((card(), unlit(fragment_shader=paint)))
        for Painter.level in 0.2, 0.6:
            assert_levels(draw(scene, pixel_camera()).color, [Painter.level] * 3)


SCRIPT = """
import tilerender as tr
scene = tr.Scene()
scene.add(tr.shapes.cube(), tr.Material(fragment_shader=lambda: {level}))
with tr.Renderer(32, 32, workers=2) as renderer:
    print(renderer.render(scene).color[16, 16, 0])
"""


def test_an_edited_script_is_not_served_from_the_cache(tmp_path):
    script = tmp_path / "script.py"
    for level in 0.2, 0.4:
        script.write_text(SCRIPT.format(level=level))
        os.utime(script, (0, 0))
        assert int(subprocess.check_output([sys.executable, script])) == level * 255


def branches(uv):
    if uv.x > 0.5:
        return RED
    return GREEN


def assigns(uv):
    uv.x = 1


def test_a_python_if_points_to_its_line_and_to_select(draw):
    with pytest.raises(tr.ShaderError) as caught:
        shaded(draw, branches)
    message = str(caught.value)
    assert f'"{__file__}", line {branches.__code__.co_firstlineno + 1}' in message
    assert "if uv.x > 0.5:" in message and "select(condition, a, b)" in message
    assert len(message.splitlines()) == 3
    assert_levels(shaded(draw).color, (1, 1, 1))


@pytest.mark.parametrize(
    ("stage", "function", "advice"),
    [
        ("fragment", lambda uv: max(uv.x, 0.5), r"maximum\(a, b\)"),
        ("fragment", lambda uv: uv.x > 0 and uv.y > 0, "& |"),
        ("fragment", lambda uv: math.sin(uv.x), "instead of math's"),
        ("fragment", lambda uv: math.floor(uv.x), "instead of math's"),
        ("fragment", lambda uv: round(uv.x, 1), "instead of math's"),
        ("fragment", lambda uv: sum(range(uv.x)), "fixed count"),
        ("fragment", lambda uv: np.sin(uv.x), "NumPy's functions do not work"),
        ("fragment", lambda uv: np.dot(uv, uv), "NumPy's functions do not work"),
        ("fragment", lambda uv: np.where(uv.x > 0, 1, 0), "NumPy's functions do not work"),
        ("fragment", lambda normals: normals, "did you mean `normal`"),
        ("fragment", lambda time: time, "add it to the material's uniforms"),
        ("fragment", lambda uv: uv.z, "2 components has no `z`"),
        ("fragment", lambda uv: uv.x.x, "one number, not a vector"),
        ("fragment", lambda color, normal: color * normal, "3 and 4 components"),
        ("fragment", lambda uv: shader.cross(uv, uv), "cross needs"),
        ("fragment", lambda uv: shader.select(uv.x, 0, 1), "expected a condition"),
        ("fragment", lambda uv: shader.sample(tr.Texture([[1]]), uv), "uniforms="),
        ("fragment", lambda uv: uv, "must return a colour"),
        ("fragment", lambda: None, "must return a colour"),
        ("fragment", lambda: "red", "not str"),
        ("fragment", lambda: 1 / 0, "ZeroDivisionError"),
        ("fragment", assigns, "cannot be changed"),
        ("vertex", lambda: None, "must return a position"),
        ("vertex", lambda uv: uv, "`position` must have 3 components"),
        ("vertex", lambda: shader.discard(), "only in a fragment shader"),
    ],
)
def test_a_mistake_says_where_it_is_and_what_to_do(draw, stage, function, advice):
    with pytest.raises(tr.ShaderError, match=advice) as caught:
        shaded(draw, **{f"{stage}_shader": function})
    assert __file__ in str(caught.value)


def test_shader_functions_say_that_they_need_a_shader():
    with pytest.raises(tr.ShaderError, match="only inside a shader"):
        shader.sin(1.0)


@pytest.mark.parametrize("value", ["red", np.zeros((2, 2, 2)), []])
def test_a_bad_uniform_is_named(draw, value):
    with pytest.raises((TypeError, ValueError), match=r"uniforms\['tint'\]"):
        shaded(draw, lambda tint: tint, uniforms={"tint": value})
