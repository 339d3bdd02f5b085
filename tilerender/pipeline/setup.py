"""Sets up the edge functions and depth planes of an item's triangles for one tile."""

from ..simd.control import call
from ..simd.jit import inlined
from ..simd.lanes import bits, maximum, minimum, narrow, round_to_int, select, widen
from ..simd.records import Ints, Mask
from .clip import load_piece
from .layout import ONE, SAMPLE_X, SAMPLE_Y, SUBPIXEL_BITS
from .planes import basis_of, plane_through
from .snap import Snapped, nearest_corner, pixel_box, snap
from .workspace import WHOLE, Corners, Item, Setup, Workspace

# An edge function this large keeps its sign over the whole tile, so larger ones are cut to it.
_SATURATED = float(1 << 30)


@inlined
def place_item(space: Workspace, item: Item) -> Corners:
    """Transform the item's triangles again, which is quicker than storing and loading them."""
    entry, corners = item.entry[0], space.corners[0]
    if entry.piece == WHOLE:
        call(item.model.place, space, item.draw, entry.packet, entry.part)
    else:
        load_piece(corners, space.pieces[entry.piece])
    return corners


@inlined
def sample_slack(per_column: Ints, per_row: Ints, samples: int) -> Ints:
    """Return more than an edge function can differ between a pixel's centre and its samples."""
    return (((abs(per_column) + abs(per_row)) >> 1) + 1) * (samples > 1)


@inlined
def _set_up_edge(space: Workspace, setup: Setup, snapped: Snapped, edge: int, samples: int) -> Mask:
    """Store an edge's function, which is not negative inside. Return where it reaches the tile.

    Samples are whole pixels apart, so flooring the subpixel bits off the exact value keeps
    every sign, and leaves a function that 32-bit lanes can step.
    """
    start, end = edge, (1, 2, 0)[edge]
    rise, run = snapped.y[end] - snapped.y[start], snapped.x[start] - snapped.x[end]
    per_column = select(snapped.area > 0, rise, -rise)
    per_row = select(snapped.area > 0, run, -run)
    top_or_left = (per_column > 0) | (per_column == 0) & (per_row > 0)
    bias = select(top_or_left, 0, 1)
    x, y = space.left * ONE - snapped.x[start], space.top * ONE - snapped.y[start]
    fraction = (per_column * x + per_row * y - bias) & (ONE - 1)  # Wrapping spares the low bits.
    exact = widen(per_column) * widen(x) + widen(per_row) * widen(y) - widen(bias + fraction)
    at_corner = narrow(minimum(maximum(exact * (1 / ONE), -_SATURATED), _SATURATED))
    setup.per_column[edge], setup.per_row[edge] = per_column, per_row
    setup.at_corner[edge] = at_corner
    if samples > 1:
        for sample in range(samples):
            offset = fraction + per_column * SAMPLE_X[sample] + per_row * SAMPLE_Y[sample]
            setup.per_sample[3 * sample + edge] = offset >> SUBPIXEL_BITS
    growth = (maximum(per_column, 0) + maximum(per_row, 0)) * (space.canvas.tile_size - 1)
    return at_corner + growth + sample_slack(per_column, per_row, samples) >= 0


@inlined
def set_up(space: Workspace, setup: Setup, item: Item, samples: int) -> int:
    """Fill the setup, and return the lanes that reach the tile."""
    corners, last = place_item(space, item), space.canvas.tile_size - 1
    snapped = snap(corners)
    box = pixel_box(snapped, space.camera, samples)
    left, right = maximum(box.left - space.left, 0), minimum(box.right - space.left, last)
    top, bottom = maximum(box.top - space.top, 0), minimum(box.bottom - space.top, last)
    setup.left, setup.top, setup.right, setup.bottom = left >> 2, top >> 2, right >> 2, bottom >> 2
    reaching = (left <= right) & (top <= bottom)
    reaching &= _set_up_edge(space, setup, snapped, 0, samples)
    reaching &= _set_up_edge(space, setup, snapped, 1, samples)
    reaching &= _set_up_edge(space, setup, snapped, 2, samples)
    basis = basis_of(corners, snapped)
    nearness = plane_through(basis, (corners.z[0], corners.z[1], corners.z[2]))
    setup.z_per_column, setup.z_per_row, setup.z_at_origin = nearness
    setup.origin_x = round_to_int(basis.origin_x) - space.left
    setup.origin_y = round_to_int(basis.origin_y) - space.top
    setup.nearest, setup.thickness = nearest_corner(corners), basis.height
    for sample in range(samples if samples > 1 else 0):
        across, down = (
            nearness[0] * (SAMPLE_X[sample] / ONE),
            nearness[1] * (SAMPLE_Y[sample] / ONE),
        )
        setup.z_per_sample[sample] = across + down
    return int(bits(reaching) & item.entry[0].lanes)
