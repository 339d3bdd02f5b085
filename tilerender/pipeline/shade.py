"""Runs a program once for each visible pixel of a tile, going by the ids that rasterizing left."""

from ..simd.control import call, unlikely
from ..simd.jit import inlined, kernel
from ..simd.lanes import (
    bits,
    compress,
    count_bits,
    iota,
    lane_of,
    lowest_bit,
    mask_of,
    multiply_add,
    round_to_int,
    select,
    splat,
    to_float,
)
from ..simd.memory import gather, load_run, same, store_run
from ..simd.records import WIDTH, Floats, Ints
from .interpolate import first_row_of, forget_planes, interpolate, offsets_from_origin, pick_each
from .layout import BLOCK, COLOR, SURFACE, THIN_ROW
from .multisample import SAMPLES, sample_offsets, share_colors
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


@inlined
def _enqueue(
    space: Workspace,
    output: int,
    samples: int,
    ids: Ints,
    at: tuple[Floats, Floats],
    block: int,
    scattered: Ints,
) -> None:
    """Queue sixteen pixels. Those of one model share a place, whichever items they come from."""
    pending, is_new, live = bits(ids >= 0), True, 0
    while pending:
        index = lane_of(ids, lowest_bit(pending)) >> 4
        item, mine = space.items[index], bits(ids >> 4 == index)
        pending &= ~mine
        if unlikely(not same(item.model, space.model) or space.queued + is_new > QUEUE_LENGTH):
            _flush(space, output, samples)
            space.model, is_new, live = item.model, True, 0
        space.queued += is_new
        live |= mine
        fragments, program = space.queue[space.queued - 1], item.model.programs[output]
        fragments.block, fragments.live = block, live
        fragments.x, fragments.y = at
        first = first_row_of(space, item, program)
        x, y = offsets_from_origin(space.rows, first, pick_each, ids, at[0], at[1])
        if samples > 1:
            fragments.scattered = scattered
            thin, shift = (
                pick_each(space.rows, first + THIN_ROW, ids),
                sample_offsets(scattered >> 4),
            )
            x, y = multiply_add(thin, shift[0], x), multiply_add(thin, shift[1], y)
        # The first item fills every lane, so that none holds something from another frame.
        lanes = mask_of(mine | -is_new)
        interpolate(fragments, program, space.rows, first, pick_each, ids, (x, y), lanes)
        is_new = False


@inlined
def _shade_blocks(space: Workspace, output: int, samples: int) -> None:
    """Shade each pixel's first sample."""
    forget_planes(space)
    space.queued = 0
    stride = space.stride
    for row in range(space.block_rows if space.item_count else 0):
        for column in range(stride):
            block, at = row * stride + column, (space.block_x[column], space.block_y[row])
            _enqueue(space, output, samples, space.ids[block * samples], at, block, splat(0))


@inlined
def _list_stray_samples(space: Workspace) -> int:
    """List the samples whose triangle has no earlier sample in their pixel, as 16 * vector + lane."""
    ids, strays, count = space.ids, space.stray_samples, 0
    for first in range(0, space.block_rows * space.stride * SAMPLES, SAMPLES):
        for sample in range(1, SAMPLES):
            own = ids[first + sample]
            stray = own >= 0
            for earlier in range(sample):
                stray &= own != ids[first + earlier]
            store_run(strays, count, compress(iota() + WIDTH * (first + sample), stray))
            count += count_bits(bits(stray))
    return count


@inlined
def _shade_stray_samples(space: Workspace) -> None:
    """These are few to a block, so they are packed into full vectors."""
    count = _list_stray_samples(space) if space.item_count else 0
    for first in range(0, count, WIDTH):
        listed = iota() < count - first
        strays = select(listed, load_run(space.stray_samples, first), 0)
        block, lane = strays >> 6, strays & (WIDTH - 1)
        row = round_to_int((to_float(block) + 0.5) * (1 / space.stride) - 0.5)
        x = (block - row * space.stride) * BLOCK + (lane & 3) + space.left
        y = row * BLOCK + (lane >> 2) + space.top
        ids = select(listed, gather(space.ids, strays), -1)
        _enqueue(space, COLOR, SAMPLES, ids, (to_float(x), to_float(y)), _SCATTERED, strays)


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
