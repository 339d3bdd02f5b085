"""Walks one triangle over a tile, and hands each 4x4 block that it may cover to a visitor.

A small triangle's edge functions are stepped over its bounding box. A large one is first tested
a patch at a time, one block to a lane, which rejects and accepts whole blocks.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..simd.jit import inlined
from ..simd.lanes import (
    bits,
    count_bits,
    iota,
    lowest_bit,
    maximum,
    multiply_add,
    select,
    splat,
    to_float,
)
from ..simd.records import WIDTH, Floats, Ints, Mask, Span
from .layout import BLOCK, ONE, PATCH, SAMPLE_X, SAMPLE_Y
from .setup import sample_slack
from .workspace import Setup, Workspace

_MOST_STEPPED_BLOCKS = 36
_PATCHES_AT_ONCE = 4  # Their blocks are the bits of one word.

Edges = tuple[Ints, Ints, Ints]


class Triangle(NamedTuple):
    """One triangle in a tile. It holds copies of all that inner loops read, in registers."""

    id: int
    samples: int
    setup: Setup  # Its lane only.
    z_per_column: float
    z_per_row: float
    z_at_origin: float
    origin_x: float
    origin_y: float
    depth: Span[Floats]
    ids: Span[Ints]
    stride: int


# Takes (workspace, triangle, column, row, edge values, whether the block is wholly covered), and
# returns how many samples it covered.
Visitor = Callable[[Workspace, Triangle, int, int, Edges, bool], int]


@inlined
def triangle_at(space: Workspace, id: int, samples: int) -> Triangle:
    setup = space.setup[0][id & (WIDTH - 1)]
    plane = setup.z_per_column, setup.z_per_row, setup.z_at_origin, setup.origin_x, setup.origin_y
    return Triangle(id, samples, setup, *plane, space.depth, space.ids, space.stride)


@inlined
def nearness_at(triangle: Triangle, x: Floats, y: Floats) -> Floats:
    """Every use goes through this, and it never falls as x or y moves up the slope."""
    in_row = multiply_add(y - triangle.origin_y, triangle.z_per_row, triangle.z_at_origin)
    return multiply_add(x - triangle.origin_x, triangle.z_per_column, in_row)


@inlined
def nearness_of_sample(triangle: Triangle, at_center: Floats, sample: int) -> Floats:
    if triangle.samples == 1:
        return at_center
    across = splat(triangle.z_per_column) * (SAMPLE_X[sample] / ONE)
    return at_center + (across + splat(triangle.z_per_row) * (SAMPLE_Y[sample] / ONE))


@inlined
def covers_sample(triangle: Triangle, edges: Edges, whole: bool, sample: int) -> Mask:
    a, b, c = edges
    if triangle.samples > 1:
        offsets = triangle.setup.per_sample
        a, b, c = a + offsets[3 * sample], b + offsets[3 * sample + 1], c + offsets[3 * sample + 2]
    return ((a | b | c) >= 0) | whole


@inlined
def _grid(setup: Setup, edge: int, column: int, row: int, step: int) -> Ints:
    """Return an edge's function at a 4x4 grid of pixels, `step` apart, from a block's corner."""
    x, y = (iota() & 3) * step + BLOCK * column, (iota() >> 2) * step + BLOCK * row
    return x * setup.per_column[edge] + y * setup.per_row[edge] + setup.at_corner[edge]


@inlined
def _grids(setup: Setup, column: int, row: int, step: int) -> Edges:
    return (
        _grid(setup, 0, column, row, step),
        _grid(setup, 1, column, row, step),
        _grid(setup, 2, column, row, step),
    )


@inlined
def _steps(slopes: Span[Ints], pixels: int) -> Edges:
    return splat(slopes[0] * pixels), splat(slopes[1] * pixels), splat(slopes[2] * pixels)


@inlined
def _add(a: Edges, b: Edges) -> Edges:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def _step_over_box(space: Workspace, triangle: Triangle, visit: Visitor) -> int:
    setup, covered = triangle.setup, 0
    left, right, bottom = setup.left, setup.right, setup.bottom
    across, down = _steps(setup.per_column, BLOCK), _steps(setup.per_row, BLOCK)
    row_start = _grids(setup, left, setup.top, 1)
    for row in range(setup.top, bottom + 1):
        edges = row_start
        for column in range(left, right + 1):
            covered += visit(space, triangle, column, row, edges, False)
            edges = _add(edges, across)
        row_start = _add(row_start, down)
    return covered


@inlined
def _extreme(setup: Setup, edge: int, samples: int, sign: int) -> Ints:
    """Return how far an edge's function can rise (sign 1) or fall (-1) from a block's corner."""
    across, down = splat(setup.per_column[edge] * sign), splat(setup.per_row[edge] * sign)
    inside_block = (maximum(across, 0) + maximum(down, 0)) * (BLOCK - 1)
    return (inside_block + sample_slack(across, down, samples)) * sign


@inlined
def _extremes(setup: Setup, samples: int, sign: int) -> Edges:
    return (
        _extreme(setup, 0, samples, sign),
        _extreme(setup, 1, samples, sign),
        _extreme(setup, 2, samples, sign),
    )


@inlined
def _all_inside(edges: Edges) -> Mask:
    return (edges[0] | edges[1] | edges[2]) >= 0


@inlined
def _block_nearness(triangle: Triangle, x: Floats, y: Floats, sign: float) -> Floats:
    """Bound the nearness in blocks with corners (x, y): from above for sign 1, else below."""
    across, down = splat(triangle.z_per_column), splat(triangle.z_per_row)
    x += select(across * sign > 0, BLOCK - 1.0, 0.0)
    y += select(down * sign > 0, BLOCK - 1.0, 0.0)
    slack = (abs(across) + abs(down)) * (sign / 2 if triangle.samples > 1 else 0.0)
    return nearness_at(triangle, x, y) + slack


@inlined
def _unhidden(space: Workspace, triangle: Triangle, column: int, row: int, whole: Mask) -> Mask:
    """Find the blocks of a patch where the triangle may show; and let it hide what comes later."""
    x = to_float((iota() & 3) * BLOCK + (space.left + BLOCK * column))
    y = to_float((iota() >> 2) * BLOCK + (space.top + BLOCK * row))
    patch = (row >> 2) * (triangle.stride >> 2) + (column >> 2)
    horizon = space.horizon[patch]
    farthest = select(whole, _block_nearness(triangle, x, y, -1.0), -math.inf)
    space.horizon[patch] = maximum(farthest, horizon)
    return _block_nearness(triangle, x, y, 1.0) >= horizon


@inlined
def _visit_blocks(
    space: Workspace,
    triangle: Triangle,
    visit: Visitor,
    at: tuple[int, int],
    blocks: int,
    whole: bool,
) -> int:
    """Visit the blocks that are set in a word, which stands for four patches side by side."""
    setup, corners, covered = triangle.setup, space.patch_edges, 0
    inside_block = _add(_grids(setup, 0, 0, 1), _steps(setup.at_corner, -1))
    while blocks:
        bit = lowest_bit(blocks)
        blocks &= blocks - 1
        column, row = at[0] + (bit >> 4) * BLOCK + (bit & 3), at[1] + (bit >> 2 & 3)
        patch, lane = bit >> 4, bit & (WIDTH - 1)
        corner = corners[patch, lane], corners[4 + patch, lane], corners[8 + patch, lane]
        covered += visit(space, triangle, column, row, _add(inside_block, corner), whole)
    return covered


@inlined
def _walk_patches(space: Workspace, triangle: Triangle, visit: Visitor, hides: bool) -> int:
    setup, tally, covered = triangle.setup, space.tally, 0
    left, right, top, bottom = setup.left, setup.right, setup.top, setup.bottom
    rise, fall = _extremes(setup, triangle.samples, 1), _extremes(setup, triangle.samples, -1)
    across = _steps(setup.per_column, PATCH)
    for row in range(top & -BLOCK, bottom + 1, BLOCK):
        rows = (iota() >> 2) + row
        for first in range(left & -BLOCK, right + 1, BLOCK * _PATCHES_AT_ONCE):
            edges, touched, accepted = _grids(setup, first, row, BLOCK), 0, 0
            for patch in range(min((right - first >> 2) + 1, _PATCHES_AT_ONCE)):
                column = first + BLOCK * patch
                columns = (iota() & 3) + column
                in_box = (columns >= left) & (columns <= right) & (rows >= top) & (rows <= bottom)
                some, whole = _all_inside(_add(edges, rise)), _all_inside(_add(edges, fall))
                if hides:
                    some &= _unhidden(space, triangle, column, row, whole)
                touched |= bits(some & in_box) << WIDTH * patch
                accepted |= bits(whole) << WIDTH * patch
                for edge in range(3):
                    space.patch_edges[4 * edge + patch] = edges[edge]
                edges = _add(edges, across)
            covered += _visit_blocks(space, triangle, visit, (first, row), touched & accepted, True)
            covered += _visit_blocks(
                space, triangle, visit, (first, row), touched & ~accepted, False
            )
            tally.blocks_accepted += count_bits(touched & accepted)
            tally.blocks_tested += count_bits(touched & ~accepted)
            tally.blocks_rejected -= count_bits(touched)
    return covered


@inlined
def walk(space: Workspace, triangle: Triangle, visit: Visitor, hides: bool) -> None:
    """With `hides`, the triangle is solid: it skips blocks behind earlier ones, and hides later."""
    setup, tally = triangle.setup, space.tally
    blocks = (setup.right - setup.left + 1) * (setup.bottom - setup.top + 1)
    if blocks <= _MOST_STEPPED_BLOCKS:
        tally.blocks_tested += blocks
        tally.samples_covered += _step_over_box(space, triangle, visit)
    else:
        tally.blocks_rejected += blocks
        tally.samples_covered += _walk_patches(space, triangle, visit, hides)
