"""Gives a program its inputs at each pixel.

The planes of an item are made when its first pixel is shaded, for its sixteen triangles at once:
rows of vectors with a triangle in each lane. A pixel then picks its triangle's lane from each row.
"""

from collections.abc import Callable

from ..simd.control import call, unlikely
from ..simd.jit import inlined, kernel
from ..simd.lanes import multiply_add, permute, select, splat
from ..simd.records import WIDTH, Floats, Ints, Mask, Span
from .layout import FIRST_PLANE_ROW, ORIGIN_X_ROW, ORIGIN_Y_ROW, THIN_ROW, Program
from .planes import Triple, basis_of, plane_through
from .setup import place_item
from .snap import snap
from .workspace import WHOLE, Fragments, Item, Workspace

# Pixels. With multisampling, a thinner triangle is shaded at a sample that it covers: its planes
# could give anything at the pixel's centre.
_THIN = 2.0

Picker = Callable[[Span[Floats], int, Ints], Floats]


@inlined
def _mixed(weights: Span[Floats], corner: int, values: Triple) -> Floats:
    first = 3 * corner
    return (
        weights[first] * values[0] + weights[first + 1] * values[1] + weights[first + 2] * values[2]
    )


@kernel
def prepare_planes(space: Workspace, item: Item, program: Program) -> None:
    rows, model = space.rows, item.model
    if space.rows_end + program.rows - space.rows_begin > len(rows):
        space.rows_begin = space.rows_end
    item.first_row, first = space.rows_end, space.rows_end - space.rows_begin
    space.rows_end += program.rows

    corners = place_item(space, item)
    snapped = snap(corners)
    basis = basis_of(corners, snapped)
    if model.parts == 1:
        corners.facing = select(snapped.area * item.draw.winding > 0, 1.0, -1.0)
    call(program.vary, space, item.draw, item.entry[0].packet, first)

    rows[first + ORIGIN_X_ROW], rows[first + ORIGIN_Y_ROW] = basis.origin_x, basis.origin_y
    rows[first + THIN_ROW] = select(basis.height < _THIN, 1.0, 0.0)
    scale, mix = corners.inverse_w, corners.weights
    is_whole_face = model.parts == 1 and item.entry[0].piece == WHOLE
    for plane in range(program.planes):
        row = first + FIRST_PLANE_ROW + 3 * plane
        values = rows[row], rows[row + 1], rows[row + 2]
        if not is_whole_face:
            values = _mixed(mix, 0, values), _mixed(mix, 1, values), _mixed(mix, 2, values)
        if model.perspective_correct:
            values = values[0] * scale[0], values[1] * scale[1], values[2] * scale[2]
        rows[row], rows[row + 1], rows[row + 2] = plane_through(basis, values)


@inlined
def forget_planes(space: Workspace) -> None:
    space.rows_begin = space.rows_end


@inlined
def first_row_of(space: Workspace, item: Item, program: Program) -> int:
    if unlikely(item.first_row < space.rows_begin):
        call(space.canvas.prepare_planes, space, item, program, 0)
    return item.first_row - space.rows_begin


@inlined
def pick_each(rows: Span[Floats], row: int, ids: Ints) -> Floats:
    return permute(rows[row], ids)


@inlined
def pick_one(rows: Span[Floats], row: int, id: int) -> Floats:
    return splat(rows[row, id & (WIDTH - 1)])


@inlined
def offsets_from_origin(
    rows: Span[Floats], first: int, pick: Picker, ids: Ints, x: Floats, y: Floats
) -> tuple[Floats, Floats]:
    return x - pick(rows, first + ORIGIN_X_ROW, ids), y - pick(rows, first + ORIGIN_Y_ROW, ids)


@inlined
def interpolate(
    fragments: Fragments,
    program: Program,
    rows: Span[Floats],
    first: int,
    pick: Picker,
    ids: Ints,
    offsets: tuple[Floats, Floats],
    lanes: Mask,
) -> None:
    """Fill some lanes of the fragments' inputs from the rows of one item."""
    planes, copies, sources = fragments.planes, fragments.copies, program.copies
    for plane in range(program.planes):
        row = first + FIRST_PLANE_ROW + 3 * plane
        in_row = multiply_add(pick(rows, row + 1, ids), offsets[1], pick(rows, row + 2, ids))
        value = multiply_add(pick(rows, row, ids), offsets[0], in_row)
        planes[plane] = select(lanes, value, planes[plane])
    for copy in range(len(sources)):
        copies[copy] = select(lanes, pick(rows, first + sources[copy], ids), copies[copy])
