"""The decorators that kernels are written with."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import extending, njit, types

F = TypeVar("F", bound=Callable[..., Any])


def inlined(function: F) -> F:
    """Mark a function that kernels call; it is compiled into each of them."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = njit(error_model="numpy", **options)(function)
    resolve = dispatcher.get_call_template
    # Numba would compile it anew for each constant argument. LLVM folds those after inlining.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Mark an entry point, compiled and cached by itself. It takes up to four records or ints."""
    return inlined(function)


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's `intrinsic`: `function` gets argument types and returns a signature and lowering."""
    return cast(Callable[..., Any], extending.intrinsic(function))
