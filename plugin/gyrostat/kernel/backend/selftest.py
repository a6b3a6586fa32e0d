"""A quick trial of all that relies on numba's internals, made before a process first compiles.

Code on disk comes from a process that passed it with the same numba, so a warm start skips it.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from gyrostat.errors import unsupported_numba
from gyrostat.kernel.backend.calling import Contract, Entry, _caller
from gyrostat.kernel.backend.compiler import kernel
from gyrostat.kernel.backend.parameters import Parameters


class _Given(NamedTuple):
    row: float
    pair: tuple[float, float]


_CONTRACT = Contract(_Given, types.UniTuple(types.float64, 2), "two numbers")
_call = _caller(_CONTRACT)


@kernel
def _item(table: Any, row: int, column: int) -> Any:
    return table[row, column]


def _probe(given: Any, parameters: Parameters) -> tuple[float, float]:
    if given.row < 0:
        raise IndexError
    entry = _item(parameters.inner.table, int(given.row), parameters.column)
    return entry * parameters.pair[1], given.pair[1] if parameters.flag else 0.0


_compiled_probe = kernel(_probe)


@kernel
def _through(addresses: tuple[int, int], row: float) -> tuple[float, float]:
    return _call(addresses, _Given(row, (7.0, 11.0)))


class SelfTest:
    """Call it to raise an error, each time, if this numba does not work with gyrostat."""

    def __init__(self) -> None:
        self._begun = False
        self._failure: Exception | None = None

    def __call__(self) -> None:
        if not self._begun:  # it compiles, and so is called again from within
            self._begun = True
            try:
                _try_out()
            except Exception as error:
                self._failure = error
        if self._failure:
            raise unsupported_numba(self._failure) from self._failure


def _try_out() -> None:
    inner = Parameters(table=np.arange(6.0).reshape(2, 3))
    parameters = Parameters(flag=True, pair=(2.0, 3.0), column=2, inner=inner)
    # A plain kernel's callback takes four pointers, and any other shape would crash the process.
    convention = _through.targetctx.call_conv  # type: ignore[attr-defined]
    if len(convention.get_function_type(_CONTRACT.result, (types.voidptr,) * 2).args) != 4:
        raise ValueError("its calling convention has changed")
    compiled, plain = (Entry(probe, parameters, _CONTRACT) for probe in (_compiled_probe, _probe))
    if any(_through(entry.addresses, 1.0) != (15.0, 11.0) for entry in (compiled, plain)):
        raise ValueError("a kernel read its parameters wrongly")
    try:
        _through(compiled.addresses, -1.0)
    except IndexError:
        return
    raise ValueError("a kernel's exception was lost")
