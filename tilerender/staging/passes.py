"""A pass as the caller sees it: its records, its images, and the phases that draw it."""

import math
import struct
from typing import NamedTuple

import numpy as np

from ..pipeline.layout import MAX_TILE, ORDERED, View
from ..pipeline.workspace import MAX_LEVELS, Bin, Canvas, Demand, Pass, Step, Tally, Target, Tile
from ..scene.checks import Array, frozen
from ..shading.outputs import SURFACE_FILLS
from ..simd.records import WIDTH, dtype_of, layout, struct_of
from ..simd.routines import kernel, prepare_kernels
from ..workers.arena import Block
from ..workers.board import AS_PLANNED
from ..workers.pool import Task
from .draws import StagedDraws
from .models import Depot
from .numbers import pack
from .scratch import Scratch
from .steps import PASS_KERNELS, Recipe, planes_of, steps_for, surface_outputs
from .view import Sight

_LAST_SERIAL = 2**31 - 1
_SERIAL, _VIEW = struct.Struct("=i"), struct_of(View)
_EXCEEDED = layout(Demand).fields["exceeded"].offset
_DTYPES = {
    "color": "4u1",
    "object_id": "i4",
    "face_id": "i4",
    "normal": "3f4",
    "barycentric": "3f4",
}


class Shape(NamedTuple):
    width: int
    height: int
    tile_size: int = MAX_TILE
    samples: int = 1

    @property
    def tiles(self) -> tuple[int, int]:
        """Rows and columns."""
        return -(-self.height // self.tile_size), -(-self.width // self.tile_size)


class StagedPass:
    """With `occluders`, only what casts shadows is drawn, and empty pixels are infinitely deep."""

    def __init__(self, depot: Depot, scratch: Scratch, shape: Shape, occluders: bool = False):
        self.shape = shape
        self.images: dict[str, Block] = {}
        self.views: dict[str, Array] = {}
        self.tasks: list[Task] = []
        self._depot, self._scratch, self._occluders = depot, scratch, occluders
        arena, workers, (rows, columns) = depot.arena, depot.pool.workers, shape.tiles
        level_sizes = [-(-rows >> level) * -(-columns >> level) for level in range(MAX_LEVELS)]
        self._view, self._demand = arena.zeros(View), arena.zeros(Demand)
        self._tallies, self._tiles = arena.zeros(Tally, workers), arena.zeros(Tile, rows * columns)
        self._bins = arena.zeros(Bin, workers * sum(level_sizes))
        self._order = arena.allocate("i4", rows * columns)
        self._canvas = arena.record(
            Canvas,
            **shape._asdict(),
            columns=columns,
            rows=rows,
            only_occluders=occluders,
            empty_depth=math.inf if occluders else 0,
            level_starts=np.cumsum([0, *level_sizes[:-1]]),
            bins_per_worker=sum(level_sizes),
        )
        self._record = arena.record(
            Pass,
            camera=self._view.offset,
            canvas=self._canvas.offset,
            demand=self._demand.offset,
            tallies=self._tallies.span,
            workspaces=scratch.workspaces.span,
            bins=self._bins.span,
            tiles=self._tiles.span,
            order=self._order.span,
        )
        self._record_bytes, self._view_bytes = self._record.memory, self._view.memory
        self._demand_bytes, self._tally_bytes = self._demand.memory, self._tallies.memory
        self._tile_bytes = self._tiles.memory
        self._recipe: Recipe | None = None
        self._bound: tuple[int, int, int] | None = None
        self._scratch_edition, self._serial = -1, 0
        self._trust_tiles = False  # Whether the tiles' `dirty` flags match the images.

    def prepare(self, draws: StagedDraws, recipe: Recipe, lighting: int = 0) -> None:
        if recipe != self._recipe:
            self._recipe, self._bound, self._trust_tiles = None, None, False
            self._follow(recipe)
            self._recipe = recipe
        if self._bound != (draws.offset, draws.jobs, lighting):
            self._bound = None
            self._bind(draws, lighting)
            self._bound = draws.offset, draws.jobs, lighting

    def aim(self, sight: Sight) -> None:
        pack(_VIEW, self._view_bytes, 0, sight.record)

    def begin(self) -> None:
        """Get ready for an attempt at drawing."""
        if self._scratch_edition != self._scratch.edition:
            self._use_scratch()
        if not self._trust_tiles:
            self._tiles.set(dirty=1)
        self._trust_tiles = False
        if self._serial == _LAST_SERIAL:
            self._bins.set(serial=0)
        self._serial = self._serial % _LAST_SERIAL + 1
        _SERIAL.pack_into(self._record_bytes, 0, self._serial)
        self._demand_bytes[:] = bytes(len(self._demand_bytes))
        self._tally_bytes[:] = bytes(len(self._tally_bytes))

    def finish(self) -> bool:
        """Return whether the pass had room enough. If not, make more for another attempt."""
        self._trust_tiles = not self._demand_bytes[_EXCEEDED]
        if not self._trust_tiles:
            self._scratch.grow(self._demand.array[0])
        return self._trust_tiles

    def snapshot(self) -> tuple[bytes, bytes]:
        """Return the Tile and the Tally records."""
        return self._tile_bytes.tobytes(), self._tally_bytes.tobytes()

    def _use_scratch(self) -> None:
        scratch = self._scratch
        self._record.set(
            entries=scratch.entries.span, links=scratch.links.span, pieces=scratch.pieces.span
        )
        scratch.workspaces.set(pieces=scratch.pieces.span)
        self._scratch_edition = scratch.edition

    def _bind(self, draws: StagedDraws, lighting: int) -> None:
        self._record.set(list=draws.offset, lighting=lighting)
        geometry, plan, tiles, _ = (self._depot.pool.share(kernel(name)) for name in PASS_KERNELS)
        self.tasks = [
            Task(geometry, self._record.offset, draws.jobs, draws.jobs),
            Task(plan, self._record.offset, 1, 1),
            Task(tiles, self._record.offset, AS_PLANNED, len(self._tiles.array)),
        ]

    def _follow(self, recipe: Recipe) -> None:
        arena, share, outputs = self._depot.arena, self._depot.pool.share, recipe.outputs
        kinds = recipe.kinds - {ORDERED} if self._occluders else recipe.kinds
        steps = steps_for(recipe._replace(kinds=kinds), self.shape.samples)
        prepare_kernels([*(name for name, _ in steps), *PASS_KERNELS])
        self._steps, self._targets = (
            arena.allocate(Step, len(steps)),
            arena.allocate(Target, len(outputs)),
        )
        self._steps.array[:] = [(share(kernel(name)), argument) for name, argument in steps]
        self._targets.array[:] = [(self._image(n).span, *planes_of(n, outputs)) for n in outputs]
        fills = [fill for name in surface_outputs(outputs) for fill in SURFACE_FILLS[name]]
        self._fills, tuning = arena.copy_of(np.array(fills, np.int32)), recipe.tuning
        self._canvas.set(
            static_jobs=0 if tuning.claims_tiles else self._depot.pool.workers,
            culls_packets=tuning.culls_packets,
            skips_hidden=tuning.skips_hidden,
            finds_plain_blocks=tuning.finds_plain_blocks,
            streams=tuning.streams,
            prepare_planes=share(kernel(PASS_KERNELS[-1])),
            background=np.uint32(recipe.background).view(np.int32),
            surface_fills=self._fills.span,
            steps=self._steps.span,
            targets=self._targets.span,
        )

    def _image(self, name: str) -> Block:
        if name not in self.images:
            (width, height, *_), pixel = self.shape, dtype_of(_DTYPES.get(name, "f4"))
            words = width * height * pixel.itemsize // 4
            image = self._depot.arena.allocate("i4", words + WIDTH)  # Readers take whole vectors.
            view = image.array[:words].view(pixel.base).reshape(height, width, *pixel.shape)
            self.views[name], self.images[name] = frozen(view), image
        return self.images[name]
