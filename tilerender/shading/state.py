"""Notices when a shader, or anything that it refers to, has been replaced."""

import inspect
import sys
from collections.abc import Iterator
from functools import partial
from types import CellType, CodeType, FunctionType, ModuleType

import numpy as np

_FIXED_MODULES = frozenset(("tilerender", "numpy", *sys.stdlib_module_names))


class ShaderState:
    """Equal for as long as the shaders, and what they refer to, have not been replaced.

    Tracing bakes helper functions and outside constants in, so redefining one in a notebook
    must lead to a new trace. This is far cheaper than tracing to find out.
    """

    def __init__(self, *shaders: object) -> None:
        self._held: list[object] = []  # Alive, so that their ids cannot be reused.
        self._marks = tuple(self._mark(shader) for shader in shaders)

    def __hash__(self) -> int:
        return hash(self._marks)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ShaderState) and self._marks == other._marks

    def _mark(self, thing: object, names: tuple[str, ...] = ()) -> object:
        if isinstance(thing, int | float | str | None):
            return repr(thing)
        if isinstance(thing, np.ndarray | np.generic) and thing.size <= 256:
            return thing.tobytes()
        if isinstance(thing, ModuleType) and thing.__name__.split(".")[0] in _FIXED_MODULES:
            return thing.__name__
        if not any(thing is held for held in self._held):
            self._held.append(thing)
            return id(thing), *(self._mark(part, used) for part, used in _parts(thing, names))
        return id(thing)


def _parts(thing: object, names: tuple[str, ...]) -> Iterator[tuple[object, tuple[str, ...]]]:
    """Yield what `thing` refers to, as far as code that mentions `names` could reach it."""
    parts: list[object] = []
    if isinstance(thing, FunctionType):
        if str(thing.__module__).startswith("tilerender.shading"):
            return
        names = _names_in(thing.__code__)
        parts = [thing.__globals__.get(name) for name in names]
        parts += [
            thing.__code__,
            *(thing.__defaults__ or ()),
            *(thing.__kwdefaults__ or {}).values(),
        ]
        parts += map(_contents, thing.__closure__ or ())
    elif isinstance(thing, partial):
        parts = [thing.func, *thing.args, *thing.keywords.values()]
        names += _names_in(thing.func.__code__) if isinstance(thing.func, FunctionType) else ()
    elif inspect.ismethod(thing) and isinstance(thing.__func__, FunctionType):
        parts, names = [thing.__func__, thing.__self__], _names_in(thing.__func__.__code__)
    elif isinstance(thing, tuple | list | dict) and len(thing) <= 256:
        parts = list(thing.values() if isinstance(thing, dict) else thing)
    elif hasattr(thing, "__dict__"):
        call = inspect.getattr_static(thing, "__call__", None)
        if isinstance(call, FunctionType):
            parts, names = [call], names + _names_in(call.__code__)
        parts += [inspect.getattr_static(thing, name, None) for name in names or vars(thing)]
    yield from ((part, names) for part in parts)


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sum(inner, code.co_names)


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # The variable has not been assigned yet.
        return None
