"""The benchmark suite. Every scene is generated, and the same on every run."""

from collections.abc import Callable
from dataclasses import replace

from .. import shapes
from ..scene.material import Material
from ..scene.scene import Scene
from .workload import FULL_HD, Size, Workload, orbit

_CLAY = Material(color=(0.8, 0.6, 0.4), specular=0.5, cull="back")


def teapot(detail: int = 10) -> Workload:
    """The lit teapot, of 64 x detail^2 triangles."""
    scene = Scene()
    scene.add(shapes.teapot(detail), _CLAY)
    return Workload("teapot", scene, orbit(1.9, 0.8))


SUITE: dict[str, Callable[[], Workload]] = {
    "teapot": teapot,
    "teapot-100k": lambda: teapot(40),
    "teapot-1m": lambda: teapot(125),
}


def build(name: str, size: Size = FULL_HD) -> Workload:
    """Return the suite's workload of this name."""
    if name not in SUITE:
        raise ValueError(f"there is no scene {name!r}; choose from {', '.join(SUITE)}")
    return replace(SUITE[name](), name=name, size=size)
