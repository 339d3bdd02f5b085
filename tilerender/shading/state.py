"""Notices when a shader, or anything that it refers to, has been replaced."""

import dis
import inspect
import sys
from collections.abc import Callable, Iterator
from functools import partial
from types import CellType, CodeType, FunctionType, ModuleType

import numpy as np

Reader = Callable[[], object]
Names = tuple[str, ...]

_FIXED_MODULES = frozenset(("tilerender", "numpy", *sys.stdlib_module_names))
_MOST_ITEMS = 256  # Of a list or array whose contents are watched.


class ShaderState:
    """Equal for as long as the shaders, and what they refer to, have not been replaced.

    Tracing bakes helper functions and outside constants in, so redefining one in a notebook
    must lead to a new trace. This is far cheaper than tracing to find out.
    """

    def __init__(self, *shaders: object) -> None:
        self._held: dict[int, object] = {}  # Alive, so that their ids cannot be reused.
        self._seen: list[tuple[Reader, object]] = []
        self._arrays: list[tuple[Reader, bytes]] = []
        self._marks = tuple(self._mark(shader) for shader in shaders)

    def __hash__(self) -> int:
        return hash(self._marks)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ShaderState) and self._marks == other._marks

    def is_current(self) -> bool:
        """A quick test. If it fails, a new state may still be equal to this one."""
        return all(read() is seen for read, seen in self._seen) and all(
            read() == seen for read, seen in self._arrays
        )

    def _mark(self, thing: object, names: Names = ()) -> object:
        if isinstance(thing, int | float | str | None):
            return repr(thing)
        if isinstance(thing, np.ndarray | np.generic) and thing.size <= _MOST_ITEMS:
            self._arrays.append((thing.tobytes, thing.tobytes()))
            return thing.tobytes()
        if isinstance(thing, ModuleType) and thing.__name__.split(".")[0] in _FIXED_MODULES:
            return thing.__name__
        if id(thing) in self._held:
            return id(thing)
        self._held[id(thing)] = thing
        names += _names_used_by(thing)
        return id(thing), *(self._watch(read, names) for read in _readers(thing, names))

    def _watch(self, read: Reader, names: Names) -> object:
        self._seen.append((read, part := read()))
        return self._mark(part, names)


def _readers(thing: object, names: Names) -> list[Reader]:
    """Find what `thing` refers to, as far as code that mentions `names` could reach it."""
    if isinstance(thing, FunctionType):
        return [] if _is_vocabulary(thing) else _function_readers(thing)
    if isinstance(thing, partial):
        return _attribute_readers(thing, "func", "args", "keywords")
    if inspect.ismethod(thing):
        return _attribute_readers(thing, "__func__", "__self__")
    if isinstance(thing, tuple | list | dict):
        keys = thing if isinstance(thing, dict) else range(len(thing))
        item = thing.get if isinstance(thing, dict) else thing.__getitem__
        # The length comes first, so that no item is read once it has gone.
        return (
            [thing.__len__, *(partial(item, key) for key in keys)]
            if len(keys) <= _MOST_ITEMS
            else []
        )
    if not hasattr(thing, "__dict__"):
        return []
    wanted = dict.fromkeys(("__call__", *(names or vars(thing))))
    holders = [thing, *(thing if isinstance(thing, type) else type(thing)).__mro__[:-1]]
    return [partial(vars(holder).get, name) for holder in holders for name in wanted]


def _is_vocabulary(function: FunctionType) -> bool:
    return str(function.__module__).startswith("tilerender.shading")


def _function_readers(function: FunctionType) -> list[Reader]:
    steps = (step for code in _codes(function.__code__) for step in dis.get_instructions(code))
    used = dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL")
    return [
        *_attribute_readers(function, "__code__", "__defaults__", "__kwdefaults__"),
        *(partial(function.__globals__.get, name) for name in used),
        *(partial(_contents, cell) for cell in function.__closure__ or ()),
    ]


def _attribute_readers(thing: object, *names: str) -> list[Reader]:
    return [partial(getattr, thing, name) for name in names]


def _names_used_by(thing: object) -> Names:
    """Return the names in the code that runs when `thing` is called."""
    if isinstance(thing, partial):
        return _names_used_by(thing.func)
    if inspect.ismethod(thing):
        return _names_used_by(thing.__func__)
    function = (
        thing
        if isinstance(thing, FunctionType)
        else inspect.getattr_static(thing, "__call__", None)
    )
    codes = _codes(function.__code__) if isinstance(function, FunctionType) else ()
    return tuple(name for code in codes for name in code.co_names)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # The variable has not been assigned yet.
        return None
