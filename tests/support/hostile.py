"""Seeded scenes that use every feature, filled with numbers that no sane program would pass."""

import contextlib

import numpy as np

import tilerender as tr
from tilerender import shader

_TINY = 0.0, 5e-324, 1e-300, 1e-45, 1e-38, 1e-20, 1e-7
_HUGE = 2.0**15, 2.0**23, 2.0**31, 2.0**63, 1e19, 1e30, 3.4e38, 1e39, 1e150, 1e300, 1.7e308
FINITE = np.array([*_TINY, 1.0, *_HUGE])
NUMBERS = np.array([np.nan, np.inf, *FINITE])


def spoiled(rng, values, share, numbers=NUMBERS):
    """Return the values with about `share` of them replaced."""
    values = np.asarray(values, float)
    hostile = rng.choice(numbers, values.shape) * rng.choice([-1, 1], values.shape)
    return np.where(rng.random(values.shape) < share, hostile, values)


def mesh(rng, corners=3):
    count, share = rng.choice([3, 20, 300]), rng.choice([0, 0.02, 0.3, 1])

    def values(width):
        return spoiled(rng, rng.normal(size=(count, width)), rng.choice([0, share]))

    with np.errstate(over="ignore"):
        vertices = spoiled(rng, rng.normal(size=(count, 3)), share).astype(rng.choice(["f4", "f8"]))
    faces = rng.integers(count, size=(rng.choice([1, 17, 300]), corners)) if corners > 1 else None
    normals = values(3) if corners < 3 or rng.random() < 0.5 else None
    return tr.Mesh(vertices, faces, normals=normals, uvs=values(2), colors=values(4))


def transform(rng, numbers=NUMBERS):
    matrix = tr.rotation(rng.uniform(0, 360), rng.normal(size=3))
    matrix[:3] = spoiled(rng, matrix[:3], rng.choice([0, 0, 0.1, 0.5]), numbers)
    if rng.random() < 0.15:
        matrix[:3, rng.integers(3)] = 0
    return matrix


def _size(rng, usual):
    return abs(float(spoiled(rng, usual, 0.2, FINITE)))


def _point(rng):
    return spoiled(rng, rng.normal(size=3) * 3, 0.1, FINITE)


def _first_accepted(make):
    while True:
        with contextlib.suppress(ValueError), np.errstate(all="ignore"):
            return make()


def camera(rng):
    def make():
        pose = tr.look_at(_point(rng), (0, 0, 0)) if rng.random() < 0.8 else transform(rng, FINITE)
        far = np.inf if rng.random() < 0.3 else _size(rng, 100)
        common = {"near": _size(rng, 0.1), "far": far, "pose": pose}
        kind = rng.integers(3)
        if kind == 0:
            return tr.PerspectiveCamera(fov_y=_size(rng, rng.choice([60, 179.9999])), **common)
        if kind == 1:
            return tr.OrthographicCamera(_size(rng, 4), **common)
        return tr.IntrinsicsCamera(_size(rng, 40), _size(rng, 40), *_point(rng)[:2], **common)

    return _first_accepted(make)


def lights(rng):
    def make():
        glow = {"color": np.abs(_point(rng)), "intensity": _size(rng, 1)}
        local = {"falloff": True, "range": min(_size(rng, 10), 1e308), **glow}
        angles = dict(zip(("inner_angle", "outer_angle"), rng.choice([0, 30, 90], 2), strict=True))
        return [
            tr.DirectionalLight(_point(rng), shadows=True, **glow),
            tr.SpotLight(_point(rng), _point(rng), shadows=True, **angles, **local),
            tr.PointLight(_point(rng), **local),
        ]

    return _first_accepted(make)


def _pushed(position, normal, amount):
    return position + normal * amount


def _looked_up(uv, image, amount):
    return shader.sample(image, uv * amount)


def _texture(rng, **options):
    image = rng.integers(256, size=(*rng.choice([1, 5, 32], 2), 4), dtype=np.uint8)
    return tr.Texture(image, uv_transform=spoiled(rng, np.eye(3), 0.05), **options)


def models(rng):
    """Only numbers vary, so that each of these is compiled once."""
    mirrored, clamped = {"wrap": "mirror", "anisotropy": 8}, {"wrap": "clamp", "filter": "bilinear"}
    uniforms = {"amount": float(spoiled(rng, 0.5, 0.3)), "image": _texture(rng)}
    shiny = {"specular": _size(rng, 1) or 1, "shininess": _size(rng, 32)}
    bumpy = {"normal_map": _texture(rng, **clamped), "normal_scale": _size(rng, 1)}
    triangles = [
        tr.Material(texture=_texture(rng, **mirrored), cull="back", **shiny),
        tr.Material(shading="pbr", texture=_texture(rng), roughness=rng.choice([0, 1]), **bumpy),
        tr.Material(shading="flat", alpha="mask", texture=_texture(rng, filter="nearest")),
        tr.Material(shading="gouraud", alpha="blend", perspective_correct=False),
        tr.Material(shading="unlit", wireframe=True, depth_test=False),
        tr.Material(vertex_shader=_pushed, fragment_shader=_looked_up, uniforms=uniforms),
    ]
    dots = tr.Material(shading="unlit", point_size=rng.choice([1e-30, 1, 128]))
    return [(3, material) for material in triangles] + [(2, dots), (1, dots)]


def scene(rng):
    made = tr.Scene(lights=lights(rng), ambient_occlusion=True)
    made.ambient, made.environment = _size(rng, 0.1), _size(rng, 1) or 1
    for corners, material in models(rng):
        if rng.random() < 0.6:
            made.add(mesh(rng, corners), material, transform(rng))
    return made
