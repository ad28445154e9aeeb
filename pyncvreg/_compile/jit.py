"""How Python becomes machine code.

Compiled objects are named tuples of arrays with ordinary methods. Numba specializes a kernel for the
classes that it is given, so a solver is written once for every family and matrix type, a fit compiles only
the combination that it uses, and, unlike with jitclasses, the result can be cached on disk.

Compiled code never allocates, nor returns a bare array. That lets it run without reference counting, which
slows compiling and makes threads that share X contend for it.
"""

from __future__ import annotations

import functools
import inspect
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload_method, register_jitable, register_model, typeof_impl

from . import intrinsics  # noqa: F401  (it gives `unsigned` its compiled meaning)
from .internals import KernelCompiler, LinkOnlyCompiler, keep_on_disk
from .references import Reference, ReferenceModel

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

# Sums may be reordered, so that they vectorize; NaN and Inf keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "_nrt": False}
_INNER_OPTIONS = {
    **_OPTIONS,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "forceinline": False,  # or it would be inherited, by all that an inlined function calls
    "pipeline_class": LinkOnlyCompiler,
}
_namesakes: dict[str, Iterator[int]] = defaultdict(itertools.count)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _interpreted(function))
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Make a function callable from kernels. Called from Python, it stays plain Python."""
    return compiled_with()(function)


def compiled_with(**options: Any) -> Callable[[Function], Function]:
    """Like `compiled`, with some of Numba's options changed. It also serves for one of `compiled_methods`."""

    def decorate(function: Function) -> Function:
        function._compiled_as = options  # type: ignore[attr-defined]
        return cast(Function, register_jitable(**{**_INNER_OPTIONS, **options})(function))

    return decorate


def compiled_methods(cls: Class) -> Class:
    """Make a named tuple's methods callable from kernels."""
    # Numba's dispatch tells tuples apart by the class's bare name, and would run one class's code for another.
    full_name = f"{cls.__module__}.{cls.__qualname__}".encode("ascii", "replace").decode()
    cls.__name__ = f"{full_name}#{next(_namesakes[full_name])}"
    # The methods hang on a Numba type of the class's own, which the cache's pickles find under its name.
    names = {"__module__": cls.__module__, "__qualname__": f"{cls.__qualname__}._numba_class"}
    numba_class = cls._numba_class = type("_numba_class", (Reference,), names)  # type: ignore[attr-defined]
    register_model(numba_class)(ReferenceModel)
    typeof_impl.register(cls)(lambda value, context: numba_class([typeof_impl(each, context) for each in value], cls))
    methods = [member for name, member in vars(cls).items() if inspect.isfunction(member) and not name.startswith("_")]
    for method in methods:
        _register_method(numba_class, method)
    cls._compiled_as = methods  # type: ignore[attr-defined]
    return cls


def _register_method(numba_class: type, method: Callable[..., Any]) -> None:
    @functools.wraps(method)
    def implementation(*arguments: Any) -> Any:
        return method

    options = {**_INNER_OPTIONS, **getattr(method, "_compiled_as", {})}
    overload_method(numba_class, method.__name__, jit_options=options, strict=False)(implementation)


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
