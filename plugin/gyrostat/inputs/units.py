"""Option types that carry a unit. Each takes quantities, strings or SI numbers and holds SI."""

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Any

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta
from pydantic_core import core_schema
from scipy.spatial.transform import Rotation

from gyrostat.errors import InputError, shown
from gyrostat.inputs import limits, times
from gyrostat.inputs.unit_names import conversion_factor, number_in
from gyrostat.kernel.types import Array


class InSI:
    """Marks a number that is known to be in SI even if it is an angle, as a record's are."""


def _number_in(value: Any, unit: str) -> tuple[float, bool]:
    """Return a value in `unit` and whether its own unit is known, with `number_in`'s errors."""
    if isinstance(value, timedelta | TimeDelta):
        value = TimeDelta(value).to(u.s)
    if isinstance(value, u.Quantity) and value.isscalar:
        return float(value.value) * conversion_factor(value.unit, unit), True
    if isinstance(value, str):
        return number_in(value, unit)
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        too_large = isinstance(value, int) and abs(value) > 1e308
        return math.nan if too_large else float(value), isinstance(value, InSI)
    raise TypeError


def to_si(value: Any, unit: str) -> float:
    """Return one number, string or quantity in the SI unit `unit` ("" for a pure number)."""
    try:
        number, has_unit = _number_in(value, unit)
    except TypeError:
        example = f' or a quantity such as "1 {unit}"' if unit else ""
        raise InputError(f"= {shown(value)} is not a number{example}.") from None
    except ValueError as problem:
        raise InputError(f"= {shown(value)} {problem}") from None
    if unit == "rad" and not has_unit:
        raise InputError(
            f'= {shown(value)} has no unit. Write "{number:g} deg" or "{number:g} rad".'
        )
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
            # Scaling again could change the last bit, and a record must fly the same.
            if not _is_recorded(value) or np.abs(np.linalg.norm(array, axis=-1) - 1).max() > 1e-15:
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


def _is_recorded(value: Any) -> bool:
    return all(map(_is_recorded, value)) if isinstance(value, list) else isinstance(value, InSI)


def _fits(shape: tuple[int, ...], pattern: tuple[int, ...]) -> bool:
    return len(shape) == len(pattern) and all(
        size == wanted or (wanted == -1 and size > 0)
        for size, wanted in zip(shape, pattern, strict=True)
    )


def _in_words(shape: tuple[int, ...]) -> str:
    counts = ["a list of" if size == -1 else str(size) for size in shape]
    return " rows of ".join(counts) + " numbers" if shape else "a number"


class _Turn(SI):
    """A quaternion or a rotation vector, either of which may be given as scipy's Rotation."""

    def convert(self, value: Any) -> Any:
        if isinstance(value, Rotation):
            parts = value.as_rotvec() * u.rad if self.unit else np.roll(value.as_quat(), 1, axis=-1)
            if parts.size != parts.shape[-1]:
                raise InputError(f"is {len(value)} rotations. Give one.")
            value = parts.ravel()
        return super().convert(value)


class SinceEpoch(SI):
    """Marks seconds since the epoch. A date is held as a Time until `Options.at_epoch`."""

    def convert(self, value: Any) -> Any:
        dates = times.as_dates(value)
        if dates is None:
            if _is_sequence(value) and any(times.as_dates(item) is not None for item in value):
                raise InputError("is partly dates. Give all of them as dates, or none.")
            return super().convert(value)
        if not any(_fits(dates.shape, shape) for shape in self.shapes):
            raise InputError(f"= {shown(value)} has the wrong shape. Give {self.form}.")
        return times.as_epoch(dates) if dates.isscalar else dates


THREE = ((3,),)
QUATERNION = _Turn("", ((4,),), normalise=True)

Number = Annotated[float, SI()]
Angle = Annotated[float, SI("rad")]
Length = Annotated[float, SI("m", positive=True)]
Duration = Annotated[float, SI("s", positive=True)]
Seconds = Annotated[float, SinceEpoch("s")]
SecondsList = Annotated[Array, SinceEpoch("s", ((-1,),))]
Mass = Annotated[float, SI("kg", positive=True)]
RateLimit = Annotated[float, SI("rad/s", positive=True)]
Position = Annotated[Array, SI("m", THREE)]
Velocity = Annotated[Array, SI("m/s", THREE)]
Direction = Annotated[Array, SI("", THREE, normalise=True)]
Directions = Annotated[Array, SI("", ((-1, 3),), normalise=True)]
UnitQuaternion = Annotated[Array, QUATERNION]
RotationVector = Annotated[Array, _Turn("rad", THREE)]
AngularRate = Annotated[Array, SI("rad/s", THREE)]
Momentum = Annotated[Array, SI("N m s", THREE)]
