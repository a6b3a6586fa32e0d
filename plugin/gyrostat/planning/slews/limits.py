"""The limits that slews keep: those that a user gives, and those of the actuators."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Angle, RateLimit
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import ZERO, Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.planning.slews import loads
from gyrostat.spacecraft import Wheels
from gyrostat.spacecraft.actuators import allocation_matrix
from gyrostat.spacecraft.cmgs import Cmgs

FULL = 1 + 1e-13  # a load that is exactly at a limit is within it


class SlewLimits(Options):
    """The limits that slews keep."""

    max_rate: RateLimit | None = option("A limit on the body's true rate.", None)
    max_turn_rate: RateLimit | None = option(
        "The paper's limit, on a slew's third rotation alone. The true rate can exceed it.", None
    )
    max_acceleration: Annotated[float, SI("rad/s2", positive=True)] | None = option(
        "A limit on the body's angular acceleration.", None
    )
    wheel_share: Annotated[float, SI(positive=True)] = option(
        "The share of the actuators' torque and momentum that may be planned for. The rest is left "
        "to the controller and the disturbances. Above 1, the actuators may saturate.",
        0.95,
    )
    clearance: Angle | None = option(
        "The margin that slews keep from every cone where they can, to allow for the tracking "
        "error. Default: 1 deg.",
        None,
    )

    def check(self) -> None:
        for key in ("max_rate", "max_turn_rate", "max_acceleration", "wheel_share"):
            if (getattr(self, key) or 1) < 1e-12:
                raise InputError("is too small to move under. Give 1e-12 or more.", key=key)
        if self.clearance and not 0 < self.clearance < math.pi / 2:
            raise InputError(
                f"= {math.degrees(self.clearance):g} deg is outside 0 to 90 deg.", key="clearance"
            )

    @property
    def fastest(self) -> bool:
        """Whether a slew whose time is free takes the least that any motion can."""
        return False


class Slews(SlewLimits):
    """How one law is joined to the next."""

    method: Literal["darboux", "fastest"] = option(
        "How a slew whose time is free is planned: as by `darboux-slew`, or by `fastest-slew`.",
        "darboux",
    )

    @property
    def fastest(self) -> bool:
        return self.method == "fastest"


class _Limit(NamedTuple):
    size: float  # in `unit`
    unit: str
    words: str


class Envelope:
    """Every limit on a motion. `parameters` are for the kernels of `loads`.

    The limits of actuators cover all three axes unless they are `underactuated`.
    """

    def __init__(self, given: SlewLimits, context: Context) -> None:
        self._context, self._share = context, given.wheel_share
        self._limits: dict[int, _Limit] = {}
        craft = context.spacecraft
        self._inertia = craft.inertia if craft else np.eye(3)
        self.parameters = bounding(given.max_rate, given.max_acceleration)
        self.parameters.inertia = as_tuple(self._inertia)
        self.underactuated = False
        self._wheels: Wheels | None = None
        for which, key, unit in (
            (loads.RATE, "max_rate", "deg/s"),
            (loads.ACCELERATION, "max_acceleration", "deg/s2"),
        ):
            if size := math.degrees(getattr(given, key) or 0):
                self._limits[which] = _Limit(size, unit, f"{key} = {size:g} {unit}")
        if craft and craft.cmgs and (craft.cmgs.steers_alone or not craft.wheels):
            self._add_cmgs(craft.cmgs)
        elif craft and craft.wheels:
            self._add_wheels(craft.wheels, craft.wheels.working(0.0))
        elif craft and (capacity := context.capacity):
            self._add_size(loads.TORQUE, capacity.torque, "N m", "the actuators' torque of")
            self._add_size(loads.MOMENTUM, capacity.momentum, "N m s", "the actuators' momentum of")
            self.parameters.external = math.isinf(capacity.momentum)

    def __bool__(self) -> bool:
        return bool(self._limits)

    @property
    def actuated(self) -> bool:
        """Whether any of the limits is an actuator's."""
        return any(which > loads.ACCELERATION for which in self._limits)

    def at(self, t: float) -> Parameters:
        """Leave out the wheels that have failed by a slew's start, and return the parameters."""
        wheels = self._wheels
        if wheels and wheels.failures and (wheels.working(t) != self._working).any():
            self._add_wheels(wheels, wheels.working(t))
        return self.parameters

    def _add_wheels(self, wheels: Wheels, working: Array) -> None:
        """Limit each wheel's least-squares share, which is what a controller gives it."""
        self._wheels, self._working = wheels, working
        shares = allocation_matrix(wheels.axes * working[:, None])
        lost = np.linalg.svd(shares)[2][np.linalg.matrix_rank(shares, 1e-9) :]
        self.underactuated = len(lost) > 0
        thrusters = self._context.need_spacecraft().thrusters
        assisting = thrusters if thrusters and thrusters.assist else None
        for kind, unit in (("torque", "N m"), ("momentum", "N m s")):
            rows, sizes = shares, getattr(wheels, f"max_{kind}")
            words = [f"a wheel's max_{kind} = {size:g} {unit}" for size in sizes]
            if kind == "torque" and (assisting or not working.all()):
                # A turn about an axis that has no wheel left must not be taken to cost nothing.
                size = (assisting or wheels).torque_capacity
                whose = "the thrusters'" if assisting else "the whole set of wheels'"
                rows, sizes = np.vstack([rows, lost]), np.append(sizes, [size] * len(lost))
                words += [f"{whose} torque of {size:.4g} {unit}"] * len(lost)
            self._add_rows(kind, rows, sizes, unit, words)

    def _add_cmgs(self, cmgs: Cmgs) -> None:
        self.underactuated = not cmgs.steers_alone
        normals, torque, momentum = cmgs.envelope
        self._add_rows("torque", normals, torque, "N m", [cmgs.torque_in_words] * len(normals))
        words = [cmgs.momentum_in_words] * len(normals)
        self._add_rows("momentum", normals, momentum, "N m s", words)
        whose = "the change of torque that max_gimbal_acceleration allows,"
        self._add_size(loads.TORQUE_RATE, cmgs.torque_rate, "N m/s", whose)

    def _add_size(self, which: int, size: float, unit: str, whose: str) -> None:
        if 0 < size < math.inf:
            self.parameters.per_size[which] = 1 / (self._share * size)
            self._name(which, size, unit, f"{whose} {size:.4g} {unit}")

    def _add_rows(self, kind: str, rows: Array, sizes: Array, unit: str, words: list[str]) -> None:
        """Limit each row's product with the torque, or after that with the momentum."""
        first = loads.ROWS + (0 if kind == "torque" else len(self.parameters.per_torque))
        setattr(self.parameters, f"per_{kind}", rows / self._share / sizes[:, None])
        for which, (size, phrase) in enumerate(zip(sizes, words, strict=True), first):
            self._name(which, size, unit, phrase)

    def _name(self, which: int, size: float, unit: str, words: str) -> None:
        words = f"wheel_share = {self._share:g} of {words}"
        self._limits[which] = _Limit(self._share * size, unit, words)

    def begin(self, motion: Motion, stored: Array | None) -> None:
        """Fix the total momentum from one state. By default the actuators are as at t = 0."""
        stored = self._context.stored_momentum if stored is None else stored
        body = self._inertia @ motion.rate + stored
        self.parameters.momentum_gcrf = as_tuple(motion.attitude.apply(body))

    def exceeded(self, motion: Motion) -> str | None:
        """Say what a motion needs, if that is past a limit."""
        arrays = motion.quaternion, motion.rate, motion.acceleration
        rows = Motion(*(np.array(array, dtype=float, ndmin=2) for array in arrays))
        peaks = loads.loads_of(rows, self.parameters).max(axis=0)
        which = int(peaks.argmax())
        if peaks[which] <= FULL:
            return None
        size, unit, words = self._limits[which]
        return f"needs {rounded(peaks[which] * size, math.ceil):g} {unit}, past {words}"

    def binding(self, peaks: Array) -> str:
        """Name the limits that are in the way. A coast trades one against another, so often two."""
        near = np.flatnonzero(peaks > max(0.9 * peaks.max(), 1 - 1e-6)).tolist()
        names = (self._limits[n].words if n in self._limits else "max_turn_rate" for n in near)
        return " and ".join(dict.fromkeys(names))


def bounding(rate: float | None, acceleration: float | None) -> Parameters:
    """Return the parameters of an envelope with no actuators."""
    per_size = np.zeros(loads.ROWS)
    per_size[loads.RATE] = 1 / rate if rate else 0.0
    per_size[loads.ACCELERATION] = 1 / acceleration if acceleration else 0.0
    return Parameters(
        per_size=per_size,
        inertia=(ZERO, ZERO, ZERO),
        momentum_gcrf=ZERO,
        external=False,
        per_torque=np.empty((0, 3)),
        per_momentum=np.empty((0, 3)),
    )


def rounded(value: float, way: Callable[[float], int]) -> float:
    """Return a number to four digits, which a message can give and its reader can type back."""
    power = math.floor(math.log10(value)) - 3
    return float(f"{way(value / 10**power)}e{power}")
