"""The first phase of a pass: transform, cull, clip and bin, a run of clusters to a job."""

import math

from ..simd.control import atomic_add, call
from ..simd.jit import inlined, kernel
from ..simd.lanes import bits, count_bits, lowest_bit
from ..simd.records import WIDTH, Span, i64
from .binning import Source, bin_triangles
from .clip import clip_triangle, load_piece, set_piece_corner
from .cull import (
    needs_no_clipping,
    packets_facing_away,
    packets_out_of_view,
    triangles_out_of_view,
)
from .layout import Draw
from .prefetch import prefetch_positions
from .snap import nearest_corner, pixel_box, snap
from .transform import prepare_draw
from .workspace import WHOLE, Corners, Pass, Workspace


@inlined
def enter(run: Pass, worker: int) -> Workspace:
    """Return the worker's scratch, pointed at this pass."""
    space = run.workspaces[worker]
    space.camera, space.lighting, space.canvas = run.camera, run.lighting, run.canvas
    space.tally = run.tallies[worker]
    return space


@inlined
def _cull_and_bin(run: Pass, worker: int, source: Source, corners: Corners, lanes: int) -> int:
    """Bin the triangles that face the right way and may cover a sample, and return them."""
    draw, snapped = run.list.draws[source.draw], snap(corners)
    model, box = draw.model, pixel_box(snapped, run.camera, run.canvas.samples)
    culled_side = model.culled_side * draw.winding if model.parts == 1 else 0.0
    facing_away = lanes & bits(snapped.area * culled_side < 0)
    covering = bits((snapped.area != 0) & (box.left <= box.right) & (box.top <= box.bottom))
    drawn = lanes & covering & ~facing_away
    if drawn:
        bin_triangles(run, worker, source, snapped, box, nearest_corner(corners), drawn)
    if source.piece == WHOLE and model.parts == 1:
        run.tallies[worker].culled_facing += count_bits(facing_away)
        run.tallies[worker].culled_between_samples += count_bits(lanes & ~facing_away & ~drawn)
    return int(drawn)


@inlined
def _clip_and_bin(run: Pass, worker: int, source: Source, lane: int) -> int:
    """Bin a triangle as a fan of pieces. Return its lane's bit if any of them is drawn."""
    space, draw, drawn = run.workspaces[worker], run.list.draws[source.draw], 0
    corners, polygon = space.corners[0], space.polygons
    for part in range(clip_triangle(polygon, corners, lane, draw, run.camera) - 2):
        number = atomic_add(run.demand, "pieces", 1)
        if number < len(run.pieces):
            for corner in range(3):
                vertex = polygon[part + corner if corner else 0]
                set_piece_corner(run.pieces[number], corner, vertex, corners, lane, run.camera)
            load_piece(space.corners[1], run.pieces[number])
            piece = Source(source.draw, source.packet, number, part, source.kind)
            drawn |= _cull_and_bin(run, worker, piece, space.corners[1], 1 << lane)
    return drawn


@inlined
def _process_packet(run: Pass, worker: int, number: int, packet: int) -> None:
    space, draw, view = run.workspaces[worker], run.list.draws[number], run.camera
    model, corners, tally = draw.model, space.corners[0], run.tallies[worker]
    lanes, drawn = (1 << min(model.geometry.face_count - WIDTH * packet, WIDTH)) - 1, 0
    for part in range(model.parts):
        call(model.place, space, draw, packet, part)
        source, whole = Source(number, packet, WHOLE, part, model.kind), lanes
        if model.parts == 1:  # Lines and points come already clipped.
            for corner in range(3):
                whole &= bits(needs_no_clipping(corners, corner, view))
        drawn |= _cull_and_bin(run, worker, source, corners, whole)
        if whole != lanes:
            to_clip = lanes & ~whole & ~triangles_out_of_view(corners, draw, view)
            tally.triangles_clipped += count_bits(to_clip)
            tally.culled_outside += count_bits(lanes & ~whole & ~to_clip)
            while to_clip:
                drawn |= _clip_and_bin(run, worker, source, lowest_bit(to_clip))
                to_clip &= to_clip - 1
    tally.triangles_drawn += count_bits(drawn)


@inlined
def _surviving_packets(run: Pass, worker: int, draw: Draw, index: int) -> int:
    model, geometry = draw.model, draw.model.geometry
    faces = min(geometry.face_count - index * WIDTH * WIDTH, WIDTH * WIDTH)
    packets = (1 << (faces + WIDTH - 1) // WIDTH) - 1
    if math.isinf(model.reach) or not run.canvas.culls_packets:
        return packets
    cluster = geometry.clusters[index]
    culled = packets & (
        packets_out_of_view(cluster, draw, run.camera) | packets_facing_away(cluster, draw)
    )
    padding = -faces % WIDTH if culled > packets >> 1 else 0
    run.tallies[worker].culled_by_packet += WIDTH * count_bits(culled) - padding
    return packets & ~culled


@inlined
def _process_cluster(run: Pass, worker: int, number: int, index: int) -> None:
    draw = run.list.draws[number]
    packets = _surviving_packets(run, worker, draw, index)
    while packets:
        packet, packets = WIDTH * index + lowest_bit(packets), packets & packets - 1
        if packets:
            prefetch_positions(draw.model, WIDTH * index + lowest_bit(packets))
        _process_packet(run, worker, number, packet)


@inlined
def _draw_holding(first_clusters: Span[i64], cluster: int) -> int:
    low, high = 0, len(first_clusters) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if first_clusters[middle] <= cluster else (low, middle)
    return low


@kernel
def process_geometry(run: Pass, job: int, worker: int) -> None:
    enter(run, worker)
    first_clusters, draws = run.list.first_clusters, run.list.draws
    start = job * run.list.clusters_per_job
    stop = min(start + run.list.clusters_per_job, first_clusters[len(draws)])
    number = _draw_holding(first_clusters, start)
    while first_clusters[number] < stop:
        draw, first = draws[number], first_clusters[number]
        if draw.model.occludes or not run.canvas.only_occluders:
            prepare_draw(draw, run.list.transforms, run.camera)
            for index in range(
                max(start - first, 0), min(stop, first_clusters[number + 1]) - first
            ):
                _process_cluster(run, worker, number, index)
        number += 1
