"""A three-axis magnetometer."""

from typing import Annotated, Any

import numpy as np

from gyrostat.environment.track import Track, steady
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Measured, Sensing
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, THREE
from gyrostat.kernel import Parameters, add, apply, gaussians, kernel, rotate_back, set_row
from gyrostat.kernel.table import lookup
from gyrostat.kernel.types import Array, Truth, as_tuple
from gyrostat.kernel.vector import add_scaled
from gyrostat.registry import model
from gyrostat.sensors.mounted import Triad

_STRONGEST = 1e-4  # T: more than the Earth's field anywhere


@kernel
def _read(truth: Truth, sensor: Parameters) -> float:
    field = rotate_back(truth.quaternion, lookup(sensor.field, truth.t))
    outputs = add(apply(sensor.to_outputs, field), sensor.bias)
    outputs = add_scaled(outputs, sensor.noise, gaussians(sensor.stream))
    set_row(sensor.reading, 0, apply(sensor.to_body, outputs))
    set_row(sensor.reference, 0, lookup(sensor.nominal_field, truth.t))
    return 1.0


class Magnetometer(Triad):
    """A three-axis magnetometer, in the field of the model `magnetic`, or else in the IGRF."""

    name = "magnetometer"

    noise: Annotated[float, SI("T")] = option('The standard deviation of an axis, as "100 nT".')
    bias: Annotated[Array, SI("T", THREE)] = option(
        "In its own axes. The estimator is not told.", (0, 0, 0)
    )

    def check(self) -> None:
        super().check()
        advice = 'A bare number is in tesla. Write the unit, as in "100 nT".'
        self.check_range("noise", _STRONGEST, advice)
        if np.abs(self.bias).max() > _STRONGEST:
            raise InputError(f"is too large. {advice}", key="bias")

    def prepare(self, context: Context) -> Sensing:
        return _Magnetometer(self, context)


def _track(context: Context) -> Track:
    named = (each for each in context.models if each.name == "magnetic")
    field: Any = next(named, None) or model("magnetic")
    return field.track(context)


class _Magnetometer(Sensing):
    def __init__(self, sensor: Magnetometer, context: Context) -> None:
        unset = steady(np.full(3, np.nan))
        super().__init__(
            _read,
            "magnetic_field",
            sensor.period_in(context),
            sensor.noise,
            field=unset,
            nominal_field=unset,
            noise=sensor.noise,
            bias=as_tuple(sensor.bias),
            **sensor.axes,
        )
        self._true, self._nominal = _track(context), context.nominal and _track(context.nominal)
        samples = self._true.along(np.linspace(0, context.need_ephemeris().duration, 9))
        self.size = float(np.linalg.norm(samples, axis=1).min())

    def update(self, t: float, measured: Measured) -> float:
        field, end = self._true.stretch(t)
        self.parameters.field = field
        self.parameters.nominal_field = self._nominal.stretch(t)[0] if self._nominal else field
        return end
