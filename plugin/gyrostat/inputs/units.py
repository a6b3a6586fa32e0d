"""Option types that carry a unit. Each takes quantities, strings or SI numbers and holds SI."""

import math
import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Any

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta
from pydantic_core import core_schema

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.unit_names import conversion_factor
from gyrostat.kernel.types import Array

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.S)


def shown(value: object) -> str:
    """Return a value as the user would have written it, cut to fit in a message."""
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 70 else text[:67] + "..."


def _trimmed(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")


def to_si(value: Any, unit: str) -> float:
    """Return one number, string or quantity in the SI unit `unit` ("" for a pure number)."""
    if isinstance(value, timedelta | TimeDelta):
        value = TimeDelta(value).to(u.s)
    if isinstance(value, u.Quantity) and value.isscalar:
        number, given = float(value.value), value.unit
    elif isinstance(value, str) and (match := _NUMBER_AND_UNIT.fullmatch(_trimmed(value))):
        number, given = float(match[1]), match[2] or None
    elif isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        too_large = isinstance(value, int) and abs(value) > 1e308
        number, given = math.nan if too_large else float(value), None
    else:
        example = f' or a quantity such as "1 {unit}"' if unit else ""
        raise InputError(f"= {shown(value)} is not a number{example}.")
    if given is None and unit == "rad":
        raise InputError(
            f'= {shown(value)} has no unit. Write "{number:g} deg" or "{number:g} rad".'
        )
    if given is not None:
        try:
            number *= conversion_factor(given, unit)
        except ValueError as problem:
            raise InputError(f"= {shown(value)} {problem}") from None
    if not math.isfinite(number):
        raise InputError(f"= {shown(value)} is not a finite number.")
    if abs(number) > limits.MAX_MAGNITUDE:
        raise InputError(f"= {shown(value)} is past the limit of {limits.MAX_MAGNITUDE:g} in SI.")
    return number


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def to_si_array(value: Any, unit: str, depth: int = 2) -> Array:
    """Return a number, or lists of them nested up to `depth`, in the SI unit `unit`."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size:
        one = 1.0 * value.unit if isinstance(value, u.Quantity) else None
        if (one is not None or unit != "rad") and np.abs(np.asarray(value)).max() < 1e18:
            return np.array(value, dtype=float) * (1.0 if one is None else to_si(one, unit))
    if depth == 0 or not _is_sequence(value):
        return np.array(to_si(value, unit))
    items = []
    for index, item in enumerate(value):
        try:
            items.append(to_si_array(item, unit, depth - 1))
        except InputError as error:
            error.key = (index, *error.key)
            raise
    if len({item.shape for item in items}) > 1:
        raise InputError(f"= {shown(value)} has rows of different lengths.")
    return np.array(items)


@dataclass(frozen=True)
class SI:
    """Marks an option as a quantity: `Annotated[float, SI("m")]`.

    `shapes` lists the array shapes allowed, with -1 for any length; the default is one number.
    With `normalise`, the last axis is scaled to unit length.
    """

    unit: str = ""
    shapes: tuple[tuple[int, ...], ...] = ((),)
    positive: bool = False
    normalise: bool = False

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(self.convert)

    def convert(self, value: Any) -> Any:
        """Return the value in SI: a float, or an array that cannot be written to."""
        array = np.asarray(to_si_array(value, self.unit))
        if not any(_fits(array.shape, shape) for shape in self.shapes):
            raise InputError(f"= {shown(value)} has the wrong shape. Give {self.form}.")
        if self.positive and not (array > 0).all():
            raise InputError(f"= {shown(value)} must be greater than zero.")
        if self.positive and array.min() < 1 / limits.MAX_MAGNITUDE:
            raise InputError(f"= {shown(value)} is too small to compute with. Check its unit.")
        if self.normalise:
            largest = np.abs(array).max(axis=-1, keepdims=True)
            if not largest.all():
                raise InputError(f"= {shown(value)} has no length, so it points nowhere.")
            array = array / largest
            array /= np.linalg.norm(array, axis=-1, keepdims=True)
        if array.ndim == 0:
            return float(array)
        array.flags.writeable = False
        return array

    @property
    def form(self) -> str:
        """The allowed shapes in words."""
        return " or ".join(_in_words(shape) for shape in self.shapes)


def _fits(shape: tuple[int, ...], pattern: tuple[int, ...]) -> bool:
    return len(shape) == len(pattern) and all(
        size == wanted or (wanted == -1 and size > 0)
        for size, wanted in zip(shape, pattern, strict=True)
    )


def _in_words(shape: tuple[int, ...]) -> str:
    counts = ["a list of" if size == -1 else str(size) for size in shape]
    return " rows of ".join(counts) + " numbers" if shape else "a number"


THREE = ((3,),)

Number = Annotated[float, SI()]
Angle = Annotated[float, SI("rad")]
Length = Annotated[float, SI("m", positive=True)]
Duration = Annotated[float, SI("s", positive=True)]
Seconds = Annotated[float, SI("s")]
Mass = Annotated[float, SI("kg", positive=True)]
RateLimit = Annotated[float, SI("rad/s", positive=True)]
Position = Annotated[Array, SI("m", THREE)]
Velocity = Annotated[Array, SI("m/s", THREE)]
Direction = Annotated[Array, SI("", THREE, normalise=True)]
Directions = Annotated[Array, SI("", ((-1, 3),), normalise=True)]
UnitQuaternion = Annotated[Array, SI("", ((4,),), normalise=True)]
RotationVector = Annotated[Array, SI("rad", THREE)]
AngularRate = Annotated[Array, SI("rad/s", THREE)]
Momentum = Annotated[Array, SI("N m s", THREE)]
