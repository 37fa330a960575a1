"""Compiles each function to machine code once, as part of the kernels that Python calls.

Left to itself, numba optimises a function together with all that it calls, twice, and makes
machine code for the whole, at every level of a tree of calls. That takes three times as long.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # The code is explicit about its vectors.
        manager, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        manager.run(self._final_module, builder)


class _LinkedLibrary(_Library):
    """Holds LLVM's code for callers to link, and no machine code."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            own = function.linkage == function.linkage.external and not function.is_declaration
            if own and not any(b"alwaysinline" in each for each in function.attributes):
                function.add_function_attribute("noinline")

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class EntryCompiler(compiler.Compiler):
    library: Any = _Library

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class LinkedCompiler(EntryCompiler):
    library = _LinkedLibrary
