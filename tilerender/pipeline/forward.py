"""Draws triangles whose program must run before their depth is known, or whose order matters."""

import math

from ..simd.control import call
from ..simd.jit import inlined, kernel
from ..simd.lanes import bits, count_bits, mask_of, multiply_add, select, splat
from ..simd.memory import same
from ..simd.records import WIDTH, Floats, Mask
from .blend import over
from .depth import passes_depth
from .interpolate import first_row_of, forget_planes, interpolate, offsets_from_origin, pick_one
from .layout import COLOR, COVERAGE, MASKED, ORDERED, THIN_ROW
from .multisample import SAMPLES, sample_offsets
from .order import list_triangles, sort_triangles
from .setup import set_up
from .walk import Edges, Triangle, covers_sample, nearness_at, nearness_of_sample, triangle_at, walk
from .workspace import MASKED_DEPTH, ORDERED_COLOR, QUEUE_LENGTH, Fragments, Workspace

_ALL_LANES = (1 << WIDTH) - 1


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
def _first_sample_offsets(live: int) -> tuple[Floats, Floats]:
    first = splat(0)
    for sample in range(SAMPLES - 1, -1, -1):
        first = select(mask_of(live >> WIDTH * sample), sample, first)
    return sample_offsets(first)


@inlined
def _queue_block(
    space: Workspace, triangle: Triangle, column: int, row: int, edges: Edges, whole: bool
) -> int:
    fragments, id, samples = space.queue[space.queued], triangle.id, triangle.samples
    x, y, block = space.block_x[column], space.block_y[row], row * triangle.stride + column
    at_center, live, pixels, count = nearness_at(triangle, x, y), 0, 0, 0
    for sample in range(samples):
        covered = covers_sample(triangle, edges, whole, sample)
        fragments.z[sample] = z = nearness_of_sample(triangle, at_center, sample)
        passed = bits(_passes(space, id, covered, z, block * samples + sample))
        live, pixels = live | passed << WIDTH * sample, pixels | passed
        count += count_bits(bits(covered))
    if live:
        fragments.block, fragments.id, fragments.live = block, id, live
        fragments.x, fragments.y = x, y
        program, rows = space.model.programs[space.output], space.rows
        first = first_row_of(space, space.items[id >> 4], program)
        x, y = offsets_from_origin(rows, first, pick_one, id, x, y)
        if samples > 1:
            thin, shift = pick_one(rows, first + THIN_ROW, id), _first_sample_offsets(live)
            x, y = multiply_add(thin, shift[0], x), multiply_add(thin, shift[1], y)
        interpolate(fragments, program, rows, first, pick_one, id, (x, y), mask_of(_ALL_LANES))
        space.tally.pixels_shaded += count_bits(pixels)
        space.queued += 1
        if space.queued == QUEUE_LENGTH:
            _flush(space, samples)
    return count


@inlined
def _draw_forward(space: Workspace, purpose: int, samples: int) -> None:
    count = list_triangles(space, MASKED if purpose == MASKED_DEPTH else ORDERED)
    if purpose != MASKED_DEPTH:
        sort_triangles(space.ranked, count)
    forget_planes(space)
    space.output, space.queued = COLOR if purpose == ORDERED_COLOR else COVERAGE, 0
    current, reaching = -1, 0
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
        if reaching >> (id & (WIDTH - 1)) & 1:
            space.triangles += 1
            walk(space, triangle_at(space, id, samples), _queue_block, False)
    _flush(space, samples)


@kernel
def draw_forward_1x(space: Workspace, purpose: int) -> None:
    _draw_forward(space, purpose, 1)


@kernel
def draw_forward_4x(space: Workspace, purpose: int) -> None:
    _draw_forward(space, purpose, SAMPLES)
