"""A Numba pipeline for functions that only other compiled code calls.

Numba optimizes each function and generates its machine code, then does both again inside every caller up the
chain. Leaving that to the outermost kernel makes a first fit about three times sooner, with the same result.
This leans on Numba's internals; where they are not as expected, the ordinary pipeline runs.
"""

from __future__ import annotations

from typing import Any

from numba.core import codegen, compiler


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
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


class LinkOnlyCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        if self.state.library is None:
            self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
