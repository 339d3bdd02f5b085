"""Cel shading: light in a few bands, and an ink line where the surface turns away."""

import tilerender as tr
from tilerender import shader


def toon(color, diffuse, normal, view, bands):
    light = shader.ceil(diffuse * bands) / bands
    outline = shader.dot(normal, view) < 0.25
    return shader.select(outline, 0.05, color.rgb * light)


scene = tr.Scene(background=(1, 1, 1))
material = tr.Material(color=(1.0, 0.55, 0.2), fragment_shader=toon, uniforms={"bands": 4})
scene.add(tr.shapes.teapot(20), material)
tr.render(scene, samples=4).save("toon.png")
