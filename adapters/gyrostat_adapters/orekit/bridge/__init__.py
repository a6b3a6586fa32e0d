"""Java, through whichever of Orekit's two Python wrappers the script has.

No other module names a wrapper. JCC, conda-forge's `orekit`, is the stricter, so code that is to
run on both keeps its rules:

- An object shows only the methods of the type that it was declared with, and an interface's
  default methods only as that interface. `cast` it to reach others.
- A `double` takes a Python float, never an int; an array takes `doubles`; a List takes `as_list`.
- `isinstance`, `is` and `==` are not reliable for Java objects. Use `is_java` and `equals`.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gyrostat.errors import GyrostatError, InputError, missing_extra
from gyrostat_adapters.orekit.bridge import on_jcc, on_jpype

_REFUSALS = "org.orekit.errors.OrekitException", "org.hipparchus.exception.MathRuntimeException"


class Unavailable(InputError, TypeError):
    """What was asked for needs a part that this release of Orekit lacks."""


@cache
def wrapper() -> Any:
    """Return the wrapper's module with its Java machine running. There is only ever one."""
    # With both installed, pip's was added to a conda environment whose scripts start JCC.
    wrappers = on_jcc, on_jpype
    for sign in ("is_running", "is_imported", "is_installed"):
        for candidate in wrappers:
            if getattr(candidate, sign)():
                candidate.start()
                return candidate
    raise GyrostatError(
        f"{missing_extra('orekit')}. In a conda environment, install conda-forge's wrapper "
        "instead of the extra: conda install -c conda-forge orekit"
    )


def is_running() -> bool:
    """Say whether a Java machine runs. This starts none."""
    return on_jcc.is_running() or on_jpype.is_running()


@cache
def version() -> str:
    """Return Orekit's release, such as "13.1"."""
    return str(wrapper().version())


def is_at_least(*release: int) -> bool:
    """Say whether Orekit is of this release or a later one, as in `is_at_least(13, 1)`."""
    return tuple(int(part) for part in version().partition("-")[0].split(".")) >= release


def require(what: str, *release: int) -> None:
    """Refuse `what`, naming the version, on an Orekit older than `release` (default: 13.1)."""
    release = release or (13, 1)
    if not is_at_least(*release):
        raise Unavailable(
            f"{what} needs Orekit {'.'.join(map(str, release))} or later, and this is Orekit "
            f"{version()}. Upgrade it, as with: conda install -c conda-forge orekit=13.1"
        )


@cache
def _class(name: str) -> Any:
    return wrapper().find_class(name)


def has_class(name: str) -> bool:
    """Say whether this Orekit, through this wrapper, offers a class."""
    return _class(name) is not None


def java(name: str) -> Any:
    """Return a Java class by its full name, such as "org.orekit.time.AbsoluteDate"."""
    if (kind := _class(name)) is None:
        raise Unavailable(f"This needs {name}, which Orekit {version()} lacks. Use Orekit 13.1.")
    return kind


def is_java(value: object, *classes: str) -> bool:
    """Say whether an object is of any of these Java classes. This starts no Java machine."""
    if not is_running() or not (on_jcc.owns(value) or on_jpype.owns(value)):
        return False
    is_instance = wrapper().is_instance
    return any((kind := _class(name)) and is_instance(value, kind) for name in classes)


def cast(value: Any, name: str) -> Any:
    """Return an object with the methods of one of its classes or interfaces.

    It may have been written in Python. One of another class raises TypeError.
    """
    return wrapper().cast(value, java(name))


def doubles(numbers: Any) -> Any:
    """Return a row of numbers as a double[], or rows of any lengths as a double[][]."""
    if len(numbers) and np.ndim(numbers[0]):
        return wrapper().double_rows([np.asarray(row, dtype=float).tolist() for row in numbers])
    return wrapper().doubles(np.asarray(numbers, dtype=float).tolist())


def as_doubles(row: Any) -> Any:
    """Return a row of a double[][] as the double[] that it is."""
    return wrapper().as_doubles(row)


def as_list(items: Iterable[Any]) -> Any:
    """Return Java objects as a java.util.List."""
    return wrapper().as_list(list(items))


def each(collection: Any, name: str) -> list[Any]:
    """Return what a Java collection, stream or array holds, each cast to a class."""
    if is_java(collection, "java.util.stream.Stream"):
        collection = cast(collection, "java.util.stream.Stream").toArray()
    elif is_java(collection, "java.util.Collection"):
        collection = cast(collection, "java.util.Collection").toArray()
    return [cast(item, name) for item in collection]


class Field(NamedTuple):
    """One field of an object, private or not."""

    is_final: bool
    holds_object: bool  # and not a number or an array
    get: Callable[[Any], Any]
    set: Callable[[Any, Any], None]


def fields(value: Any) -> dict[str, Field]:
    """Return the fields that Orekit's classes give an object, by name.

    A name that a base class has taken is written "Class.name".
    """
    return _fields(cast(value, "java.lang.Object").getClass())


@cache
def _fields(kind: Any) -> dict[str, Field]:
    if kind is None:
        return {}
    found = dict(_fields(kind.getSuperclass()))
    if str(kind.getName()).startswith("org.orekit."):
        for declaration, field in wrapper().declared_fields(kind):
            words, name = declaration.split(), declaration.rpartition(".")[2]
            if "static" not in words:
                holds_object = "." in words[-2] and not words[-2].endswith("]")
                name = f"{kind.getSimpleName()}.{name}" if name in found else name
                found[name] = Field("final" in words, holds_object, field.get, field.set)
    return found


def implement(interface: str, implementation: object) -> Any:
    """Return a Java object whose methods are those of a Python one.

    Plain and Field overloads reach the same method, and those that it lacks keep Java's
    defaults. An argument may come as a bare Object.
    """
    return wrapper().implement(java(interface), implementation)


def constant(interface: str, **answers: Any) -> Any:
    """Return a Java object whose methods give fixed answers: floats or Java objects."""
    return wrapper().constant(java(interface), answers)


def routed(interface: str, default: Any, others: Any, *names: str) -> tuple[Any, Any]:
    """Return a Java object that passes calls on with no call back, and the Map that routes them.

    A method of one of these names goes to the object that the Map has for its last argument, or
    else to `others`. Every other method goes to `default`.
    """
    return wrapper().routed(java(interface), default, others, names)


def thrown(error: BaseException, *classes: str) -> Any:
    """Return the Java exception behind a Python one if it is of any of these classes, or None."""
    exception = wrapper().throwable(error)
    return next((cast(exception, name) for name in classes if is_java(exception, name)), None)


@contextmanager
def explained() -> Iterator[None]:
    """Turn Orekit's own refusals in the block into InputError, with its words.

    An error that Python raised in a call back from Java comes out as itself.
    """
    try:
        yield
    except Exception as error:
        if (original := wrapper().python_cause(error)) is not None:
            raise original from None
        if (refusal := thrown(error, *_REFUSALS)) is not None:
            raise InputError(f"Orekit says: {refusal.getMessage()}.") from error
        raise
