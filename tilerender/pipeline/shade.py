"""Runs a program once for each visible pixel of a tile, going by the ids that rasterizing left."""

from typing import NamedTuple

from ..simd.control import call, unlikely
from ..simd.jit import inlined, kernel
from ..simd.lanes import (
    all_lanes,
    bits,
    count_bits,
    iota,
    lowest_bit,
    mask_of,
    negative,
    round_to_int,
    select,
    splat,
    to_float,
)
from ..simd.memory import LOOK_UP_BITS, gather, load_run
from ..simd.records import WIDTH, Floats, Ints
from .interpolate import (
    Triangles,
    begin_shading,
    interpolate,
    lacks_planes,
    make_planes,
    place_of,
    refer_to_triangle,
    rows_are_full,
)
from .layout import BLOCK, COLOR, MIXED, PLAIN, SURFACE
from .multisample import SAMPLES, share_colors
from .workspace import QUEUE_LENGTH, Fragments, Item, Workspace

_SCATTERED, _NO_TRIANGLE = -1, -2


@inlined
def _flush(space: Workspace, kind: int, output: int, samples: int) -> None:
    """Shade a queue's fragments, and put the results in the tile's planes."""
    queue, planes, blocks, pixels = space.queues[kind], space.planes, space.stride**2, 0
    if queue.count:
        call(space.model.programs[output].shade[kind], space, space.model, queue, 0)
    results = 1 if output == COLOR else len(space.canvas.surface_fills)
    for i in range(queue.count):
        fragments = queue.fragments[i]
        live = fragments.live
        pixels += count_bits(live)
        if samples > 1 and fragments.block == _SCATTERED:
            while live:
                pixel = fragments[lowest_bit(live)]
                planes[pixel.scattered >> 4, pixel.scattered & (WIDTH - 1)] = pixel.results[0]
                live &= live - 1
        else:
            for plane in range(results):
                at = plane * blocks + fragments.block * samples
                planes[at] = select(mask_of(live), fragments.results[plane], planes[at])
    space.tally.blocks_shaded += queue.count
    space.tally.pixels_shaded += pixels
    queue.count = 0


@inlined
def _flush_all(space: Workspace, output: int, samples: int) -> None:
    for kind in (MIXED, PLAIN):
        _flush(space, kind, output, samples)


class Pixels(NamedTuple):
    """A block, or else sixteen scattered samples, as 16 * vector + lane."""

    block: int
    scattered: Ints
    x: Floats
    y: Floats
    ids: Ints
    vector: int  # Where the workspace holds those ids.


@inlined
def _turn_to(space: Workspace, item: Item, output: int, samples: int) -> None:
    """Get ready to queue an item's pixels."""
    model, program = item.model, item.model.programs[output]
    is_new = lacks_planes(space, item)
    if unlikely(model.paint != space.model.paint or (is_new and rows_are_full(space, program))):
        _flush_all(space, output, samples)
        space.model = model
    if is_new:
        make_planes(space, item, program)


@inlined
def _next_fragments(space: Workspace, kind: int, output: int, samples: int) -> Fragments:
    queue = space.queues[kind]
    if unlikely(queue.count == QUEUE_LENGTH):
        _flush(space, kind, output, samples)
    queue.count += 1
    return queue.fragments[queue.count - 1]


@inlined
def _enqueue_mixed(space: Workspace, output: int, samples: int, pixels: Pixels) -> None:
    """Pixels that are painted alike share their fragments, whichever items they come from.

    The first of them fills every lane, so that none holds something from another frame.
    """
    ids, queue, is_first = pixels.ids, space.queues[MIXED], True
    pending = bits(~negative(ids))
    while pending:
        leader = space.ids[pixels.vector, lowest_bit(pending)]
        item, group = space.items[leader >> 4], (ids ^ leader) >> LOOK_UP_BITS == 0
        _turn_to(space, item, output, samples)
        program = item.model.programs[output]
        triangles = Triangles(space.rows, item.first_row - space.rows_begin, leader, ids)
        if is_first or not queue.count:
            fragments = _next_fragments(space, MIXED, output, samples)
            fragments.block, fragments.live = pixels.block, bits(group)
            fragments.x, fragments.y = pixels.x, pixels.y
            if samples > 1:
                fragments.scattered = pixels.scattered
            interpolate(fragments, program, triangles, samples, all_lanes())
        else:
            fragments = queue.fragments[queue.count - 1]
            fragments.live |= bits(group)
            interpolate(fragments, program, triangles, samples, group)
        pending, is_first = pending & ~bits(group), False


@inlined
def _enqueue_plain(
    space: Workspace, output: int, samples: int, pixels: Pixels, place: int, live: int
) -> None:
    fragments = _next_fragments(space, PLAIN, output, samples)
    fragments.block, fragments.live = pixels.block, live
    refer_to_triangle(fragments, space.rows, place, pixels.x, pixels.y, samples, splat(0))


@inlined
def _shade_row(space: Workspace, row: int, output: int, samples: int) -> None:
    """Neighbours mostly share their triangle, so the last block's is tried first."""
    stride, all_ids, y = space.stride, space.ids, space.block_y[row]
    triangle, place = _NO_TRIANGLE, 0
    for column in range(stride):
        block = row * stride + column
        ids = all_ids[block * samples]
        live, x = bits(~negative(ids)), space.block_x[column]
        if not live:
            continue
        pixels = Pixels(block, splat(0), x, y, ids, block * samples)
        if live != bits(ids == triangle):
            triangle = all_ids[block * samples, lowest_bit(live)]
            if live != bits(ids == triangle) or not space.canvas.finds_plain_blocks:
                _enqueue_mixed(space, output, samples, pixels)
                triangle = _NO_TRIANGLE
                continue
            _turn_to(space, space.items[triangle >> 4], output, samples)
            place = place_of(space, triangle)
        _enqueue_plain(space, output, samples, pixels, place, live)


@inlined
def _shade_blocks(space: Workspace, output: int, samples: int) -> None:
    """Shade each pixel's first sample."""
    begin_shading(space)
    for row in range(space.block_rows):
        _shade_row(space, row, output, samples)


@inlined
def _list_stray_samples(space: Workspace) -> int:
    """List the samples whose triangle has no earlier sample in their pixel."""
    ids, strays, count = space.ids, space.stray_samples, 0
    for first in range(0, space.block_rows * space.stride * SAMPLES, SAMPLES):
        a, b, c, d = ids[first], ids[first + 1], ids[first + 2], ids[first + 3]
        pending = bits(~(negative(b) | (b == a))) << WIDTH
        pending |= bits(~(negative(c) | (c == a) | (c == b))) << 2 * WIDTH
        pending |= bits(~(negative(d) | (d == a) | (d == b) | (d == c))) << 3 * WIDTH
        while pending:
            strays[count] = WIDTH * first + lowest_bit(pending)
            pending, count = pending & pending - 1, count + 1
    return count


@inlined
def _shade_stray_samples(space: Workspace) -> None:
    """These are few to a block, so they are packed into full vectors."""
    count, spare = _list_stray_samples(space), len(space.ids) - 1
    for first in range(0, count, WIDTH):
        listed = iota() < count - first
        strays = select(listed, load_run(space.stray_samples, first), 0)
        block, lane = strays >> 6, strays & (WIDTH - 1)
        row = round_to_int((to_float(block) + 0.5) * (1 / space.stride) - 0.5)
        x = (block - row * space.stride) * BLOCK + (lane & 3) + space.left
        y = row * BLOCK + (lane >> 2) + space.top
        space.ids[spare] = ids = select(listed, gather(space.ids, strays), -1)
        pixels = Pixels(_SCATTERED, strays, to_float(x), to_float(y), ids, spare)
        _enqueue_mixed(space, COLOR, SAMPLES, pixels)


@inlined
def _fill(space: Workspace, first: int, count: int, value: int) -> None:
    planes = space.planes
    for at in range(first, first + count):
        planes[at] = value


@kernel
def shade_1x(space: Workspace) -> None:
    _fill(space, 0, space.stride**2, space.canvas.background)
    if space.item_count:
        _shade_blocks(space, COLOR, 1)
        _flush_all(space, COLOR, 1)


@kernel
def shade_4x(space: Workspace) -> None:
    _fill(space, 0, SAMPLES * space.stride**2, space.canvas.background)
    if space.item_count:
        _shade_blocks(space, COLOR, SAMPLES)
        _shade_stray_samples(space)
        _flush_all(space, COLOR, SAMPLES)
        share_colors(space)


@kernel
def describe_surface(space: Workspace) -> None:
    """Compute ids, normals and barycentric weights, as far as they were asked for."""
    fills, blocks = space.canvas.surface_fills, space.stride**2
    for plane in range(len(fills)):
        _fill(space, plane * blocks, blocks, fills[plane])
    if space.item_count:
        _shade_blocks(space, SURFACE, 1)
        _flush_all(space, SURFACE, 1)
