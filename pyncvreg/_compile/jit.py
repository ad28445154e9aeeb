"""How Python becomes machine code.

Compiled objects are named tuples of arrays with ordinary methods. Numba specializes a kernel for the
classes that it is given, so a solver is written once for every family and matrix type, a fit compiles only
the combination that it uses, and, unlike with jitclasses, the result can be cached on disk.

Compiled code never allocates, nor returns a bare array. That lets it run without reference counting, which
slows compiling and makes threads that share X contend for it.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import event
from numba.extending import models, overload_method, register_jitable, register_model, typeof_impl

from .linking import KernelCompiler, LinkOnlyCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_PACKAGE = Path(__file__).parent.parent
_COMPILED_FOLDERS = ("_compile", "_matrix", "_model", "_solvers", "_path")
# Sums may be reordered, so that they vectorize; NaN and Inf keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "_nrt": False}
_INNER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": LinkOnlyCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba names the cache file after the function, and would miss a change to a callee in another file.
    function.__qualname__ += f"_{_source_digest()}"
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        _cache_in_temporary_folder(dispatcher)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Make a function callable from kernels. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(**_INNER_OPTIONS)(function))


def compiled_with(**options: Any) -> Callable[[Function], Function]:
    """Like `compiled`, with some of Numba's options changed."""
    return cast(Callable[[Function], Function], register_jitable(**{**_INNER_OPTIONS, **options}))


def compiled_methods(cls: Class) -> Class:
    """Make a named tuple's methods callable from kernels."""
    # The methods hang on a Numba type of the class's own, which the cache's pickles find under its name.
    names = {"__module__": cls.__module__, "__qualname__": f"{cls.__qualname__}._numba_class"}
    numba_class = cls._numba_class = type("_numba_class", (types.NamedTuple,), names)  # type: ignore[attr-defined]
    register_model(numba_class)(models.TupleModel)
    typeof_impl.register(cls)(lambda value, context: numba_class([typeof_impl(each, context) for each in value], cls))
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            _register_method(numba_class, member)
    return cls


def _register_method(numba_class: type, method: Callable[..., Any]) -> None:
    @functools.wraps(method)
    def implementation(*arguments: Any) -> Any:
        return method

    # Inlining spares each call the copying of the whole tuple.
    options = {**_INNER_OPTIONS, "forceinline": True}
    overload_method(numba_class, method.__name__, jit_options=options, strict=False)(implementation)


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for folder in _COMPILED_FOLDERS:
        for file in sorted((_PACKAGE / folder).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def _cache_in_temporary_folder(dispatcher: Any) -> None:
    """The last resort where the package and the home folder are read-only; failing it, each process compiles."""
    if not hasattr(os, "getuid"):
        return
    configured = numba.config.CACHE_DIR
    try:
        folder = Path(tempfile.gettempdir(), f"pyncvreg-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        # The cache holds machine code, so nobody else may have been able to write to it.
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            numba.config.CACHE_DIR = str(folder)
            dispatcher.enable_caching()
    except (OSError, RuntimeError):
        return
    finally:
        numba.config.CACHE_DIR = configured


class _CompileNotice(event.Listener):
    """Explains the pause, once, to someone at a terminal."""

    shown = False

    def on_start(self, started: Any) -> None:
        if self.shown or not (started.data["dispatcher"].py_func.__module__ or "").startswith("pyncvreg."):
            return
        self.shown = True
        if sys.stderr is not None and sys.stderr.isatty():
            print("pyncvreg: compiling for this kind of model; later runs start at once.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
