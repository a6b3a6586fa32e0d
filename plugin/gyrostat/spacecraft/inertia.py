"""The inertia tensor: that of a real body, to within the digits that it was written with."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
from pydantic import WrapValidator

from gyrostat.errors import InputError
from gyrostat.inputs.units import SI
from gyrostat.kernel.types import Array

# Shares of the greatest moment. Past the second, few digits no longer explain a mistake.
_SINGLE_PRECISION, _COARSEST = 1e-6, 0.01
_NUMBER = re.compile(r"[\d.]+(?:[eE][-+]?\d{1,3})?")


def _written(value: Any) -> list[Decimal]:
    """Return the sizes of the numbers as they were written, in whatever unit."""
    value = getattr(value, "value", value)
    if isinstance(value, list | tuple) or np.ndim(value):
        return [number for item in value for number in _written(item)]
    found = _NUMBER.search(str(value))
    return [Decimal(f"{float(found[0]) if found else 0:.12g}").normalize()]


def _rounding(written: Any, in_si: Array) -> Array:
    """Return how far each element may have been rounded, to decimal places or to digits."""
    numbers = _written(written)
    digits = max(len(number.as_tuple().digits) for number in numbers)
    place = min((int(number.as_tuple().exponent) for number in numbers if number), default=0)
    last = np.array([max(n.adjusted() + 1 - digits, place) if n else place for n in numbers])
    unit = np.abs(in_si).max() / (float(max(numbers)) or 1.0)
    return np.asarray(0.5 * unit * 10.0**last).reshape(in_si.shape)


def _physical(written: Any, convert: Callable[[Any], Array]) -> Array:
    matrix = convert(written)
    rounding, size = _rounding(written, matrix), np.abs(matrix).max()
    if matrix.ndim == 1:
        matrix, rounding = np.diag(matrix), np.diag(rounding)

    def allowed(error: Any) -> Any:
        return _SINGLE_PRECISION * size + np.minimum(error, _COARSEST * size)

    if (np.abs(matrix - matrix.T) > allowed(rounding + rounding.T)).any():
        raise InputError("is not symmetric. Make each product of inertia equal its mirror.")
    matrix = (matrix + matrix.T) / 2
    (least, middle, most), axes = np.linalg.eigh(matrix)
    moments = f"is impossible: its principal moments are {least:g}, {middle:g} and {most:g}"
    if least <= 1e-12 * most or least <= 0:
        raise InputError(f"{moments} kg m2, and each must be positive.")
    excess = most - least - middle
    if excess > 1e-9 * most:
        slope = 2 * np.outer(axes[:, 2], axes[:, 2]) - np.eye(3)  # of the excess, by element
        if excess > allowed((np.abs(slope) * rounding).sum()):
            raise InputError(f"{moments} kg m2, and none may exceed the sum of the other two.")
        # It is a flat plate's, rounded. Each moment gives way by the same share of itself.
        share = excess / (least + middle + most)
        matrix = matrix + share * (matrix - 2 * most * np.outer(axes[:, 2], axes[:, 2]))
    matrix.flags.writeable = False
    return matrix


Inertia = Annotated[Array, SI("kg m2", ((3,), (3, 3))), WrapValidator(_physical)]
