"""Our use of Numba: what it is told, a quicker pipeline, and our cache for its dispatcher. None of it changes a result.

This file leans on Numba's private parts. pyproject.toml caps its version, and tests/compile/test_internals.py fails
when the parts move.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.core import caching, cgutils, codegen, compiler, config, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, overload_method, register_jitable, register_model, typeof_impl

from .fingerprint import digest, fingerprint
from .machine import untold
from .notice import announced_wait
from .references import Reference, ReferenceModel
from .store import Entry, current_store

_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT", "USING_SVML")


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
    """For functions that Python calls through Numba's dispatcher."""

    library_class = _Library

    def compile_extra(self, function: Any) -> Any:
        with compiling():
            return super().compile_extra(function)


# Sums may be reordered, so that they vectorize; NaN and Inf keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS = {
    **_OPTIONS,
    "no_cpython_wrapper": True,
    "forceinline": False,  # or it would be inherited, by all that an inlined function calls
    "pipeline_class": LinkOnlyCompiler,
}


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    with global_compiler_lock, announced_wait():
        # Compiling makes millions of objects, which the garbage collector would visit again and again.
        enabled = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if enabled:
                gc.enable()


def catch_up() -> None:
    """Tell Numba of all that has been decorated so far."""
    while untold:
        untold[0](sys.modules[__name__])
        untold.popleft()  # Only now, so that Ctrl-C loses none.


def register_function(function: Callable[..., Any], options: dict[str, Any]) -> None:
    register_jitable(**{**_INNER_OPTIONS, **options})(function)


def register_class(cls: Any, methods: list[Callable[..., Any]]) -> None:
    # The methods hang on a Numba type of the class's own, which the cache's pickles find under its name.
    names = {"__module__": cls.__module__, "__qualname__": f"{cls.__qualname__}._numba_class"}
    numba_class = cls._numba_class = type("_numba_class", (Reference,), names)
    register_model(numba_class)(ReferenceModel)
    typeof_impl.register(cls)(lambda value, context: numba_class([typeof_impl(each, context) for each in value], cls))
    for method in methods:
        _register_method(numba_class, method)


def _register_method(numba_class: type, method: Callable[..., Any]) -> None:
    @functools.wraps(method)
    def implementation(*arguments: Any) -> Any:
        return method

    options = {**_INNER_OPTIONS, **getattr(method, "_compiled_as", {})}
    overload_method(numba_class, method.__name__, jit_options=options, strict=False)(implementation)


def register_intrinsic(function: Any, result_type: Callable[..., Any], generate: Callable[..., Any]) -> None:
    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            result = None if keywords else result_type(*kinds)
            return None if result is None else result(*kinds)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(generate)


def compile_for_linking(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    inner = numba.njit(**_INNER_OPTIONS)(function)
    inner.compile(signature)
    return inner.overloads[signature]


def link(caller: Any, result: Any) -> tuple[Any, list[str], bytes]:
    """Optimize a module together with what it calls. Also the names that it needs from outside, and its object file."""
    library = _Library(result.library.codegen, caller.name)
    library.enable_object_caching()
    library.add_ir_module(caller)
    library.add_linking_library(result.library)
    library.finalize()
    symbols = (*library._final_module.functions, *library._final_module.global_variables)
    needed = [each.name for each in symbols if each.is_declaration and not each.name.startswith("llvm.")]
    return library, needed, library._get_compiled_object()


def dispatcher(function: Callable[..., Any]) -> Any:
    """A kernel that Numba's own machinery loads and calls."""
    kernel = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    kernel._cache = _VerifiedCache(function)
    return kernel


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
        function, classes = self._function, list(_classes(signature))
        if (source := fingerprint(function, classes)) is None:
            return None
        settings = [getattr(config, name) for name in _SETTINGS]
        machine = context.codegen().magic_tuple(), sys.implementation.cache_tag, settings
        # Numba's own names leave out where a class is from.
        purpose = digest(function.__module__, function.__qualname__, str(signature), classes, machine)
        versions = sys.version_info, np.__version__, numba.__version__
        return Entry(function.__name__, purpose, digest(source.in_memory, versions))


def _classes(kinds: Any) -> Iterator[type]:
    for kind in kinds:
        if isinstance(kind, types.BaseNamedTuple):
            yield kind.instance_class
        if isinstance(kind, types.BaseTuple):
            yield from _classes(kind)
