"""How compiled code calls a plugin's kernel, compiled or plain, by its address.

A kernel is `function(given, parameters)`, and both arrive as pointers. Compiled ones are called
by numba's own convention, so that their exceptions propagate. Plain ones stand behind a ctypes
callback of the same shape. With numba's compiler switched off, an address is a key to its Entry.
"""

import ctypes
import math
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple, get_args, get_type_hints
from weakref import WeakValueDictionary

from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic

from gyrostat.errors import GyrostatWarning, unsupported_numba
from gyrostat.kernel.backend.compiler import SWITCHED_OFF, is_compiled, kernel
from gyrostat.kernel.backend.fingerprint import refresh
from gyrostat.kernel.backend.parameters import Parameters, flatten, layout_of, slot_count
from gyrostat.kernel.types import (
    Attitude,
    Command,
    Demand,
    Feedback,
    Instant,
    Matrix,
    Onboard,
    Quaternion,
    Sensed,
    State,
    Surroundings,
    Truth,
    Vector,
)


def _numba_type(hint: Any) -> Any:
    return types.float64 if hint is float else types.Tuple([*map(_numba_type, get_args(hint))])


@cache
def _layout(given: Any) -> Any:
    hints = get_type_hints(given)
    return layout_of(tuple((name, _numba_type(hint)) for name, hint in hints.items()))


class Contract(NamedTuple):
    """The types that one kind of kernel is given and returns."""

    given: Any
    result: Any
    in_words: str

    @property
    def layout(self) -> Any:
        return _layout(self.given)


LAW = Contract(Surroundings, _numba_type(Attitude), "a quaternion, a rate and an acceleration")
MODEL = Contract(State, _numba_type(tuple[Vector, Vector]), "a force and a torque")
CONTROLLER = Contract(Feedback, _numba_type(tuple[Vector, Vector]), "a torque and a dipole")
COMMAND = Contract(Command, CONTROLLER.result, "the torque and the dipole that it gives")
FOLLOWER = Contract(Demand, CONTROLLER.result, "the momentum and the momentum rate that it takes")
MOMENTUM = Contract(Instant, _numba_type(Vector), "a momentum")
SENSOR = Contract(Truth, types.float64, "1.0 if it has a reading, and 0.0 if not")
ESTIMATOR = Contract(Onboard, _numba_type(tuple[Quaternion, Vector]), "a quaternion and a rate")
COVARIANCE = Contract(Instant, _numba_type(Matrix), "three rows of three numbers")
SENSING = Contract(Sensed, types.float64, "any number")
TRIGGER = Contract(Feedback, types.float64, "a number that is positive when the event has come")

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4)
_interpreted: "WeakValueDictionary[int, Entry]" = WeakValueDictionary()


class Entry:
    """A kernel and its parameters, as the two addresses that compiled code needs."""

    def __init__(
        self, function: Callable[..., Any], parameters: Parameters, contract: Contract
    ) -> None:
        self.function, self.parameters, self.contract = function, parameters, contract
        self._error: BaseException | None = None
        if SWITCHED_OFF:
            _warn_of_slowness()
            _interpreted[address := id(self)] = self
        else:
            address = self._compile() if is_compiled(function) else self._wrap()
        self.addresses = (address, parameters._address)

    def raise_if_failed(self) -> None:
        """Raise what a plain kernel raised, which the loop sees only as a NaN."""
        error, self._error = self._error, None
        if error is not None:
            raise error

    def _duty(self) -> str:
        name = getattr(self.function, "__name__", self.function)
        return (
            f"The kernel {name} must return {self.contract.in_words}, in floats or tuples of them."
        )

    def _compile(self) -> int:
        try:
            self._code = _compiled_as(self.function, self.contract, self.parameters)
            return int(self._code.library.get_pointer_to_function(self._code.fndesc.llvm_func_name))
        except TypingError as error:
            raise TypeError(
                f"{self._duty()} It may use only what numba can compile; without @kernel it "
                f"runs as plain Python. numba says: {error}"
            ) from None
        except AttributeError as error:
            raise unsupported_numba(error) from error

    def _interpret(self, slots: Iterator[float]) -> list[float]:
        """Call a plain kernel, from the numbers that it is given to those that it returns."""
        members = self.contract.layout.members.values()
        argument = self.contract.given(*(_nest(member, slots) for member in members))
        returned = [*map(float, flatten(self.function(argument, self.parameters)))]
        if len(returned) != slot_count(self.contract.result):
            raise TypeError(self._duty())
        return returned

    def _wrap(self) -> int:
        layout, size = self.contract.layout, slot_count(self.contract.result)
        inputs, outputs = ctypes.c_double * layout.size, ctypes.c_double * size

        def call(result: int, _exception: int, given: int, _parameters: int) -> int:
            values: list[Any] = [math.nan] * size
            try:
                if self._error is None:
                    values = self._interpret(iter(inputs.from_address(given)[:]))
            except BaseException as error:  # ctypes would print it and carry on
                self._error = error
            outputs.from_address(result)[:] = values
            return 0

        self._callback = _CALLBACK(call)
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0


def _compiled_as(function: Any, contract: Contract, parameters: Parameters) -> Any:
    """Return up-to-date code of a kernel that gives exactly the contract's result."""
    arguments = (contract.layout, parameters._numba_type_)
    refresh(function)
    if arguments not in function.overloads:
        function.compile(contract.result(*arguments))
    code = function.overloads[arguments]
    if code.signature.return_type == contract.result and not code.objectmode:
        return code
    # As another kernel's helper it got the result that numba inferred, such as whole numbers, and
    # numba holds one result for each set of arguments.
    if not hasattr(function, "_twin"):
        function._twin = kernel(function.py_func)
    return _compiled_as(function._twin, contract, parameters)


@cache
def _warn_of_slowness() -> None:
    warnings.warn(
        "NUMBA_DISABLE_JIT is set, so gyrostat runs as plain Python, hundreds of times slower, "
        "and a division by zero raises an error. Unset it for anything but debugging.",
        GyrostatWarning,
        stacklevel=2,
    )


def _nest(member: Any, slots: Iterator[float]) -> Any:
    if isinstance(member, types.BaseTuple):
        return tuple([_nest(item, slots) for item in member])
    return next(slots)


def _fits(given: Any, contract: Contract) -> bool:
    # The slots are read as floats, so an integer among them would be silent nonsense.
    return tuple(given) == tuple(contract.layout.members.values())


def _store(builder: Any, given: Any) -> Any:
    slots = cgutils.alloca_once(builder, given.type)
    builder.store(given, slots)
    return builder.bitcast(slots, cgutils.voidptr_t)


def _storer(contract: Contract) -> Any:
    """Return what lays an argument out once for several calls. It lasts until its user returns."""

    def store(_typing: Any, given: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return _store(builder, arguments[0])

        return (contract.layout(given), emit) if _fits(given, contract) else None

    storer: Any = (lambda given: given) if SWITCHED_OFF else intrinsic(store)
    storer._calls = f"{contract.layout}"
    return storer


def _caller(contract: Contract) -> Any:
    result, pointers = contract.result, (types.voidptr, types.voidptr)

    def interpret(addresses: tuple[int, int], given: Any) -> Any:
        return _nest(result, iter(_interpreted[addresses[0]]._interpret(flatten(given))))

    def call(_typing: Any, addresses: Any, given: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            code, parameters = cgutils.unpack_tuple(builder, arguments[0])
            slots = arguments[1] if given == contract.layout else _store(builder, arguments[1])
            function_type = context.call_conv.get_function_type(result, pointers)
            status, value = context.call_conv.call_function(
                builder,
                builder.inttoptr(code, function_type.as_pointer()),
                result,
                pointers,
                [slots, builder.inttoptr(parameters, cgutils.voidptr_t)],
            )
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return value

        if given != contract.layout and not _fits(given, contract):
            return None
        return result(addresses, given), emit

    caller = interpret if SWITCHED_OFF else intrinsic(call)
    caller._calls = f"{contract.layout} -> {result}"  # type: ignore[union-attr]
    return caller


call_law = _caller(LAW)
store_state = _storer(MODEL)
call_model = _caller(MODEL)
call_controller = _caller(CONTROLLER)
call_command = _caller(COMMAND)
call_follower = _caller(FOLLOWER)
call_momentum = _caller(MOMENTUM)
call_sensing = _caller(SENSING)
call_sensor = _caller(SENSOR)
call_estimator = _caller(ESTIMATOR)
call_covariance = _caller(COVARIANCE)
call_trigger = _caller(TRIGGER)
