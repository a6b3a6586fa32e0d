"""The bridge on conda-forge's `orekit`, built with JCC. `bridge` says what each function is for."""

import sys
import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gyrostat.errors import GyrostatError

_failure = threading.local()  # the last error of a call back, and the Java one that carries it

# JCC's base classes leave to Python even the methods for which Java's interface has a default.
_DEFAULTS: dict[str, Callable[..., Any]] = {
    "init": lambda *_: None,
    "finish": lambda *_: None,
    "resetState": lambda detector, state: state,
}


def _native() -> Any:
    """Return JCC's compiled module. A script's own `orekit.py` has none."""
    return sys.modules.get("orekit._orekit")


def is_running() -> bool:
    return is_imported() and _native().getVMEnv() is not None


def is_imported() -> bool:
    return _native() is not None


def is_installed() -> bool:
    spec = find_spec("orekit")
    folders = spec.submodule_search_locations or [] if spec else []
    return any(any(Path(folder).glob("_orekit*")) for folder in folders)


def start() -> None:
    try:
        if not is_running():
            import_module("orekit").initVM()
    except (ImportError, ValueError) as error:
        raise GyrostatError(
            f"conda-forge's Orekit could not be started: {error} Activate its environment."
        ) from error
    attach_thread()


def attach_thread() -> None:
    if not (machine := _native().getVMEnv()).isCurrentThreadAttached():
        machine.attachCurrentThread(threading.current_thread().name, True)


def version() -> str:
    return str(sys.modules["orekit"].VERSION)


def find_class(name: str) -> Any:
    package, _, short = name.rpartition(".")
    return getattr(sys.modules.get(package), short, None)


def owns(value: object) -> bool:
    return is_imported() and isinstance(value, _native().JObject)


def is_instance(value: Any, kind: Any) -> bool:
    return bool(kind.instance_(value))


def cast(value: Any, kind: Any) -> Any:
    return None if value is None else kind.cast_(value)


def doubles(row: list[float]) -> Any:
    return _native().JArray("double")(row)


def double_rows(rows: list[list[float]]) -> Any:
    return _native().JArray("object")([doubles(row) for row in rows])


def as_list(items: list[Any]) -> Any:
    result = find_class("java.util.ArrayList")(len(items))
    for item in items:
        result.add(item)
    return result


def implement(interface: Any, implementation: object) -> Any:
    instance = _extension(interface)()
    own = {name: getattr(implementation, name) for name in dir(implementation) if name[0] != "_"}
    for name, method in (_DEFAULTS | own).items():
        if callable(method):
            setattr(instance, name, _guarded(method))
    return cast(instance, interface)


@cache
def _extension(interface: Any) -> type:
    base = find_class(f"{interface.__module__}.Python{interface.__name__}")
    if base is None:
        raise GyrostatError(
            f"Orekit {version()} on JCC cannot take a {interface.__name__} written in Python."
        )
    return type(interface.__name__, (base,), {})


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    """JCC would hand Java only the name of an error's class, so it is given the words too."""

    def call(*arguments: Any) -> Any:
        try:
            return method(*arguments)
        except BaseException as error:
            if throwable(error) is not None:
                raise
            carrier = find_class("java.lang.RuntimeException")(f"{type(error).__name__}: {error}")
            _failure.last = error, carrier
            raise sys.modules["orekit"].JavaError(carrier) from error

    return call


def constant(interface: Any, answers: dict[str, Any]) -> Any:
    instance = _extension(interface)()
    for name, answer in answers.items():
        setattr(instance, name, lambda *_, answer=answer: answer)
    return cast(instance, interface)


def throwable(error: BaseException) -> Any:
    return error.getJavaException() if isinstance(error, sys.modules["orekit"].JavaError) else None


def python_cause(error: BaseException) -> BaseException | None:
    original, carrier = getattr(_failure, "last", (None, None))
    exception = throwable(error)
    while exception is not None and not exception.equals(carrier):
        exception = exception.getCause()
    return None if exception is None else original
