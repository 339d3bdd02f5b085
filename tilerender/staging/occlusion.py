"""Ambient occlusion: a depth-only pass, and two phases over its image."""

from ..pipeline.requests import OCCLUSION_ROWS_PER_JOB, Occlusion
from ..shading.occlusion import occlusion_routines
from ..simd.records import WIDTH, round_up
from ..workers.pool import Task
from .draws import StagedDraws
from .models import Depot
from .passes import Shape, StagedPass
from .scratch import Scratch
from .steps import Recipe
from .view import Sight

_RADIUS = 0.04  # Of the frame's shorter side.


class AmbientOcclusion:
    def __init__(self, depot: Depot, scratch: Scratch, shape: Shape) -> None:
        self.drawing = StagedPass(depot, scratch, shape, occluders=True)
        stride, rows = round_up(shape.width, WIDTH), round_up(shape.height, OCCLUSION_ROWS_PER_JOB)
        self._raw, self._smooth = (depot.arena.allocate("f4", stride * rows) for _ in range(2))
        self._request = depot.arena.record(
            Occlusion,
            raw=self._raw.span,
            smooth=self._smooth.span,
            width=shape.width,
            height=shape.height,
            stride=stride,
            radius=_RADIUS * min(shape.width, shape.height),
        )
        jobs = rows // OCCLUSION_ROWS_PER_JOB
        numbers = map(depot.pool.share, occlusion_routines())
        self.tasks = [Task(number, self._request.offset, jobs, jobs) for number in numbers]
        self.numbers = *self._smooth.span, stride  # The last fields of a Lighting.

    def prepare(self, draws: StagedDraws, sight: Sight) -> None:
        self.drawing.prepare(draws, Recipe(("depth",), draws.kinds))
        self.drawing.aim(sight)
        self._request.set(depth=self.drawing.images["depth"].span, **sight.lens._asdict())
