"""Prepared sensors and estimators, which the loop calls."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from gyrostat.errors import GyrostatError
from gyrostat.hookspecs.parts import Part
from gyrostat.hookspecs.review import Headline
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array

Measures = Literal["rate", "attitude", "direction", "magnetic_field", "wheel_momentum"]


class Sensing(Part):
    """A prepared sensor, called every `period`.

    `kernel(truth, parameters)` writes row 0 of `parameters.reading`: a quaternion, or a vector in
    body axes. For a direction or a field it also writes row 0 of `parameters.reference`, the same
    vector in GCRF as the spacecraft's own models give it. It draws its noise from
    `gaussians(parameters.stream)`. It returns 1.0, or with no reading 0.0, −1.0, −2.0 and so on
    for the first, second and third of `outages`, which name the causes.

    `noise` is what an estimator is tuned from: the standard deviation of each component of one
    reading. For an attitude it is in radians, and may be a covariance's square root in body axes.
    """

    label = ""  # its key under [sensors], which the run sets
    size = 1.0  # the usual length of the vector, by which `noise` becomes an angle
    # A gyro's further figures, in SI. The last two are the sizes to expect, and not the values.
    rate_random_walk = bias = scale_error = 0.0

    def __init__(
        self,
        kernel: Callable[..., Any],
        measures: Measures,
        period: float,
        noise: Any = 0.0,
        outages: Sequence[str] = ("no reading",),
        /,
        **parameters: Any,
    ) -> None:
        if measures not in get_args(Measures):
            choices = ", ".join(get_args(Measures))
            raise GyrostatError(f'A sensor cannot measure "{measures}". Give one of: {choices}.')
        self.kernel, self.measures, self.period = kernel, measures, float(period)
        self.noise, self.outages = noise, outages
        self.parameters = Parameters(
            reading=np.zeros((1, 4)),
            reference=np.zeros((1, 3)),
            stream=np.zeros(1, dtype=np.uint64),
            **parameters,
        )

    @property
    def covariance(self) -> Array:
        """The covariance of one reading, in body axes."""
        root = self.noise if np.ndim(self.noise) == 2 else np.eye(3) * self.noise
        return root @ np.transpose(root)


class Suite:
    """A run's sensors, with the figures that the spacecraft assumes for them.

    Kernels take `readings`, which has a row for each sensor in `value` and `reference`. `read_at`
    is when each was last called, and `status` is what it then returned.
    """

    def __init__(self, sensors: Sequence[Sensing]) -> None:
        self._sensors, count = list(sensors), len(sensors)
        self.readings = Parameters(
            value=np.zeros((count, 4)),
            reference=np.zeros((count, 3)),
            read_at=np.full(count, -np.inf),
            status=np.ones(count),
        )

    def __iter__(self) -> Iterator[Sensing]:
        return iter(self._sensors)

    def __len__(self) -> int:
        return len(self._sensors)

    def __getitem__(self, index: int) -> Sensing:
        return self._sensors[index]

    def measuring(self, *kinds: Measures) -> list[int]:
        """Return the rows of the sensors that measure any of these."""
        return [index for index, sensor in enumerate(self) if sensor.measures in kinds]

    def connect(self, sensors: Sequence[Sensing], seed: int) -> None:
        """Have the true sensors write the readings, each with a stream of noise of its own."""
        for index, sensor in enumerate(sensors):
            digest = hashlib.sha256(f"{seed} {sensor.label}".encode()).digest()
            sensor.parameters.stream[0] = int.from_bytes(digest[:8], "big")
            sensor.parameters.reading = self.readings.value[index : index + 1]
            sensor.parameters.reference = self.readings.reference[index : index + 1]


class Jitter(NamedTuple):
    """The standard deviations of an estimate's noise on each axis, and how stale its rate is."""

    attitude: float = 0.0
    rate: float = 0.0
    lag: float = 0.0  # in seconds


class Estimation(Part):
    """A prepared estimator, called after each sensor's reading and before each control tick.

    `kernel(onboard, parameters)` returns the quaternion and the rate that laws and controllers are
    told. `covariance(instant, parameters)`, if there is one, returns that attitude's covariance in
    body axes. It is called whenever the run is recorded, so it must change nothing.
    """

    jitter: tuple[float, float, float] = Jitter()  # what controllers' default gains allow for
    needs_torque = False  # whether it reads `onboard.torque`, which takes time to compute
    # Further vectors that it estimates, for the history and the report: each one's name, and how
    # it is shown. The kernel writes a row of `parameters.outputs` for each, in SI and body axes.
    outputs: Mapping[str, Headline] = {}

    def __init__(
        self,
        kernel: Callable[..., Any],
        covariance: Callable[..., Any] | None = None,
        /,
        **parameters: Any,
    ) -> None:
        self.kernel, self.covariance = kernel, covariance
        self.parameters = Parameters(outputs=np.zeros((len(self.outputs), 3)), **parameters)
