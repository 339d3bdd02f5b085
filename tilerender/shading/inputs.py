"""What every program of a model can read: its material's numbers, textures and uniforms."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from .. import limits
from ..pipeline.layout import MAX_ATTRIBUTES, MAX_TEXTURES
from .features import Bindings, Features, TextureMode, place_in
from .footprint import Levels
from .sample import BoundTexture
from .value import Term
from .vector import Vector, matrix_of


class ModelInputs:
    def __init__(self, features: Features, bindings: Bindings, model: Any, live: Term = True):
        self.features, self.model, self.live = features, model, live
        self.widths = dict(features.attributes)
        self.look = model.look[0]
        self._bindings = bindings
        self._levels: dict[int, Levels] = {}

    def attribute_values(self, name: str) -> Any:
        index = place_in(self._bindings.attributes, name)
        limits.check_limit("the number of attributes in use", index + 1, MAX_ATTRIBUTES)
        return self.model.attributes[index].values

    def texture(self, mode: TextureMode, srgb: bool = False) -> BoundTexture:
        index = place_in(self._bindings.textures, (mode.slot, srgb))
        limits.check_limit("the number of a material's textures", index + 1, MAX_TEXTURES)
        sampler = self.model.textures[index].sampler
        levels = self._levels.setdefault(mode.size_class, Levels(sampler, self.live))
        return BoundTexture(sampler, levels, mode, srgb)

    def uniforms(self) -> dict[str, Callable[[], Any]]:
        """Return a reader for each uniform. Numbers lie end to end, in the order of the names."""
        readers: dict[str, Callable[[], Any]] = {}
        first = 0
        for name, form in self.features.uniforms:
            if isinstance(form, TextureMode):
                readers[name] = partial(self.texture, form)
            else:
                readers[name] = partial(self._uniform, first, form)
                first += math.prod(form)
        return readers

    def _uniform(self, first: int, shape: tuple[int, ...]) -> Term:
        values = [self.model.uniforms[first + index] for index in range(math.prod(shape))]
        if len(shape) == 2:
            return matrix_of(values, shape[1])
        return Vector(values) if shape else values[0]
