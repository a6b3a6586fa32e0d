"""numba's passes from Python to LLVM's code, less the work that changes nothing in our kernels."""

import copy
from functools import cache
from inspect import iscode
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.compiler_machinery import register_pass
from numba.core.runtime.context import NRTContext
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from gyrostat.kernel.backend.linking import Piece


class AsPiece(compiler.Compiler):
    """Compiles a function to a `Piece`, and so stops short of wrappers and machine code."""

    def define_pipelines(self) -> Any:
        state, flags, target = self.state, self.state.flags, self.state.targetctx
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        state.library = Piece(target.codegen(), state.func_id.func_qualname)
        models = (target.data_model_manager[kind] for kind in state.args)
        state.library.takes_arrays = any(map(_is_counted, models))
        # The target is a copy for this function, so other people's functions see none of this.
        state.typingctx = target.typing_context = _remembering(state.typingctx)
        target.nrt = _References(target, flags.nrt)
        has_closures = any(map(iscode, state.func_id.code.co_consts))
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (_ArrayRewrites if step is NopythonRewrites else step, words)
                for step, words in pipeline.passes
                if has_closures or step is not InlineClosureLikes
            ]
        return pipelines


@register_pass(mutates_CFG=True, analysis_only=False)
class _ArrayRewrites(NopythonRewrites):
    """Fuses array expressions, if there can be any."""

    _name = "gyrostat_array_rewrites"

    def run_pass(self, state: Any) -> bool:
        calls = (call for call in state.calltypes.values() if call)
        makes_arrays = any(isinstance(call.return_type, types.Array) for call in calls)
        return makes_arrays and bool(super().run_pass(state))


class _References(NRTContext):
    """numba would take apart every tuple of floats, in search of references to count."""

    def get_meminfos(self, builder: Any, kind: Any, value: Any) -> Any:
        counted = _is_counted(self._context.data_model_manager[kind])
        return super().get_meminfos(builder, kind, value) if counted else []


@cache
def _is_counted(model: Any) -> bool:
    return bool(model.contains_nrt_meminfo())


class _Operator(types.Function):
    """numba would try every way to add two things, again for each sum of two floats."""

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return super().get_call_type(context, arguments, keywords)
        return _call_type(self, context, tuple(arguments))


@cache
def _call_type(operator: _Operator, context: Any, arguments: Any) -> Any:
    return types.Function.get_call_type(operator, context, arguments, {})


@cache
def _remembering(context: Any) -> Any:
    """Return a view of numba's typing context in which operators remember their answers."""

    @cache
    def operator(kind: Any) -> Any:
        return _Operator(kind.templates)

    def resolve(value: Any) -> Any:
        kind = context.resolve_value_type(value)
        is_operator = getattr(value, "__module__", None) == "_operator"
        return operator(kind) if is_operator and type(kind) is types.Function else kind

    view = copy.copy(context)
    view.resolve_value_type = resolve
    return view
