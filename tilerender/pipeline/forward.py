"""Draws triangles whose program must run before their depth is known, or whose order matters."""

import math

from ..simd.control import call
from ..simd.jit import inlined, kernel
from ..simd.lanes import all_lanes, bits, count_bits, iota, mask_of, negative, select, splat
from ..simd.memory import same
from ..simd.records import WIDTH, Floats, Ints, Mask, Span
from .blend import over
from .blocks import (
    Edges,
    add_edges,
    edges_at,
    from_origin,
    nearness_at,
    nearness_in_row,
    nearness_of_sample,
)
from .depth import passes_depth
from .interpolate import (
    Triangles,
    first_row_of,
    forget_planes,
    interpolate,
    offsets_from_origin,
    pick_one,
)
from .layout import BLOCK, COLOR, COVERAGE, MASKED, ORDERED
from .multisample import SAMPLES
from .order import list_triangles, sort_triangles
from .setup import set_up
from .spans import find_covered, find_touched
from .workspace import MASKED_DEPTH, ORDERED_COLOR, QUEUE_LENGTH, Fragments, Setup, Workspace

Run = tuple[int, int]  # Columns of blocks: the first, and the one after the last.


@inlined
def _passes(space: Workspace, id: int, covered: Mask, z: Floats, at: int) -> Mask:
    held = space.depth[at]
    if space.model.depth_test:
        return passes_depth(space, id, covered, z, held, at)
    return covered & (held < math.inf)


@inlined
def _commit(space: Workspace, fragments: Fragments, sample: int, at: int) -> None:
    model, z = space.model, fragments.z[sample]
    lanes = mask_of(fragments.live >> WIDTH * sample & fragments.kept)
    if space.output == COLOR:
        color, behind = fragments.results[0], space.planes[at]
        space.planes[at] = select(lanes, over(color, behind) if model.blends else color, behind)
    # Blended surfaces never hide one another's colour.
    if model.depth_write and not (model.blends and space.output == COLOR):
        lanes = _passes(space, fragments.id, lanes, z, at)  # Others were queued before these.
        space.depth[at] = select(lanes, z, space.depth[at])
        space.ids[at] = select(lanes, fragments.id, space.ids[at])


@inlined
def _flush(space: Workspace, samples: int) -> None:
    count = space.queued
    if count:
        call(space.model.programs[space.output].shade, space, space.model, count, 0)
    for i in range(count):
        fragments = space.queue[i]
        for sample in range(samples):
            _commit(space, fragments, sample, fragments.block * samples + sample)
    space.tally.blocks_shaded += count
    space.queued = 0


@inlined
def _first_samples(live: int) -> Ints:
    first = splat(0)
    for sample in range(SAMPLES - 1, -1, -1):
        first = select(mask_of(live >> WIDTH * sample), sample, first)
    return first


@inlined
def _covers_sample(triangle: Setup, edges: Edges, sample: int, samples: int) -> Mask:
    if samples > 1:
        edges = add_edges(edges, _three(triangle.per_sample, 3 * sample))
    return ~negative(edges[0] | edges[1] | edges[2])


@inlined
def _three(values: Span[Ints], first: int) -> Edges:
    return values[first], values[first + 1], values[first + 2]


@inlined
def _test_block(
    space: Workspace,
    id: int,
    block: int,
    edges: Edges,
    whole: bool,
    at_center: Floats,
    samples: int,
) -> int:
    """Return sixteen bits for each sample that shows, and note their nearness in the queue."""
    triangle, fragments, live = space.setup[0][id & (WIDTH - 1)], space.queue[space.queued], 0
    for sample in range(samples):
        covered = all_lanes()
        if not whole:
            covered = _covers_sample(triangle, edges, sample, samples)
            space.tally.samples_covered += count_bits(bits(covered))
        fragments.z[sample] = z = nearness_of_sample(triangle, at_center, sample, samples)
        live |= bits(_passes(space, id, covered, z, block * samples + sample)) << WIDTH * sample
    return live


@inlined
def _queue_block(space: Workspace, id: int, column: int, row: int, live: int, samples: int) -> None:
    fragments, x, y = space.queue[space.queued], space.block_x[column], space.block_y[row]
    fragments.block, fragments.id, fragments.live = row * space.stride + column, id, live
    fragments.x, fragments.y = x, y
    program = space.model.programs[space.output]
    triangle = Triangles(
        space.rows, first_row_of(space, space.items[id >> 4], program), id, splat(id)
    )
    offsets = offsets_from_origin(triangle, pick_one, x, y, samples, _first_samples(live))
    interpolate(fragments, program, triangle, pick_one, offsets, all_lanes())
    pixels = live | live >> 2 * WIDTH
    space.tally.pixels_shaded += count_bits(
        (pixels | pixels >> WIDTH) & (1 << WIDTH) - 1 if samples > 1 else live
    )
    space.queued += 1
    if space.queued == QUEUE_LENGTH:
        _flush(space, samples)


@inlined
def _draw_span(
    space: Workspace, id: int, row: int, touched: Run, covered: Run, samples: int
) -> None:
    triangle = space.setup[0][id & (WIDTH - 1)]
    corner, across = _three(triangle.at_corner, 0), _three(triangle.per_column, 0)
    columns, rows = (iota() & 3) + BLOCK * touched[0], (iota() >> 2) + BLOCK * row
    edges = edges_at(corner, across, _three(triangle.per_row, 0), columns, rows)
    x, y = from_origin(triangle, touched[0], row)
    in_row = nearness_in_row(triangle, y)
    for column in range(touched[0], touched[1]):
        block, whole = row * space.stride + column, covered[0] <= column < covered[1]
        live = _test_block(
            space, id, block, edges, whole, nearness_at(triangle, x, in_row), samples
        )
        if live:
            _queue_block(space, id, column, row, live, samples)
        edges = add_edges(edges, (BLOCK * across[0], BLOCK * across[1], BLOCK * across[2]))
        x += BLOCK


@inlined
def _draw_triangle(space: Workspace, id: int, has_covered: bool, samples: int) -> None:
    lane, tally = id & (WIDTH - 1), space.tally
    triangle, outer, inner = space.setup[0][lane], space.touched[0][lane], space.covered[0][lane]
    for row in range(triangle.bottom - triangle.top + 1):
        touched = outer.first[row], outer.stop[row]
        covered = (inner.first[row], inner.stop[row]) if has_covered else (0, 0)
        _draw_span(space, id, triangle.top + row, touched, covered, samples)
        visited, accepted = touched[1] - touched[0], covered[1] - covered[0]
        tally.blocks_rejected += triangle.right - triangle.left + 1 - visited
        tally.blocks_tested += visited - accepted
        tally.blocks_accepted += accepted
        tally.samples_covered += accepted * WIDTH * samples


@inlined
def _draw_forward(space: Workspace, purpose: int, samples: int) -> None:
    count = list_triangles(space, MASKED if purpose == MASKED_DEPTH else ORDERED)
    if purpose != MASKED_DEPTH:
        sort_triangles(space.ranked, count)
    forget_planes(space)
    space.output, space.queued = COLOR if purpose == ORDERED_COLOR else COVERAGE, 0
    current, reaching, has_covered = -1, 0, False
    for i in range(count):
        id = space.ranked[i].id
        item = space.items[id >> 4]
        if space.output == COVERAGE and not item.model.depth_write:
            continue
        if not same(item.model, space.model):
            _flush(space, samples)
            space.model = item.model
        if id >> 4 != current:
            current, reaching = id >> 4, set_up(space, item, samples)
            has_covered = find_covered(
                space, reaching, find_touched(space, reaching, samples), samples
            )
        if reaching >> (id & (WIDTH - 1)) & 1:
            _draw_triangle(space, id, has_covered, samples)
    _flush(space, samples)


@kernel
def draw_forward_1x(space: Workspace, purpose: int) -> None:
    _draw_forward(space, purpose, 1)


@kernel
def draw_forward_4x(space: Workspace, purpose: int) -> None:
    _draw_forward(space, purpose, SAMPLES)
