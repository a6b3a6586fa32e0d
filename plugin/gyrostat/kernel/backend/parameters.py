"""Named parameters that reach a compiled kernel as one pointer.

Because every kernel takes the same two pointers whatever its parameters are, the loop is
compiled once for all plugins. Values lie in 8-byte slots, in order. An array takes a slot for
its address and one for each dimension, and has no reference count inside the kernel.
"""

import numbers
from collections.abc import Iterator
from functools import cache, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

Fields = tuple[tuple[str, Any], ...]


class Parameters:
    """Values for a kernel, which reads them as attributes, compiled or not.

    A value is a number, a tuple of floats (or of such tuples), an array, or other Parameters.
    A kernel may write into a writable array, which is how it keeps state between calls.
    Assigning to an attribute replaces a value by one of the same type.
    """

    def __init__(self, **values: Any) -> None:
        held = {name: _held(name, value) for name, value in values.items()}
        layout = layout_of(tuple((name, _type(value)) for name, value in held.items()))
        slots = np.zeros(max(layout.size, 1), dtype=np.int64)
        vars(self).update(_numba_type_=layout, _slots=slots, _address=slots.ctypes.data)
        for name, value in held.items():
            self._store(name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        value = _held(name, value)
        if self._numba_type_.members.get(name) != _type(value):
            raise TypeError(f"Parameter {name} cannot be added or change its type.")
        self._store(name, value)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"The kernel has no parameter named {name}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, ({name: vars(self)[name] for name in self._numba_type_.members},)

    def _store(self, name: str, value: Any) -> None:
        vars(self)[name] = value  # this reference keeps an array's memory alive
        if isinstance(value, np.ndarray):
            words: Any = (value.ctypes.data, *value.shape)
        elif isinstance(value, Parameters | int):
            words = (value._address if isinstance(value, Parameters) else value,)
        else:
            words = np.array(list(flatten(value)), dtype=float).view(np.int64)
        offset = self._numba_type_.offsets[name]
        self._slots[offset : offset + len(words)] = words


def flatten(value: Any) -> Iterator[float]:
    """Yield the numbers of nested sequences in order."""
    if isinstance(value, tuple | list | np.ndarray):
        for item in value:
            yield from flatten(item)
    else:
        yield value


def _rebuild(values: dict[str, Any]) -> Parameters:
    return Parameters(**values)


def _held(name: str, value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and value.ndim:
        return np.require(value, requirements=["C", "W", "A", "E"])
    if isinstance(value, Parameters):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, tuple) and value:
        return tuple(_held(name, v) if isinstance(v, tuple) else float(v) for v in value)
    raise TypeError(f"Parameter {name} is a {type(value).__name__}. Give numbers or an array.")


def _type(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _array_type(value.dtype, value.ndim)
    if isinstance(value, Parameters):
        return value._numba_type_
    if isinstance(value, tuple):
        return types.Tuple([_type(item) for item in value])
    return {bool: types.boolean, int: types.int64, float: types.float64}[type(value)]


@cache
def _array_type(dtype: np.dtype, ndim: int) -> Any:
    return types.Array(from_dtype(dtype), ndim, "C")


def slot_count(member: Any) -> int:
    """Return how many slots a value of a numba type takes."""
    if isinstance(member, types.BaseTuple):
        return sum(map(slot_count, member))
    return 1 + member.ndim if isinstance(member, types.Array) else 1


class Layout(types.Type):
    """The numba type of a pointer to named slots."""

    def __init__(self, fields: Fields) -> None:
        self.members = dict(fields)
        self.offsets: dict[str, int] = {}
        self.size = 0
        for name, member in fields:
            self.offsets[name] = self.size
            self.size += slot_count(member)
        super().__init__("Parameters(" + ", ".join(f"{n}: {t}" for n, t in fields) + ")")


@cache
def layout_of(fields: Fields) -> Layout:
    """Return the numba type for named members."""
    return Layout(fields)


@register_model(Layout)
class _LayoutModel(models.PrimitiveModel):
    def __init__(self, manager: Any, layout: Layout) -> None:
        super().__init__(manager, layout, cgutils.voidptr_t)


@infer_getattr
class _Members(AttributeTemplate):
    key = Layout

    def generic_resolve(self, layout: Layout, name: str) -> Any:
        return layout.members.get(name)


@lower_getattr_generic(Layout)
def _load_member(context: Any, builder: Any, layout: Layout, pointer: Any, name: str) -> Any:
    def load(slot: int, kind: Any) -> Any:
        offset = ir.Constant(ir.IntType(64), 8 * (layout.offsets[name] + slot))
        address = builder.gep(pointer, [offset], inbounds=True)
        return builder.load(builder.bitcast(address, kind.as_pointer()))

    member = layout.members[name]
    if member == types.boolean:
        return builder.trunc(load(0, ir.IntType(64)), ir.IntType(1))
    if not isinstance(member, types.Array):
        return load(0, context.get_value_type(member))
    shape = [load(1 + axis, cgutils.intp_t) for axis in range(member.ndim)]
    item = context.get_data_type(member.dtype)
    sizes = [cgutils.intp_t(context.get_abi_sizeof(item))]  # of an item, a row, and so on
    for size in reversed(shape[1:]):
        sizes.append(builder.mul(sizes[-1], size))
    fields = {
        "data": load(0, item.as_pointer()),
        "nitems": reduce(builder.mul, shape),
        "itemsize": sizes[0],
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, sizes[::-1]),
    }
    model = context.data_model_manager[member]
    array = ir.Constant(model.get_value_type(), None)
    for field, value in fields.items():
        array = model.set(builder, array, value, field)
    return array


@unbox(Layout)
def _unbox(layout: Layout, parameters: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(parameters, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer, is_error=c.pyapi.c_api_error())
