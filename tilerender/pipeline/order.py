"""Lists the triangles of a tile that cannot wait for deferred shading, in drawing order.

Solid ones come first, as submitted. Blended ones follow from far to near: by their node's
centre, and within a node by their own. No key depends on the tiling.
"""

import math

from ..simd.jit import inlined
from ..simd.lanes import lane_of, lowest_bit
from ..simd.records import WIDTH, Span
from .depth import rank_of
from .setup import place_item
from .workspace import Ranked, Workspace


@inlined
def list_triangles(space: Workspace, kind: int) -> int:
    count = 0
    for index in range(space.item_count):
        item = space.items[index]
        lanes, blends = item.entry[0].lanes, item.model.blends
        if item.entry[0].kind != kind:
            continue
        z = place_item(space, item).z if blends else space.corners[0].z
        nearness = z[0] + z[1] + z[2]
        while lanes:
            lane, ranked = lowest_bit(lanes), space.ranked[count]
            ranked.id = WIDTH * index + lane
            ranked.node_nearness = -item.draw.depth if blends else -math.inf
            ranked.nearness = lane_of(nearness, lane) if blends else 0.0
            ranked.rank = rank_of(space, ranked.id)
            lanes, count = lanes & lanes - 1, count + 1
    return count


@inlined
def _comes_before(a: Ranked, b: Ranked) -> bool:
    if a.node_nearness != b.node_nearness:
        return a.node_nearness < b.node_nearness
    return a.nearness < b.nearness if a.nearness != b.nearness else a.rank < b.rank


@inlined
def _swap(a: Ranked, b: Ranked) -> None:
    a.node_nearness, b.node_nearness = b.node_nearness, a.node_nearness
    a.nearness, b.nearness = b.nearness, a.nearness
    a.rank, b.rank = b.rank, a.rank
    a.id, b.id = b.id, a.id


@inlined
def _sift_down(heap: Span[Ranked], parent: int, count: int) -> None:
    while 2 * parent + 1 < count:
        child = 2 * parent + 1
        if child + 1 < count and _comes_before(heap[child], heap[child + 1]):
            child += 1
        if not _comes_before(heap[parent], heap[child]):
            return
        _swap(heap[parent], heap[child])
        parent = child


@inlined
def sort_triangles(ranked: Span[Ranked], count: int) -> None:
    """Heapsort, which needs no memory besides."""
    for parent in range(count // 2 - 1, -1, -1):
        _sift_down(ranked, parent, count)
    for last in range(count - 1, 0, -1):
        _swap(ranked[0], ranked[last])
        _sift_down(ranked, 0, last)
