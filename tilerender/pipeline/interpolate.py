"""Gives a program its inputs at each pixel.

The planes of an item are made when its first pixel is shaded, for its sixteen triangles at once:
rows of vectors with a triangle in each lane. A pixel then picks its triangle's lane from each row.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..simd.control import call, unlikely
from ..simd.jit import inlined, kernel
from ..simd.lanes import maximum, multiply_add, select, splat
from ..simd.memory import look_up
from ..simd.records import WIDTH, Floats, Ints, Mask, Span
from .layout import FIRST_PLANE_ROW, ORIGIN_X_ROW, ORIGIN_Y_ROW, THIN_ROW, Program
from .multisample import sample_offsets
from .planes import Triple, basis_of, plane_through
from .setup import place_item
from .snap import snap
from .workspace import WHOLE, Corners, Fragments, Item, Workspace

# Pixels. With multisampling, a thinner triangle is shaded at a sample that it covers: its planes
# could give anything at the pixel's centre.
_THIN = 2.0

Picker = Callable[[Span[Floats], int, int, Ints], Floats]


@inlined
def _mixed(weights: Span[Floats], corner: int, values: Triple) -> Floats:
    first = 3 * corner
    return (
        weights[first] * values[0] + weights[first + 1] * values[1] + weights[first + 2] * values[2]
    )


@inlined
def _perspective_weights(corners: Corners) -> Triple:
    """Only their ratios matter. Near 1, they keep planes in float32's range at any scale."""
    a, b, c = corners.inverse_w[0], corners.inverse_w[1], corners.inverse_w[2]
    scale = 1.0 / maximum(maximum(a, b), c)
    return a * scale, b * scale, c * scale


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
    scale, mix = _perspective_weights(corners), corners.weights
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
def pick_each(rows: Span[Floats], row: int, leader: int, ids: Ints) -> Floats:
    """For pixels whose triangles lie near the leader's in one item."""
    return look_up(rows, row, leader, ids)


@inlined
def pick_one(rows: Span[Floats], row: int, leader: int, ids: Ints) -> Floats:
    """For pixels that all have the leader's triangle."""
    return splat(rows[row, leader & (WIDTH - 1)])


class Triangles(NamedTuple):
    """Those of some pixels, with the rows of their item."""

    rows: Span[Floats]
    first_row: int
    leader: int
    ids: Ints


@inlined
def _row(triangles: Triangles, pick: Picker, row: int) -> Floats:
    return pick(triangles.rows, triangles.first_row + row, triangles.leader, triangles.ids)


@inlined
def offsets_from_origin(
    triangles: Triangles, pick: Picker, x: Floats, y: Floats, samples: int, sample: Ints
) -> tuple[Floats, Floats]:
    """Return where pixels are shaded. `sample` is one that each triangle covers."""
    x, y = x - _row(triangles, pick, ORIGIN_X_ROW), y - _row(triangles, pick, ORIGIN_Y_ROW)
    if samples > 1:
        thin, shift = _row(triangles, pick, THIN_ROW), sample_offsets(sample)
        x, y = multiply_add(thin, shift[0], x), multiply_add(thin, shift[1], y)
    return x, y


@inlined
def interpolate(
    fragments: Fragments,
    program: Program,
    triangles: Triangles,
    pick: Picker,
    offsets: tuple[Floats, Floats],
    lanes: Mask,
) -> None:
    """Fill some lanes of the fragments' inputs."""
    planes, copies, sources = fragments.planes, fragments.copies, program.copies
    for plane in range(program.planes):
        row = FIRST_PLANE_ROW + 3 * plane
        across, down = _row(triangles, pick, row), _row(triangles, pick, row + 1)
        in_row = multiply_add(down, offsets[1], _row(triangles, pick, row + 2))
        planes[plane] = select(lanes, multiply_add(across, offsets[0], in_row), planes[plane])
    for copy in range(len(sources)):
        copies[copy] = select(lanes, _row(triangles, pick, sources[copy]), copies[copy])
