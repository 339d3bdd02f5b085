"""A vertex shader that sends ripples over a grid. Changing `time` compiles nothing."""

import numpy as np
from PIL import Image

import tilerender as tr
from tilerender import shader

HEIGHT, WAVENUMBER = 0.04, 16


def ripple(position, time):
    phase = shader.length(position.xz) * WAVENUMBER - time
    slope = shader.normalize(position.xz) * HEIGHT * WAVENUMBER * shader.cos(phase)
    return {
        "position": position + shader.vec(0, HEIGHT * shader.sin(phase), 0),
        "normal": (-slope.x, 1, -slope.y),
    }


def grid(side):
    x, z = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    faces = np.add(corners, [0, side, side + 1, 0, side + 1, 1]).reshape(-1, 3)
    return tr.Mesh(np.stack([x, 0 * x, z], axis=-1).reshape(-1, 3), faces)


water = tr.Material(color=(0.2, 0.5, 0.9), specular=0.6, vertex_shader=ripple)
scene = tr.Scene()
scene.add(grid(120), water)
camera = tr.PerspectiveCamera(pose=tr.look_at(eye=(0, 1.7, 2.3), target=(0, -0.2, 0)))

pictures = []
with tr.Renderer(480, 320, samples=4) as renderer:
    for time in np.linspace(0, 2 * np.pi, 20, endpoint=False):
        water.uniforms["time"] = time
        pictures.append(Image.fromarray(renderer.render(scene, camera).color).convert("RGB"))
pictures[0].save("wave.gif", save_all=True, append_images=pictures[1:], duration=50, loop=0)
