"""Finds the nearest opaque triangle at each sample of a tile. Nothing is shaded yet."""

from ..simd.jit import inlined, kernel
from ..simd.lanes import bits, count_bits, lowest_bit, select
from ..simd.records import WIDTH
from .depth import passes_depth
from .layout import OPAQUE
from .setup import set_up
from .walk import Edges, Triangle, covers_sample, nearness_at, nearness_of_sample, triangle_at, walk
from .workspace import Workspace


@inlined
def _keep_nearest(
    space: Workspace, triangle: Triangle, column: int, row: int, edges: Edges, whole: bool
) -> int:
    at_center = nearness_at(triangle, space.block_x[column], space.block_y[row])
    depth, ids, count = triangle.depth, triangle.ids, 0
    for sample in range(triangle.samples):
        at = (row * triangle.stride + column) * triangle.samples + sample
        covered = covers_sample(triangle, edges, whole, sample)
        z, held = nearness_of_sample(triangle, at_center, sample), depth[at]
        passed = passes_depth(space, triangle.id, covered, z, held, at)
        depth[at] = select(passed, z, held)
        ids[at] = select(passed, triangle.id, ids[at])
        count += count_bits(bits(covered))
    return count


@inlined
def _rasterize(space: Workspace, samples: int) -> None:
    for index in range(space.item_count):
        item = space.items[index]
        if item.entry[0].kind == OPAQUE:
            lanes = set_up(space, item, samples)
            space.triangles += count_bits(lanes)
            while lanes:
                triangle = triangle_at(space, WIDTH * index + lowest_bit(lanes), samples)
                walk(space, triangle, _keep_nearest, True)
                lanes &= lanes - 1


@kernel
def rasterize_1x(space: Workspace) -> None:
    _rasterize(space, 1)


@kernel
def rasterize_4x(space: Workspace) -> None:
    _rasterize(space, 4)
