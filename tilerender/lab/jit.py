"""Numba functions on plain arrays, cached beside the engine's kernels.

Numba's own cache misses edits to a callee in another file, and is unsafe under concurrent writes.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import overload

from ..simd import cache as disk

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent


def inlined(function: F) -> F:
    """Mark a function that only compiled code calls. It cannot allocate."""

    # A Numba dispatcher would do, but one that Python cannot call crashes when Python tries.
    @wraps(function)
    def refuse(*_: Any, **__: Any) -> None:
        raise TypeError(f"{function.__name__} can only be called from a @numba.njit function")

    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    overload(refuse, jit_options=options)(wraps(function)(lambda *_, **__: function))
    return cast(F, refuse)


def compiled(function: F) -> F:
    """Mark a function that Python calls. It may use code from its own folder and from `simd`."""
    dispatcher = numba.njit(error_model="numpy")(function)
    dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}:{function.__qualname__}"
        self._folder = Path(inspect.getfile(function)).parent

    def load_overload(self, signature: Any, context: Any) -> Any:
        stored = disk.read(self._key(signature))
        if stored is None:
            return None
        context.refresh()
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # Those are addresses in this process.
            disk.write(self._key(signature), dumps(result._reduce()))

    def _key(self, signature: Any) -> str:
        versions = f"{numba.__version__} {sys.version} {numba.config.BOUNDSCHECK}"
        return disk.key_for(self._name, str(signature), versions, _sources(self._folder))


@cache
def _sources(folder: Path) -> str:
    paths = [*folder.glob("*.py"), *_PACKAGE.glob("simd/*.py"), _PACKAGE / "pipeline/layout.py"]
    return hashlib.sha256(
        b"".join(map(Path.read_bytes, [Path(__file__), *sorted(paths)]))
    ).hexdigest()
