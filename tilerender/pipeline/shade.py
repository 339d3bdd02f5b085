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
from ..simd.memory import LOOK_UP_BITS, gather, load_run, same
from ..simd.records import WIDTH, Floats, Ints, Mask
from .interpolate import (
    Picker,
    Triangles,
    first_row_of,
    forget_planes,
    interpolate,
    offsets_from_origin,
    pick_each,
    pick_one,
)
from .layout import BLOCK, COLOR, SURFACE, Model
from .multisample import SAMPLES, share_colors
from .workspace import QUEUE_LENGTH, Workspace

_SCATTERED = -1


@inlined
def _flush(space: Workspace, output: int, samples: int) -> None:
    """Shade the queued fragments, and put the results in the tile's planes."""
    count, planes, pixels = space.queued, space.planes, 0
    if count:
        call(space.model.programs[output].shade, space, space.model, count, 0)
    results = 1 if output == COLOR else len(space.canvas.surface_fills)
    for i in range(count):
        fragments = space.queue[i]
        live = fragments.live
        pixels += count_bits(live)
        if samples > 1 and fragments.block == _SCATTERED:
            while live:
                pixel = fragments[lowest_bit(live)]
                planes[pixel.scattered >> 4, pixel.scattered & (WIDTH - 1)] = pixel.results[0]
                live &= live - 1
        else:
            for plane in range(results):
                at = plane * space.stride**2 + fragments.block * samples
                planes[at] = select(mask_of(live), fragments.results[plane], planes[at])
    space.tally.blocks_shaded += count
    space.tally.pixels_shaded += pixels
    space.queued = 0


class Pixels(NamedTuple):
    """A block, or else sixteen scattered samples, as 16 * vector + lane."""

    block: int
    scattered: Ints
    x: Floats
    y: Floats
    vector: int  # Of the workspace's ids.


@inlined
def _new_place(space: Workspace, output: int, samples: int, model: Model, pixels: Pixels) -> None:
    if unlikely(not same(model, space.model) or space.queued == QUEUE_LENGTH):
        _flush(space, output, samples)
        space.model = model
    fragments = space.queue[space.queued]
    fragments.block, fragments.live, fragments.x, fragments.y = pixels.block, 0, pixels.x, pixels.y
    if samples > 1:
        fragments.scattered = pixels.scattered
    space.queued += 1


@inlined
def _add_pixels(
    space: Workspace,
    output: int,
    samples: int,
    pixels: Pixels,
    leader: int,
    pick: Picker,
    lanes: Mask,
) -> None:
    item, fragments = space.items[leader >> 4], space.queue[space.queued - 1]
    program = item.model.programs[output]
    triangles = Triangles(
        space.rows, first_row_of(space, item, program), leader, space.ids[pixels.vector]
    )
    offsets = offsets_from_origin(
        triangles, pick, pixels.x, pixels.y, samples, pixels.scattered >> 4
    )
    interpolate(fragments, program, triangles, pick, offsets, lanes)


@inlined
def _enqueue(space: Workspace, output: int, samples: int, pixels: Pixels) -> None:
    """Queue sixteen pixels. Those of one model share a place, whichever items they come from.

    The first of them fills every lane, so that none holds something from another frame.
    """
    ids, is_new = space.ids[pixels.vector], True
    pending = bits(~negative(ids))
    while pending:
        leader = space.ids[pixels.vector, lowest_bit(pending)]
        model, group = space.items[leader >> 4].model, (ids ^ leader) >> LOOK_UP_BITS == 0
        if is_new or not same(model, space.model):
            _new_place(space, output, samples, model, pixels)
            if pending == bits(ids == leader):
                _add_pixels(space, output, samples, pixels, leader, pick_one, all_lanes())
            else:
                _add_pixels(space, output, samples, pixels, leader, pick_each, all_lanes())
        else:
            _add_pixels(space, output, samples, pixels, leader, pick_each, group)
        space.queue[space.queued - 1].live |= bits(group)
        pending, is_new = pending & ~bits(group), False


@inlined
def _shade_blocks(space: Workspace, output: int, samples: int) -> None:
    """Shade each pixel's first sample."""
    forget_planes(space)
    space.queued = 0
    stride = space.stride
    for row in range(space.block_rows if space.item_count else 0):
        for column in range(stride):
            block, x, y = row * stride + column, space.block_x[column], space.block_y[row]
            _enqueue(space, output, samples, Pixels(block, splat(0), x, y, block * samples))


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
    count, spare = _list_stray_samples(space) if space.item_count else 0, len(space.ids) - 1
    for first in range(0, count, WIDTH):
        listed = iota() < count - first
        strays = select(listed, load_run(space.stray_samples, first), 0)
        block, lane = strays >> 6, strays & (WIDTH - 1)
        row = round_to_int((to_float(block) + 0.5) * (1 / space.stride) - 0.5)
        x = (block - row * space.stride) * BLOCK + (lane & 3) + space.left
        y = row * BLOCK + (lane >> 2) + space.top
        space.ids[spare] = select(listed, gather(space.ids, strays), -1)
        _enqueue(space, COLOR, SAMPLES, Pixels(_SCATTERED, strays, to_float(x), to_float(y), spare))


@inlined
def _fill(space: Workspace, first: int, count: int, value: int) -> None:
    planes = space.planes
    for at in range(first, first + count):
        planes[at] = value


@kernel
def shade_1x(space: Workspace) -> None:
    _fill(space, 0, space.stride**2, space.canvas.background)
    _shade_blocks(space, COLOR, 1)
    _flush(space, COLOR, 1)


@kernel
def shade_4x(space: Workspace) -> None:
    _fill(space, 0, SAMPLES * space.stride**2, space.canvas.background)
    _shade_blocks(space, COLOR, SAMPLES)
    _shade_stray_samples(space)
    _flush(space, COLOR, SAMPLES)
    share_colors(space)


@kernel
def describe_surface(space: Workspace) -> None:
    """Compute ids, normals and barycentric weights, as far as they were asked for."""
    fills, blocks = space.canvas.surface_fills, space.stride**2
    for plane in range(len(fills)):
        _fill(space, plane * blocks, blocks, fills[plane])
    _shade_blocks(space, SURFACE, 1)
    _flush(space, SURFACE, 1)
