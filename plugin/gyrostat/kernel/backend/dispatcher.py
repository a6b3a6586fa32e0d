"""One of gyrostat's own kernels: compiled as a piece for other kernels, and whole for Python.

This is several times quicker than numba's own way. It does not serve generators, recursion or
kernels held in variables, so a user's kernel is compiled in numba's way.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from numba import types
from numba.core import event, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher
from numba.core.typing import make_concrete_template

from gyrostat.kernel.backend.ahead import start_rehearsal
from gyrostat.kernel.backend.linking import Whole
from gyrostat.kernel.backend.passes import AsPiece


class OwnKernel(CPUDispatcher):
    """numba's dispatcher, whose overloads are wholes."""

    def __init__(self, function: Any, local_types: Any, options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options, AsPiece)
        self._pieces: dict[Any, Any] = {}

    @global_compiler_lock
    def compile(self, signature: Any) -> Any:
        """Return the machine code for a signature, as a function that Python can call."""
        arguments, result = sigutils.normalize_signature(signature)
        if arguments not in self.overloads:
            load = partial(self._cache.load_overload, signature, self.targetctx)
            if not (code := load()):
                start_rehearsal()
                with self._cache.turn(signature), _collecting_seldom():
                    if not (code := load()):
                        code = self._whole(
                            self._lower(arguments, result) if result else self._piece(arguments)
                        )
                        self._cache.save_overload(signature, code)
            self.add_overload(code)
        return self.overloads[arguments].entry_point

    @global_compiler_lock
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Type a call from compiled code. One piece serves all constants, if it can."""
        names, arguments = self.fold_argument_types(arguments, keywords)
        arguments, general = tuple(arguments), tuple(map(_general, arguments))
        if general != arguments and arguments not in self._pieces:
            with suppress(NumbaError):
                self._pieces[arguments] = self._piece(general)
        name, signatures = self.py_func.__name__, [self._piece(arguments).signature]
        return make_concrete_template(name, name, signatures), names, arguments, {}

    def get_overload(self, signature: Any) -> Any:
        """Return the key under which the target keeps the way to call a piece."""
        return self._pieces[sigutils.normalize_signature(signature)[0]].fndesc

    def _piece(self, arguments: Any) -> Any:
        if arguments not in self._pieces:
            piece = self._pieces[arguments] = self._lower(arguments, None)
            self.targetctx.insert_user_function(piece.fndesc, piece.fndesc, [piece.library])
        return self._pieces[arguments]

    def _lower(self, arguments: Any, result: Any) -> Any:
        details = {"dispatcher": self, "args": arguments, "return_type": result}
        with self._compiling_counter, event.trigger_event("numba:compile", data=details):
            piece = self._compiler.compile(arguments, result)
        return piece._replace(type_annotation=None, metadata=None)  # which hold much memory

    def _whole(self, piece: Any) -> Any:
        context, description = piece.target_context, piece.fndesc
        library = Whole(piece.library, description.llvm_func_name)
        with context.push_code_library(library):
            context.create_cpython_wrapper(
                library, description, piece.environment, piece.call_helper
            )
        entry = context.get_executable(library, description, piece.environment)
        return piece._replace(library=library, entry_point=entry)


def _general(kind: Any) -> Any:
    """Return a type without the values of its constants, which LLVM finds again by itself."""
    if isinstance(kind, types.IntegerLiteral | types.BooleanLiteral):
        return kind.literal_type
    if type(kind) in (types.Tuple, types.UniTuple):
        return types.Tuple([_general(item) for item in kind])
    return kind


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Keep Python from searching the compiler's many small objects for garbage again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], 20_000), 100)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
