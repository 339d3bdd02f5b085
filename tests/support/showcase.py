"""One scene with every feature in it."""

import numpy as np

import tilerender as tr
from tilerender import shader

from .scenes import noise, scene_of, soup, unlit


def ripple(position, normal, amount):
    return position + normal * (amount * shader.sin(12 * position.y))


def stripes(uv, diffuse):
    shader.discard(shader.fract(6 * uv.y) < 0.3)
    return diffuse * shader.vec(uv, 1)


def showcase():
    """Return the scene and a camera that stands in it. Nodes have names."""
    random, ball, cube = np.random.default_rng(1), tr.shapes.sphere(10), tr.shapes.cube()
    picture = tr.Texture(noise(24, 40, 4), anisotropy=4)
    maps = dict.fromkeys(("texture", "normal_map", "roughness_map", "occlusion_map"), picture)
    shaders = {"vertex_shader": ripple, "fragment_shader": stripes, "uniforms": {"amount": 0.1}}
    shards = soup(random.normal(0, 0.7, (40, 3, 3)), colors=random.random((120, 4)))
    cloud = random.normal(0, 0.8, (120, 3))
    nodes = {
        "teapot": (tr.shapes.teapot(6), tr.Material(specular=0.6, cull="back"), (0, 0, 0)),
        "cube": (cube, tr.Material(color=(1, 0.4, 0.2), shading="flat"), (-1.6, 0, 0)),
        "coincident": (cube, tr.Material(color=(0.2, 0.4, 1), shading="flat"), (-1.6, 0, 0)),
        "metal": (ball, tr.Material(shading="pbr", metallic=0.7, **maps), (1.9, 0.4, -1)),
        "custom": (ball, tr.Material(**shaders), (-1, 0.8, -2)),
        "masked": (cube, unlit(texture=picture, alpha="mask"), (1.2, 0, 1)),
        "shards": (shards, unlit(alpha="blend"), (0, 0.5, 1)),
        "coincident shards": (shards, unlit((0, 1, 0, 0.5)), (0, 0.5, 1)),
        "wire": (ball, unlit((0, 1, 1), wireframe=True), (1, 1, -3)),
        "lines": (tr.Mesh(cloud, np.arange(30).reshape(-1, 2)), unlit((1, 1, 0)), (-2, 0, 1)),
        "points": (tr.Mesh(cloud), unlit((1, 0, 1), point_size=3), (2, 0, 1)),
        "overlay": (cube, unlit((0, 0.5, 0), depth_test=False), (3, 2.5, -4)),
    }
    lights = [
        tr.DirectionalLight((1, -2, -1), intensity=0.6, shadows=True),
        tr.SpotLight((2, 4, 2), (-1, -2, -1), color=(1, 0.8, 0.5), shadows=True),
        tr.PointLight((-2, 1, 2), intensity=0.3),
    ]
    scene = scene_of(background=(0.2, 0.3, 0.4, 0.5), lights=lights, ambient_occlusion=True)
    floor = tr.translation((0, -0.5, 0)) @ tr.scaling(12)  # It reaches behind the camera.
    scene.add(tr.shapes.plane(), tr.Material(texture=picture), floor, name="floor")
    for name, (mesh, material, place) in nodes.items():
        scene.add(mesh, material, tr.translation(place), name=name)
    return scene, tr.PerspectiveCamera(fov_y=55, pose=tr.look_at((0.5, 1.5, 4), (0, 0.2, 0)))
