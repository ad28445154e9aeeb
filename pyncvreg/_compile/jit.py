"""How Python becomes machine code.

Compiled objects are named tuples of arrays with ordinary methods. Numba specializes a kernel for the
classes that it is given, so a solver is written once for every family and matrix type, a fit compiles only
the combination that it uses, and, unlike with jitclasses, the result can be cached on disk.

Compiled code never allocates, nor returns a bare array. That lets it run without reference counting, which
slows compiling and makes threads that share X contend for it.

The decorators only take note of what they are given. Numba hears of it when something has to be compiled.
"""

from __future__ import annotations

import functools
import inspect
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from . import intrinsics  # noqa: F401  (it gives `unsigned` its compiled meaning)
from .loader import Kernel
from .machine import INTERPRETED, OWN_LOADER, internals, tell_numba

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_namesakes: dict[str, Iterator[int]] = defaultdict(itertools.count)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if INTERPRETED:
        return cast(Function, _interpreted(function))
    return cast(Function, Kernel(function) if OWN_LOADER else internals.dispatcher(function))


def compiled(function: Function) -> Function:
    """Make a function callable from kernels. Called from Python, it stays plain Python."""
    return compiled_with()(function)


def compiled_with(**options: Any) -> Callable[[Function], Function]:
    """Like `compiled`, with some of Numba's options changed. It also serves for one of `compiled_methods`."""

    def decorate(function: Function) -> Function:
        function._compiled_as = options  # type: ignore[attr-defined]
        tell_numba(lambda internals: internals.register_function(function, options))
        return function

    return decorate


def compiled_methods(cls: Class) -> Class:
    """Make a named tuple's methods callable from kernels."""
    # Numba's dispatch tells tuples apart by the class's bare name, and would run one class's code for another.
    full_name = f"{cls.__module__}.{cls.__qualname__}".encode("ascii", "replace").decode()
    cls.__name__ = f"{full_name}#{next(_namesakes[full_name])}"
    methods = [member for name, member in vars(cls).items() if inspect.isfunction(member) and not name.startswith("_")]
    cls._compiled_as = methods  # type: ignore[attr-defined]
    tell_numba(lambda internals: internals.register_class(cls, methods))
    return cls


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """As in compiled code, an overflow or a division by zero gives its result in silence."""

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_numpy_floats, arguments))

    return run


def _with_numpy_floats(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_with_numpy_floats, value))
    return np.float64(value) if isinstance(value, float) else value
