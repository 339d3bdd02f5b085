"""Compiled routines: found in this process, in the cache, or made by a compiler."""

import hashlib
import pickle
import subprocess
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .. import limits, system
from . import cache as disk
from .codegen import machine_code
from .loader import MAX_ROUTINES, install

_PACKAGE = Path(__file__).parent.parent
_KERNEL_FOLDERS = ("simd", "pipeline", "workers")
_MOST_COMPILERS = 4


class Routine(NamedTuple):
    number: int  # The same in this process and in its workers.
    code: bytes
    run: Callable[..., int]  # Takes the address of shared memory and four numbers.


_loaded: dict[str, Routine] = {}
_lock = threading.RLock()


def kernel(name: str) -> Routine:
    """Return the Numba kernel that is named like "pipeline.raster:rasterize"."""
    if name not in _loaded:
        prepare_kernels([name])
    return _loaded[name]


def prepare_kernels(names: Iterable[str]) -> None:
    """Load kernels, compiling side by side those that the cache lacks."""
    with _lock:
        keys = {name: disk.key_for(name, _sources()) for name in names if name not in _loaded}
        codes = {name: disk.read(key) for name, key in keys.items()}
        compiled = _compile([name for name, code in codes.items() if code is None])
        for name, code in compiled.items():
            disk.write(keys[name], code)
        for name, cached in codes.items():
            _register(name, cached or compiled[name])


def from_source(source: str, entry: str) -> Routine:
    """Return the routine that some LLVM IR defines. The IR is its key, so it cannot be stale."""
    key = disk.key_for(source, _sources())
    with _lock:
        if key not in _loaded:
            code = disk.read(key)
            if code is None:
                code = machine_code(source, entry)
                disk.write(key, code)
            _register(key, code)
        return _loaded[key]


def _register(key: str, code: bytes) -> None:
    number = len(_loaded)
    limits.check_limit("the number of compiled shaders", number + 1, MAX_ROUTINES)
    _loaded[key] = Routine(number, code, install(number, code))


@cache
def _sources() -> str:
    """A digest of all that kernels are made from, since any may inline code from any file."""
    digest = hashlib.sha256()
    for folder in _KERNEL_FOLDERS:
        for path in sorted((_PACKAGE / folder).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _compile(names: list[str]) -> dict[str, bytes]:
    """Other processes keep Numba's memory and its hold on the GIL out of the user's program."""
    full_names = {f"{_PACKAGE.name}.{name}": name for name in names}
    codes = _compile_in_children(list(full_names))
    if missing := [name for name in full_names if name not in codes]:
        from .compiler import compile_kernels

        codes |= compile_kernels(missing)
    return {full_names[name]: code for name, code in codes.items()}


def _compile_in_children(names: list[str]) -> dict[str, bytes]:
    """Return what the children could do, which is nothing where none can start."""
    count = min(len(names), system.usable_cores(), _MOST_COMPILERS)
    # Numba need not optimize: all of it is optimized once, after inlining.
    settings = {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0"}
    codes: dict[str, bytes] = {}
    with ExitStack() as cleanup:
        children = []
        for share in range(count):
            try:
                child = system.start_python(
                    f"{__package__}.compiler", names[share::count], settings, stdout=subprocess.PIPE
                )
            except OSError:
                break
            children.append(cleanup.enter_context(child))
            cleanup.callback(child.kill)
        for child in children:
            output, _ = child.communicate()
            if output and child.returncode == 0:
                codes |= pickle.loads(output)
    return codes


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


system.after_fork(_renew_lock)
