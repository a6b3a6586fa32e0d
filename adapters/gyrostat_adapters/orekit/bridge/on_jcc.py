"""The bridge on conda-forge's `orekit`, built with JCC. `bridge` says what each function is for."""

import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gyrostat.errors import GyrostatError
from gyrostat_adapters.orekit.bridge import jni

_failure = threading.local()  # the last error of a call back, and the Java one that carries it

_CLASS, _FIELD = "java.lang.Class", "java.lang.reflect.Field"
_HANDLE, _HANDLES = "java.lang.invoke.MethodHandle", "java.lang.invoke.MethodHandles"
_LOOKUP, _SHAPE = f"{_HANDLES}$Lookup", "java.lang.invoke.MethodType"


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
    _keep_errors()


def _keep_errors() -> None:
    """Mend the rare process in which JCC would print each Java exception and then forget it.

    It does that when its count of calls in progress is zero, and never initialises the count.
    Where that has begun at −1, a call that never returns puts it right.
    """
    try:
        find_class("java.lang.Integer").parseInt("gyrostat is testing JCC; ignore this exception")
    except sys.modules["orekit"].JavaError as error:
        if error.args:
            return

    def wait() -> None:
        attach_thread()
        attached.set()
        find_class("java.lang.Thread").sleep(2**62)

    attached = threading.Event()
    threading.Thread(target=wait, name="gyrostat-jcc", daemon=True).start()
    attached.wait()
    time.sleep(0.1)  # the count has no lock, so let that call begin before any other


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


def as_doubles(row: Any) -> Any:
    return _native().JArray("double").cast_(row)


def as_list(items: list[Any]) -> Any:
    result = find_class("java.util.ArrayList")(len(items))
    for item in items:
        result.add(item)
    return result


class Field:
    """What java.lang.reflect.Field offers, of a field that has been made accessible."""

    def __init__(self, field: Any) -> None:
        jni.call(_FIELD, "setAccessible", field, True)
        self._field = field

    def get(self, target: Any) -> Any:
        return jni.call(_FIELD, "get", self._field, target)

    def set(self, target: Any, value: Any) -> None:
        jni.call(_FIELD, "set", self._field, target, value)


def declared_fields(kind: Any) -> list[tuple[str, Any]]:
    fields = jni.items(jni.call(_CLASS, "getDeclaredFields", kind))
    return [(str(field), Field(field)) for field in fields]


def implement(interface: Any, implementation: object) -> Any:
    public = (name for name in dir(implementation) if not name.startswith("_"))
    members = {name: getattr(implementation, name) for name in public}
    methods = {name: _guarded(member) for name, member in members.items() if callable(member)}
    instance = _extension(interface)()
    vars(instance).update(methods)
    names = {name for name, _ in _methods(interface)} | {"toString"}
    if names & set(methods) == _native_names(interface):
        return cast(instance, interface)
    return _completed(interface, instance, methods)


@cache
def _extension(interface: Any) -> Any:
    """Return a subclass of the wrapper's base for Python, whose letter case may differ."""
    package, wanted = sys.modules[interface.__module__], f"python{interface.__name__.lower()}"
    for name in dir(package):
        if name.lower() == wanted:
            return type(interface.__name__, (getattr(package, name),), {})
    raise GyrostatError(
        f"Orekit {version()} on JCC cannot take a {interface.__name__} written in Python."
    )


@cache
def _methods(interface: Any) -> list[tuple[str, Any]]:
    methods = jni.items(jni.call(_CLASS, "getMethods", interface.class_))
    return [(jni.signature(each)[0], each) for each in methods if " static " not in str(each)]


@cache
def _native_names(interface: Any) -> set[str]:
    """Return the methods that the wrapper's base passes on to Python."""
    methods = jni.items(jni.call(_CLASS, "getMethods", _extension(interface).class_))
    native = {jni.signature(each)[0] for each in methods if " native " in str(each)}
    return native & {name for name, _ in _methods(interface)}


def _completed(interface: Any, instance: Any, methods: dict[str, Callable[..., Any]]) -> Any:
    """Return a proxy that behaves as JPype's do.

    The wrapper's bases pass on to Python some methods that have a default in Java, and never
    others. Here Python gets those that it defines, and the rest keep their defaults.
    """
    table = find_class("java.util.HashMap")()
    proxy = _proxy(interface, table)
    for name, method in [*_methods(interface), *_methods(find_class("java.lang.Object"))]:
        if name in methods and name not in _native_names(interface):
            handle = _calling(methods[name], jni.signature(method)[1])
        elif name not in methods and " default " in str(method):
            owner = jni.call("java.lang.reflect.Method", "getDeclaringClass", method)
            handle = _bound(jni.call(_LOOKUP, "unreflectSpecial", _lookup(), method, owner), proxy)
        elif name == "equals":
            handle = _calling(lambda other: _is_same(proxy, other), 1)
        else:
            handle = _bound(_handle(method), instance)
        table.put(method, handle)
    return cast(proxy, interface)


def routed(interface: Any, default: Any, others: Any, names: tuple[str, ...]) -> tuple[Any, Any]:
    routes = jni.class_named("java.util.concurrent.ConcurrentHashMap").newInstance()
    anything, table = find_class("java.lang.Object").class_, find_class("java.util.HashMap")()
    find = _bound(_handle(_method_of("java.util.Map", "getOrDefault(")), routes)
    otherwise = _native().JArray("object")([others])
    find = jni.call(_HANDLES, "insertArguments", None, find, 1, otherwise)
    proxy = _proxy(interface, table)
    for name, method in [*_methods(interface), *_methods(find_class("java.lang.Object"))]:
        handle = _handle(method)
        if name in names:
            shape = jni.call(_SHAPE, "generic", jni.call(_HANDLE, "type", handle))
            before = as_list([anything] * (jni.signature(method)[1] - 1))
            chosen = jni.call(_HANDLES, "dropArguments", None, find, 0, before)
            handle = jni.call(_HANDLE, "asType", handle, shape)
            table.put(method, jni.call(_HANDLES, "foldArguments", None, handle, chosen))
        elif name == "equals":
            table.put(method, _calling(lambda other: _is_same(proxy, other), 1))
        else:
            table.put(method, _bound(handle, default))
    return cast(proxy, interface), cast(routes, find_class("java.util.Map"))


def _proxy(interface: Any, table: Any) -> Any:
    """Return an object whose methods are the handles that a table has for them."""
    return jni.call(
        "java.lang.reflect.Proxy",
        "newProxyInstance",
        None,
        interface.class_.getClassLoader(),
        _native().JArray("object")([interface.class_], find_class(_CLASS)),
        _dispatcher(table),
    )


def _is_same(first: Any, second: Any) -> bool:
    identities = jni.class_named("java.util.IdentityHashMap").newInstance()
    identities = cast(identities, find_class("java.util.Map"))
    identities.put(first, first)
    return bool(identities.containsKey(second))


def _dispatcher(table: Any) -> Any:
    """Return the handler (proxy, method, arguments) -> table.get(method).invoke(arguments)."""
    anything = find_class("java.lang.Object").class_
    get = _bound(_handle(_method_of("java.util.Map", "get(")), table)
    shape = jni.call(_HANDLE, "type", get)
    shape = jni.call(_SHAPE, "changeReturnType", shape, jni.class_named(_HANDLE))
    get = jni.call(_HANDLE, "asType", get, shape)
    invoke = _handle(_method_of(_HANDLE, "invokeWithArguments(java.lang.Object[]"))
    handle = jni.call(_HANDLES, "collectArguments", None, invoke, 0, get)
    handle = jni.call(_HANDLES, "dropArguments", None, handle, 0, as_list([anything]))
    handler = jni.class_named("java.lang.reflect.InvocationHandler")
    return jni.call(f"{_HANDLE}Proxies", "asInterfaceInstance", None, handler, handle)


def _calling(method: Callable[..., Any], count: int) -> Any:
    """Return a handle that calls Python with this many arguments, which come as Objects."""
    kind = find_class("java.util.function.Function")
    function = _function_class()()
    function.apply = lambda arguments: method(*jni.items(arguments))
    handle = _bound(_handle(_method_of(kind.class_.getName(), "apply(")), function)
    return jni.call(_HANDLE, "asCollector", handle, jni.class_named("[Ljava.lang.Object;"), count)


@cache
def _function_class() -> Any:
    return type("Function", (find_class("org.orekit.python.PythonFunction"),), {})


@cache
def _method_of(owner: str, opening: str) -> Any:
    methods = jni.items(jni.call(_CLASS, "getMethods", jni.class_named(owner)))
    return next(method for method in methods if f".{opening}" in str(method))


@cache
def _lookup() -> Any:
    """Return the lookup that may call an interface's default methods, on Java 8 too."""
    return Field(jni.call(_CLASS, "getDeclaredField", jni.class_named(_LOOKUP), "IMPL_LOOKUP")).get(
        None
    )


def _handle(method: Any) -> Any:
    return jni.call(_HANDLE, "asFixedArity", jni.call(_LOOKUP, "unreflect", _lookup(), method))


def _bound(handle: Any, target: Any) -> Any:
    return jni.call(_HANDLE, "bindTo", handle, target)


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
