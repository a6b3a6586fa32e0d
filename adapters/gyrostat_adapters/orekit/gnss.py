"""The yaw of navigation satellites, by Orekit's models of each maker's turns."""

import math
import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy.interpolate import BSpline

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.table import even_knots
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.hookspecs import Context, Guidance, KernelGuidance, Law
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.inputs.units import RateLimit
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.kepler import two_body
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.kernel.yaw import tabulated_yaw
from gyrostat.motion import as_rotation
from gyrostat_adapters.orekit.bodies import sun
from gyrostat_adapters.orekit.bridge import cast, explained, java
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.values import as_dates, as_vectors, gcrf, wxyz

Block = Literal[
    "GPS-IIA", "GPS-IIR", "GPS-IIF", "GLONASS-M", "Galileo",
    "BeiDou-2-MEO", "BeiDou-2-IGSO", "BeiDou-2-GEO",
]  # fmt: skip

# Orekit's class, and whether it takes a yaw rate and a yaw bias.
_MODELS = {
    "GPS-IIA": ("GPSBlockIIA", True, True),
    "GPS-IIR": ("GPSBlockIIR", True, False),
    "GPS-IIF": ("GPSBlockIIF", True, True),
    "GLONASS-M": ("Glonass", True, False),
    "Galileo": ("Galileo", True, False),
    "BeiDou-2-MEO": ("BeidouMeo", False, False),
    "BeiDou-2-IGSO": ("BeidouIGSO", False, False),
    "BeiDou-2-GEO": ("BeidouGeo", False, False),
}
_IIA_RATE = math.radians(0.12)  # each satellite had its own, near this
_LEAD = 7200.0  # s before the run: the longest shadow turn, and the recovery from it
_WIDEST, _NARROWEST = 60.0, 1.0  # s between knots
_TOLERANCE = math.radians(0.0005)
_JUMP = math.radians(1)  # between two of the closest samples: four times any block's rate


class GNSS(Law):
    """Yaw-steer as a block of navigation satellites does, by Orekit's models, in IGS axes."""

    name = "gnss"

    block: Block = option("The kind of satellite, which fixes its turns at noon and in shadow.")
    max_yaw_rate: RateLimit | None = option(
        "The satellite's own, for GPS, GLONASS and Galileo. Default: that of its block.", None
    )

    def check(self) -> None:
        if self.max_yaw_rate is not None and not _MODELS[self.block][1]:
            raise InputError(
                f"is not part of {self.block}'s model. Leave it out.", key="max_yaw_rate"
            )

    def orekit_provider(self) -> Any:
        """Return Orekit's own model. It remembers each turn, so ask it in order of time."""
        start()
        name, has_rate, has_bias = _MODELS[self.block]
        model, arguments = java(f"org.orekit.gnss.attitude.{name}"), []
        if has_rate:
            usual = _IIA_RATE if self.block == "GPS-IIA" else model.DEFAULT_YAW_RATE
            arguments.append(float(self.max_yaw_rate or usual))
        if has_bias:
            arguments.append(model.DEFAULT_YAW_BIAS)
        date = java("org.orekit.time.AbsoluteDate")
        provider = model(*arguments, date.PAST_INFINITY, date.FUTURE_INFINITY, sun(), gcrf())
        return cast(provider, "org.orekit.attitudes.AttitudeProvider")

    def prepare(self, context: Context) -> Guidance:
        ephemeris = context.need_ephemeris()
        if math.isinf(ephemeris.duration):
            raise InputError("Its turns are followed along the orbit. Give orbit= and duration=.")
        with explained():
            table = _yaw_table(lambda t: _sweep(self.orekit_provider(), ephemeris, t), ephemeris)
        return KernelGuidance(context, tabulated_yaw, yaw=table)


def _sweep(provider: Any, ephemeris: Ephemeris, t: Array) -> Array:
    """Return a new provider's yaw from LVLH at rising times, on a conic outside the run."""
    mu, inside = ephemeris.central_body.mu, np.clip(t, 0.0, ephemeris.duration)
    states = ephemeris.state(inside)
    for outside in (t < inside, t > inside):
        if outside.any():
            edge = states[outside][0]
            since = (t - inside)[outside]
            states[outside] = two_body(as_tuple(edge[:3]), as_tuple(edge[3:]), since, mu)
    position, velocity = states[:, :3], states[:, 3:]
    conic, pair = java("org.orekit.orbits.CartesianOrbit"), java("org.orekit.utils.PVCoordinates")
    frame, quaternions = gcrf(), np.empty((len(t), 4))
    for rows in np.array_split(np.arange(len(t)), len(t) // 10_000 + 1):
        vectors = as_vectors(position[rows]), as_vectors(velocity[rows])
        quaternions[rows] = [
            wxyz(
                provider.getAttitude(conic(pair(r, v), frame, date, mu), date, frame).getRotation()
            )
            for date, r, v in zip(as_dates(ephemeris.epoch, t[rows]), *vectors, strict=True)
        ]
    if (lost := ~np.isfinite(quaternions).all(axis=1)).any():
        raise InputError(
            f"Orekit's model gives no attitude at {_date(ephemeris, t[lost][0])}. Check that the "
            'orbit is that of the block, or take the law "yaw-steering" with max_yaw_rate.'
        )
    x, y = as_rotation(quaternions).apply([1, 0, 0]), np.cross(velocity, position)
    forward = np.cross(position, y) / np.linalg.norm(position, axis=1, keepdims=True)
    return np.unwrap(np.arctan2((x * y).sum(axis=1), (x * forward).sum(axis=1)))


def _yaw_table(sweep: Callable[[Array], Array], ephemeris: Ephemeris) -> Parameters:
    """Return the cubic spline that has the model's yaw as its control points.

    The models change their rate at once. Unlike a spline through the samples, this one rounds
    each corner off and never turns faster than they do. A model's answers depend on what it was
    asked before, so each finer grid is swept afresh.
    """
    knots = even_knots(-_LEAD, ephemeris.duration + 3 * _WIDEST, _WIDEST)
    while True:
        padded = np.pad(knots, 3, mode="edge")
        t = np.convolve(padded[1:-1], np.ones(3) / 3, mode="valid")
        yaw = sweep(t)
        spline, spans = BSpline(padded, yaw, 3), np.diff(knots)
        misses = np.abs(spline(t) - yaw)
        worst = np.lib.stride_tricks.sliding_window_view(misses, 4).max(axis=1)
        wanted = np.ceil(np.sqrt(worst / _TOLERANCE))
        parts = np.clip(np.minimum(wanted, np.floor(spans / _NARROWEST)), 1, 8)
        if parts.max() == 1:
            break
        places = np.append(0, parts.cumsum())
        knots = np.interp(np.arange(places[-1] + 1), places, knots)
    steps = np.abs(np.diff(yaw)) * (t[1:] > 0) * (t[:-1] < ephemeris.duration)
    steps *= np.diff(t) < 3 * _NARROWEST
    if steps.max() > _JUMP:
        warnings.warn(
            f"Orekit's model jumps by {math.degrees(steps.max()):.3g} deg of yaw at "
            f"{_date(ephemeris, t[steps.argmax()])}. The law makes that turn in a few seconds, "
            "which no satellite can.",
            GyrostatWarning,
            stacklevel=2,
        )
    coefficients = np.zeros((len(spans), 6, 3))
    for power in range(4):
        coefficients[:, power, 2] = spline(knots[:-1], power) / math.factorial(power)
    return Parameters(knots=knots, coefficients=coefficients)


def _date(ephemeris: Ephemeris, t: float) -> str:
    return times.as_text(times.time_at(ephemeris.epoch, round(t)))
