"""All that leans on Numba's private parts: a quicker pipeline, and the hook for our cache. None of it changes a result.

pyproject.toml caps Numba's version for this file's sake, and tests/compile/test_internals.py fails when the parts move.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core import caching, cgutils, codegen, compiler, config, serialize
from numba.cpython.unsafe import numbers
from numba.misc.appdirs import AppDirs

from .. import __version__
from .fingerprint import digest, fingerprint, signature_name
from .notice import announced_wait
from .store import Entry, Store

_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT", "USING_SVML")

if config.DISABLE_JIT:
    # Numba gives this function no meaning in Python.
    numbers.trailing_zeros = lambda bits: (bits & -bits).bit_length() - 1


class _Library(codegen.JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        # On Intel's processors LLVM otherwise uses half of each 512-bit register. Others ignore this.
        for function in ir_module.functions:
            if not function.is_declaration:
                set.add(function.attributes, '"prefer-vector-width"="512"')
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        # The optimization of the whole kernel begins with these same passes, but only after the forced inlining. A loop
        # that calls `log` vectorizes only if the series has been unrolled by then.
        ll_module.data_layout = self._codegen._data_layout
        defined = [function for function in ll_module.functions if not function.is_declaration]
        if any(b"alwaysinline" in attributes for each in defined for attributes in each.attributes):
            super()._optimize_functions(ll_module)


class _LinkOnlyLibrary(_Library):
    """Holds one function as it was written, for a kernel to link."""

    _final_module: Any

    def finalize(self) -> None:
        self.own_module = self._final_module
        # Numba still looks for the function's variables in the execution engine, which gets those alone.
        variables = self._codegen._create_empty_module(self.name)
        for variable in self.own_module.global_variables:
            if variable.name.startswith("_ZN08NumbaEnv"):
                slot = cgutils.add_global_variable(variables, cgutils.voidptr_t, variable.name)
                slot.linkage, slot.initializer = "common", cgutils.voidptr_t(None)
        for function in self.own_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        self._final_module = binding.parse_assembly(str(variables))
        self._finalize_final_module()

    def _get_module_for_linking(self) -> Any:
        """With all that it calls. Each comes after a caller, or the linker would leave it out."""
        module, libraries = self.own_module.clone(), list(dict.fromkeys(self._linking_libraries))
        for library in libraries:
            if isinstance(library, _LinkOnlyLibrary):
                module.link_in(library.own_module, preserve=True)
                libraries += [each for each in dict.fromkeys(library._linking_libraries) if each not in libraries]
            else:
                module.link_in(library._get_module_for_linking(), preserve=True)
        return module


class _Compiler(compiler.Compiler):
    library_class: type

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        # Numba numbers its symbols from 1 in each process, so code from the cache could stand in for new code.
        state.func_id.unique_id = uuid.uuid4().int >> 64
        return super().define_pipelines()


class LinkOnlyCompiler(_Compiler):
    """For functions that only other compiled code calls.

    Numba optimizes each function and generates its machine code, then does both again inside every caller up the
    chain. Here that is left to the outermost kernel.
    """

    library_class = _LinkOnlyLibrary


class KernelCompiler(_Compiler):
    """For functions that Python calls."""

    library_class = _Library

    def compile_extra(self, function: Any) -> Any:
        with announced_wait(), _collection_paused():
            return super().compile_extra(function)


@contextlib.contextmanager
def _collection_paused() -> Iterator[None]:
    """Compiling makes millions of objects, which the garbage collector would visit again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def keep_on_disk(dispatcher: Any) -> None:
    dispatcher._cache = _VerifiedCache(dispatcher.py_func)


def current_store() -> Store:
    user_folder = AppDirs(appname="numba", appauthor=False).user_cache_dir
    return Store(Path(config.CACHE_DIR) if config.CACHE_DIR else None, Path(user_folder), _generation())


@functools.cache
def _generation() -> str:
    return digest(__version__, numba.__version__, llvmlite.__version__)


class _VerifiedCache(caching.NullCache):
    """Numba's own cache finds code through an index, which racing processes can leave pointing at other code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        entry = self._entry(signature, context)
        if entry is None or (code := current_store().read(entry)) is None:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        entry = self._entry(signature, result.target_context)
        # Dynamic globals are addresses in this process.
        if entry is not None and not result.library.has_dynamic_globals:
            current_store().write(entry, serialize.dumps(result._reduce()))

    def _entry(self, signature: Any, context: Any) -> Entry | None:
        source = fingerprint(self._function, signature)
        if source is None:
            return None
        settings = [getattr(config, name) for name in _SETTINGS]
        machine = context.codegen().magic_tuple(), sys.implementation.cache_tag, settings
        purpose = digest(self._function.__module__, self._function.__qualname__, signature_name(signature), machine)
        return Entry(self._function.__name__, purpose, digest(source, sys.version_info, np.__version__))
