"""A procedural pattern: polka dots, whose edges are smoothed over one pixel at any distance."""

import tilerender as tr
from tilerender import shader


def dots(uv, diffuse, count, paper, ink):
    distance = shader.length(shader.fract(uv * count) - 0.5)
    pixel = abs(shader.ddx(distance)) + abs(shader.ddy(distance))
    outside = shader.clamp((distance - 0.3) / pixel + 0.5)
    return shader.mix(ink, paper, outside) * diffuse


uniforms = {"count": (24, 12), "paper": (0.85, 0.15, 0.15), "ink": (1, 1, 0.9)}
scene = tr.Scene()
scene.add(tr.shapes.sphere(), tr.Material(fragment_shader=dots, uniforms=uniforms))
tr.render(scene, samples=4).save("pattern.png")
