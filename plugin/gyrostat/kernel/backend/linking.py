"""Optimises a kernel once, together with all its helpers.

numba would optimise each helper, make machine code and a Python wrapper for it, and do so again
inside each caller. Here a function is first only a `Piece` of LLVM code. Machine code is made
for a `Whole`: a function that is called from Python or by its address, with all that it calls.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import lookup_environment

_ENVIRONMENT = "_ZN08NumbaEnv"  # begins the name of a global that holds Python objects


class _Definitions:
    """A module less its declarations, for each of which numba would build a pass manager."""

    def __init__(self, module: Any) -> None:
        self._module, self.functions = module, _defined(module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class _Library(JITCodeLibrary):
    takes_arrays = False

    def _optimize_functions(self, module: Any) -> None:
        """Leave optimising to the whole, unless there are counts of references to cancel.

        Once a function is inlined they are harder to pair, and each costs more than a row's sums.
        """
        module.data_layout = self._codegen._data_layout
        if self.takes_arrays:
            super()._optimize_functions(_Definitions(module))

    def _link_callees(self, module: Any) -> None:
        libraries = list(dict.fromkeys(self._linking_libraries))
        for library in libraries:  # which grows
            if isinstance(library, Piece):
                module.link_in(library._final_module, preserve=True)
                callees = dict.fromkeys(library._linking_libraries)
                libraries += [callee for callee in callees if callee not in libraries]
        for library in libraries:  # last, since only what is already called is taken from these
            if not isinstance(library, Piece):
                module.link_in(library._get_module_for_linking(), preserve=True)
            if hasattr(library, "_reload_init"):
                self._reload_init.update(library._reload_init)


class Piece(_Library):
    """The code of one function, which names its callees but does not hold them."""

    _shared_module: Any

    def finalize(self) -> None:
        for function in _defined(self._final_module):
            if function.linkage == Linkage.external:
                function.linkage = Linkage.weak_odr
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Return the code with its callees, for a user's kernel that calls it."""
        if self._shared_module is None:
            module = self._final_module.clone()
            self._link_callees(module)
            for function in _defined(module):
                if function.linkage == Linkage.weak_odr:
                    function.linkage = Linkage.linkonce_odr
            self._shared_module = module
        return self._shared_module


class Whole(_Library):
    """Machine code that offers one function and its wrappers, and keeps the rest to itself."""

    def __init__(self, piece: Piece, name: str) -> None:
        super().__init__(piece._codegen, piece.name)
        self._offered = name
        self.enable_object_caching()
        self.add_linking_library(piece)

    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        module = self._final_module
        offered = {self._offered, *(function.name for function in _defined(module))}
        self._link_callees(module)
        for function in _defined(module):
            function.linkage = Linkage.external if function.name in offered else Linkage.internal
        for variable in _environments(module):
            variable.linkage = Linkage.linkonce_odr  # so that it is dropped if it is not read
        self._optimize_final_module()
        for function in _defined(module):
            if function.name not in offered:  # LLVM may have changed how it is called
                function.name = f"inner.{function.name}"  # so other code must not find it
        for variable in (environments := _environments(module)):
            variable.linkage = Linkage.common
        module.verify()
        self._finalize_final_module()
        for variable in environments:
            if (environment := lookup_environment(variable.name)) is not None:
                self._codegen.set_env(variable.name, environment)

    def _optimize_final_module(self) -> None:
        """Run only the second of numba's two rounds, which inlines as well as the first does."""
        made = self._codegen._module_pass_manager()
        passes, *builder = made if isinstance(made, tuple) else [made]  # alone in numba 0.60
        passes.run(self._final_module, *builder)


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


def _environments(module: Any) -> list[Any]:
    return [item for item in module.global_variables if item.name.startswith(_ENVIRONMENT)]
