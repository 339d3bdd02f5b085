"""Decides whether two renderers drew the same picture."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..scene.checks import Array
from ..scene.material import MAPS
from ..scene.scene import Scene


class Tolerance(NamedTuple):
    """Fewer than `share` of the pixels may have a channel more than `levels` (of 255) off."""

    levels: int
    share: float


UNTEXTURED = Tolerance(2, 0.0005)
# Where a triangle misses a pixel's centre, llvmpipe shades it there all the same, and we shade a
# thin one at a sample that it covers. That changes some edges' colours a little, but no coverage.
MULTISAMPLED = Tolerance(12, 0.0005)
# OpenGL leaves the precision of filter weights, and the choice of a mip level, to the renderer.
BY_FILTER = {
    "nearest": Tolerance(4, 0.005),
    "bilinear": Tolerance(4, 0.005),
    "trilinear": Tolerance(12, 0.005),
}


@dataclass(frozen=True)
class Agreement:
    """A tolerance, and the share of the pixels that were further off than its levels."""

    levels: int
    allowed_share: float
    share: float

    @property
    def holds(self) -> bool:
        return self.share < self.allowed_share


def tolerance_for(scene: Scene, samples: int = 1) -> Tolerance:
    """Return the widest tolerance that the scene's textures and the sampling call for."""
    textures = (getattr(node.material, name) for node in scene.nodes for name in MAPS)
    wanted = [BY_FILTER[texture.filter] for texture in textures if texture]
    wanted.append(UNTEXTURED if samples == 1 else MULTISAMPLED)
    return Tolerance(max(each.levels for each in wanted), max(each.share for each in wanted))


def compare(ours: Array, theirs: Array, tolerance: Tolerance) -> Agreement:
    """Compare two uint8 RGBA pictures."""
    off = np.maximum(ours, theirs) - np.minimum(ours, theirs) > tolerance.levels
    return Agreement(*tolerance, share=float(off.any(axis=2).mean()))
