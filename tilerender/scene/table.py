"""A scene's nodes as arrays, so that drawing them takes no Python work for each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Array
from .material import Material
from .mesh import Mesh
from .setting import next_revision

_ROW = np.dtype([("id", np.int32), ("model", np.int32), ("visible", np.bool_)])


@dataclass(eq=False)
class Model:
    """A mesh with a material; the nodes that share both are instances of one model."""

    mesh: Mesh
    material: Material
    users: int = 0


class NodeTable:
    """A row a node, in no particular order. The revisions tell renderers what has changed."""

    def __init__(self) -> None:
        self.models: dict[int, Model] = {}
        self.row_of: dict[int, int] = {}
        self._rows = np.zeros(1, _ROW)
        self._transforms = np.zeros((1, 4, 4))
        self._model_numbers: dict[tuple[int, int], int] = {}
        self._spare_numbers: list[int] = []
        self.structure_revision = self.revision = next_revision()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Identities and revisions mean nothing in a copy or in another process.
        self.__dict__.update(state)
        self._model_numbers = {(id(m.mesh), id(m.material)): n for n, m in self.models.items()}
        self._restructured()

    @property
    def rows(self) -> Array:
        return self._rows[: len(self.row_of)]

    @property
    def transforms(self) -> Array:
        return self._transforms[: len(self.row_of)]

    def model_of(self, node: int) -> Model:
        return self.models[int(self._rows["model"][self.row_of[node]])]

    def add(self, node: int, mesh: Mesh, material: Material, transform: Array) -> None:
        row = len(self.row_of)
        if row == len(self._rows):
            self._rows = np.concatenate([self._rows] * 2)
            self._transforms = np.concatenate([self._transforms] * 2)
        self._rows[row] = node, self._use_model(mesh, material), True
        self._transforms[row] = transform
        self.row_of[node] = row
        self._restructured()

    def remove(self, node: int) -> None:
        row, last = self.row_of[node], len(self.row_of) - 1
        self._drop_model(int(self._rows["model"][row]))
        self._rows[row], self._transforms[row] = self._rows[last], self._transforms[last]
        self.row_of[int(self._rows["id"][row])] = row
        del self.row_of[node]
        self._restructured()

    def set_model(self, node: int, mesh: Mesh, material: Material) -> None:
        numbers, row = self._rows["model"], self.row_of[node]
        previous, numbers[row] = int(numbers[row]), self._use_model(mesh, material)
        self._drop_model(previous)
        self._restructured()

    def set_visible(self, node: int, visible: bool) -> None:
        self._rows["visible"][self.row_of[node]] = visible
        self._restructured()

    def set_transforms(self, rows: int | Array, transforms: Array) -> None:
        self._transforms[rows] = transforms
        self.revision = next_revision()

    def _restructured(self) -> None:
        self.structure_revision = self.revision = next_revision()

    def _use_model(self, mesh: Mesh, material: Material) -> int:
        key = id(mesh), id(material)
        if key not in self._model_numbers:
            number = self._spare_numbers.pop() if self._spare_numbers else len(self.models)
            self._model_numbers[key] = number
            self.models[number] = Model(mesh, material)
        number = self._model_numbers[key]
        self.models[number].users += 1
        return number

    def _drop_model(self, number: int) -> None:
        model = self.models[number]
        model.users -= 1
        if not model.users:
            del self.models[number], self._model_numbers[id(model.mesh), id(model.material)]
            self._spare_numbers.append(number)
