"""Traces and compiles the routines that draw models with one set of features."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from ..pipeline.layout import COLOR, COVERAGE, MASKED, OPAQUE, ORDERED, SURFACE, Draw, Model
from ..pipeline.workspace import Workspace
from ..simd.routines import Routine
from . import outputs
from .features import Bindings, Features
from .fragment import Fragment, Varyings
from .inputs import ModelInputs
from .place import place
from .trace import Trace, counting_to, lanes_in, spread
from .value import Term
from .vertex import Face


class CompiledProgram(NamedTuple):
    vary: Routine
    shade: Routine
    planes: int
    rows: int
    copied_rows: tuple[int, ...]


class Variant:
    """Only the programs that the features' setting calls for are made."""

    def __init__(self, features: Features) -> None:
        self.features = features
        self.bindings = Bindings()
        self.programs: dict[int, CompiledProgram] = {}
        self._varying_widths: dict[str, int] = {}
        self.place = self._trace_place().compile()
        self.kind = ORDERED if features.ordered else OPAQUE
        if features.ordered or features.alpha == "mask" or features.fragment_shader:
            trace, fragment = self._trace_shade(outputs.coverage)
            if self.kind == OPAQUE and fragment.discarded is not False:
                self.kind = MASKED
            if self.kind != OPAQUE:
                self._add_program(COVERAGE, trace, fragment)
        if features.setting.lights is not None:
            self._add_program(COLOR, *self._trace_shade(outputs.color))
        if features.setting.surface_outputs:
            self._add_program(SURFACE, *self._trace_shade(outputs.surface))

    def _face(self, trace: Trace) -> Face:
        space, draw = trace.record(0, Workspace), trace.record(1, Draw)
        return Face(
            ModelInputs(self.features, self.bindings, draw.model), space, draw, trace.words[2]
        )

    def _trace_place(self) -> Trace:
        with Trace() as trace:
            face = self._face(trace)
            place(face, spread(trace.words[3]))
            self._varying_widths = {name: len(v) for name, v in face.corners[0].shaded.items()}
        return trace

    def _trace_vary(self, varyings: Varyings) -> Trace:
        with Trace() as trace:
            varyings.write(self._face(trace), trace.words[3])
        return trace

    def _trace_shade(self, compute: Callable[[Fragment], list[Term]]) -> tuple[Trace, Fragment]:
        with Trace() as trace:
            space, model = trace.record(0, Workspace), trace.record(1, Model)
            with counting_to(trace.words[2]) as index:
                queued = space.queue[index]
                inputs = ModelInputs(
                    self.features, self.bindings, model, lanes_in(queued.word("live"))
                )
                fragment = Fragment(inputs, space, queued, self._varying_widths)
                queued.results.assign(compute(fragment))
                queued.kept = True if fragment.discarded is False else ~fragment.discarded
        return trace, fragment

    def _add_program(self, output: int, shade: Trace, fragment: Fragment) -> None:
        varyings = fragment.varyings
        self.programs[output] = CompiledProgram(
            vary=self._trace_vary(varyings).compile(),
            shade=shade.compile(),
            planes=len(varyings.planes),
            rows=varyings.first_constant_row + len(varyings.constants),
            copied_rows=tuple(varyings.copied_rows()),
        )


@lru_cache(maxsize=1024)
def variant_for(features: Features) -> Variant:
    return Variant(features)
