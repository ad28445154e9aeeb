"""Two adjustments to Numba's pipeline. They lean on its internals, and change no result."""

from __future__ import annotations

from typing import Any, ClassVar

from numba.core import codegen, compiler


class _WideLibrary(codegen.JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        # On Intel's processors LLVM otherwise uses half of each 512-bit register. Others ignore this.
        for function in ir_module.functions:
            if not function.is_declaration:
                set.add(function.attributes, '"prefer-vector-width"="512"')
        super().add_ir_module(ir_module)


class _LinkOnlyLibrary(_WideLibrary):
    def _optimize_final_module(self) -> None:
        if not hasattr(self, "_shared_module"):
            super()._optimize_final_module()
            return
        self._shared_module = self._final_module.clone()
        # Callers link the first module. In the second, this linkage means that no code is generated.
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "available_externally")):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                    function.linkage = linkage


class KernelCompiler(compiler.Compiler):
    """For functions that Python calls."""

    library_class: ClassVar[type] = _WideLibrary

    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class LinkOnlyCompiler(KernelCompiler):
    """For functions that only other compiled code calls.

    Numba optimizes each function and generates its machine code, then does both again inside every caller up the
    chain. Leaving that to the outermost kernel halves the wait for a first fit.
    """

    library_class = _LinkOnlyLibrary
