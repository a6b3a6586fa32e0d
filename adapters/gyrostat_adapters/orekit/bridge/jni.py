"""Java's reflection under JCC, which wraps none of it, through the machine's native interface."""

import ctypes
import sys
from ctypes import c_char_p, c_int, c_void_p
from functools import cache
from typing import Any

# Places in the tables of functions that the JNI specification fixes.
_GET_ENV, _VERSION_1_6 = 6, 0x00010006
_OCCURRED, _CLEAR, _PUSH_FRAME, _POP_FRAME, _CLASS_OF, _METHOD, _CALL = 15, 17, 19, 20, 31, 33, 36
_OBJECT = "Ljava/lang/Object;"

_handle = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def call(owner: str, name: str, target: Any, *arguments: Any) -> Any:
    """Call a public method of the class `owner`; a static one has the target None."""
    orekit = sys.modules["orekit"]
    packed = orekit.JArray("object")(list(arguments))
    *others, last = _methods(owner)[name, len(arguments)]
    for method in [*others, last]:
        try:
            return _call(method, "invoke", f"({_OBJECT}[{_OBJECT}){_OBJECT}", target, packed)
        except orekit.JavaError as error:
            mismatch = str(error.getJavaException()).startswith("java.lang.IllegalArgument")
            if method is last or not mismatch:
                raise


def items(array: Any) -> list[Any]:
    """Return what an array holds, given as an Object."""
    return list(sys.modules["orekit"].JArray("object").cast_(array))


def class_named(name: str) -> Any:
    """Return the Class object of any class, wrapped or not."""
    return sys.modules["orekit"].findClass(name.replace(".", "/"))


def signature(method: Any) -> tuple[str, int]:
    """Return a Method's name and how many arguments it takes."""
    head, _, tail = str(method).partition("(")
    parameters = tail.partition(")")[0]
    return head.rpartition(".")[2], parameters.count(",") + bool(parameters)


@cache
def _methods(owner: str) -> dict[tuple[str, int], list[Any]]:
    methods: dict[tuple[str, int], list[Any]] = {}
    for method in items(_call(class_named(owner), "getMethods", "()[Ljava/lang/reflect/Method;")):
        methods.setdefault(signature(method), []).append(method)
    return methods


def _call(target: Any, name: str, descriptor: str, *arguments: Any) -> Any:
    """Call a method that takes objects and returns one."""
    env = c_void_p()
    _function(_machine(), _GET_ENV, c_void_p, c_int)(_machine(), ctypes.byref(env), _VERSION_1_6)

    def invoke(on: Any, name: str, descriptor: str, *handles: Any) -> Any:
        kind = _function(env, _CLASS_OF, c_void_p)(env, on)
        find = _function(env, _METHOD, c_void_p, c_char_p, c_char_p)
        method = find(env, kind, name.encode(), descriptor.encode())
        values = (ctypes.c_uint64 * len(handles))(*(handle or 0 for handle in handles))
        return _function(env, _CALL, c_void_p, c_void_p, c_void_p)(env, on, method, values)

    # JCC cannot adopt a handle, so the result reaches it inside a list that it owns.
    letterbox = sys.modules["java.util"].ArrayList()
    letterbox.add(None)
    on, box, *handles = map(_handle_of, (target, letterbox, *arguments))
    _function(env, _PUSH_FRAME, c_int)(env, 8)
    try:
        result = invoke(on, name, descriptor, *handles)
        if failure := _function(env, _OCCURRED)(env):
            _function(env, _CLEAR)(env)
        invoke(box, "set", f"(I{_OBJECT}){_OBJECT}", 0, failure or result)
    finally:
        _function(env, _POP_FRAME, c_void_p)(env, None)
    if failure:
        throwable = sys.modules["java.lang"].Throwable.cast_(letterbox.get(0))
        raise sys.modules["orekit"].JavaError(throwable)
    return letterbox.get(0)


def _handle_of(value: Any) -> int | None:
    if value is None:
        return None
    return _handle(sys.modules["java.lang"].Object.cast_(value)._jobject, b"jobject")


def _function(owner: c_void_p, place: int, *parameters: Any) -> Any:
    return _function_at(c_void_p.from_address(owner.value or 0).value, place, parameters)


@cache
def _function_at(table: int, place: int, parameters: tuple[Any, ...]) -> Any:
    address = ctypes.cast(table, ctypes.POINTER(c_void_p))[place]
    return ctypes.CFUNCTYPE(c_void_p, c_void_p, *parameters)(address)


@cache
def _machine() -> c_void_p:
    """Return the machine that runs. Its library is loaded already, and this starts no other."""
    library = "jvm" if sys.platform == "win32" else sys.modules["orekit._orekit"].__file__
    machine, count = c_void_p(), c_int()
    ctypes.CDLL(library).JNI_GetCreatedJavaVMs(ctypes.byref(machine), 1, ctypes.byref(count))
    return machine
