"""The yaw of navigation satellites, by Orekit's models of each maker's turns."""

import math
import warnings
from collections.abc import Callable
from functools import partial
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
from gyrostat.kernel.quaternion import rotate
from gyrostat.kernel.types import Array
from gyrostat.kernel.yaw import tabulated_yaw
from gyrostat.planning.pointing.turns import NominalYaw, continued
from gyrostat_adapters.orekit.bodies import sun
from gyrostat_adapters.orekit.bridge import cast, explained, java
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.values import as_date, as_vectors, gcrf, wxyz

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
_LONGEST_TURN = 7200.0  # s: a passage through the shadow, and the recovery from it
_NOMINAL = math.radians(0.01)  # a yaw further than this from the nominal one is in a turn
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
        return self._maker()()

    def _maker(self) -> Callable[[], Any]:
        start()
        name, has_rate, has_bias = _MODELS[self.block]
        model, arguments = java(f"org.orekit.gnss.attitude.{name}"), []
        if has_rate:
            usual = _IIA_RATE if self.block == "GPS-IIA" else model.DEFAULT_YAW_RATE
            arguments.append(float(self.max_yaw_rate or usual))
        if has_bias:
            arguments.append(model.DEFAULT_YAW_BIAS)
        date = java("org.orekit.time.AbsoluteDate")
        arguments += [date.PAST_INFINITY, date.FUTURE_INFINITY, sun(), gcrf()]
        return lambda: cast(model(*arguments), "org.orekit.attitudes.AttitudeProvider")

    def prepare(self, context: Context) -> Guidance:
        ephemeris = context.need_ephemeris()
        ephemeris.central_body.need_earth("A GNSS model", 'Take the law "yaw-steering".')
        if math.isinf(ephemeris.duration):
            raise InputError("Its turns are followed along the orbit. Give orbit= and duration=.")
        sweep = partial(_sweep, self._maker(), ephemeris)
        with explained():
            return KernelGuidance(context, tabulated_yaw, yaw=_yaw_table(sweep, ephemeris))


def _sweep(new_provider: Callable[[], Any], ephemeris: Ephemeris, t: Array) -> Array:
    """Return a model's yaw from LVLH at rising times.

    A provider must have seen a turn begin to know that it is still in it. But one that is asked
    all through the turn revises where it began, and its yaw may fall back by tens of degrees.
    So each answer comes from a new provider, which is shown only the turn's first sample.
    """
    states = continued(ephemeris, t)
    position, velocity = states[:, :3], states[:, 3:]
    y = np.cross(velocity, position)
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    x = np.cross(position, y) / np.linalg.norm(position, axis=1, keepdims=True)
    conic, pair = java("org.orekit.orbits.CartesianOrbit"), java("org.orekit.utils.PVCoordinates")
    frame, epoch, mu = gcrf(), as_date(ephemeris.epoch), ephemeris.central_body.mu
    yaw, nominal = np.empty(len(t)), NominalYaw(ephemeris)(t)[0]
    began = -math.inf
    first: tuple[Any, ...] = ()
    for index, seconds in enumerate(t.tolist()):
        date, provider = epoch.shiftedBy(seconds), new_provider()
        orbit = conic(pair(*as_vectors(states[index].reshape(2, 3))), frame, date, mu)
        in_turn = seconds - began < _LONGEST_TURN
        if in_turn:
            provider.getAttitude(*first)
        ahead = rotate(
            wxyz(provider.getAttitude(orbit, date, frame).getRotation()), (1.0, 0.0, 0.0)
        )
        yaw[index] = math.atan2(y[index] @ ahead, x[index] @ ahead)
        if math.isnan(yaw[index]):
            raise InputError(
                f"Orekit's model gives no attitude at {_date(ephemeris, seconds)}. Check that the "
                'orbit is that of the block, or take the law "yaw-steering" with max_yaw_rate.'
            )
        if not in_turn and abs(math.remainder(yaw[index] - nominal[index], math.tau)) > _NOMINAL:
            began, first = seconds, (orbit, date, frame)
    return np.unwrap(yaw)


def _yaw_table(sweep: Callable[[Array], Array], ephemeris: Ephemeris) -> Parameters:
    """Return the cubic spline that has the model's yaw as its control points.

    The models change their rate at once. Unlike a spline through the samples, this one rounds
    each corner off and never turns faster than they do.
    """
    knots = even_knots(-_LONGEST_TURN, ephemeris.duration + 3 * _WIDEST, _WIDEST)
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
