"""What the spacecraft will meet along its commanded motion: the field and the other torques."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gyrostat.attitude.inertial import Inertial
from gyrostat.attitude.nadir import Nadir
from gyrostat.attitude.offset import Offset
from gyrostat.controllers.magnetic.stiffness import fill_torques
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InfeasibleError
from gyrostat.hookspecs import Context, Guidance, Measured, prepare_law
from gyrostat.inputs import times
from gyrostat.kernel.backend import calling
from gyrostat.kernel.kepler import two_body
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.models.aero import Aero
from gyrostat.models.aero_linear import AeroLinear
from gyrostat.models.gravity_gradient import GravityGradient
from gyrostat.models.magnetic import Magnetic
from gyrostat.models.srp import SRP
from gyrostat.motion import Motion, as_quaternion

# The torque on a facet has a kink where the flow grazes it, so slopes are taken over a degree.
_PROBE = math.radians(1)
_TURNS = np.vstack([np.zeros(3), _PROBE * np.eye(3), -_PROBE * np.eye(3)])
_TIMELESS = (Aero, AeroLinear, GravityGradient, Magnetic, SRP)  # these count from no epoch


class Outlook(NamedTuple):
    """A row for each time, in the commanded axes."""

    rate: Array
    acceleration: Array
    field: Array
    torque: Array
    stiffness: Array  # the torque's derivative by a small turn of the body

    @classmethod
    def joined(cls, *parts: "Outlook") -> "Outlook":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def after(self, count: int) -> "Outlook":
        return Outlook(*(rows[count:] for rows in self))


class _Leg:
    """A law and its own copy of the models over one ephemeris, asked at ever later times."""

    def __init__(
        self, context: Context, guidance: Guidance, field: Magnetic, dipole: Array
    ) -> None:
        self.ephemeris, self.guidance = context.need_ephemeris(), guidance
        self._field, self._dipole = field.track(context), as_tuple(dipole)
        self._due = {model.prepare(context): 0.0 for model in context.models}
        self._entries = [calling.Entry(m.kernel, m.parameters, calling.MODEL) for m in self._due]
        self._addresses = np.array([entry.addresses for entry in self._entries], dtype=np.int64)

    def look(self, t: Array, wheels: Array) -> Outlook:
        motion = self.guidance.evaluate(t)
        q, rate = np.ascontiguousarray(motion.quaternion), np.ascontiguousarray(motion.rate)
        torques, first = np.empty((len(t), len(_TURNS), 3)), 0
        while first < len(t):
            for loads, due in self._due.items():
                if due <= t[first]:
                    self._due[loads] = loads.update(
                        t[first], Measured(q[first], rate[first], wheels)
                    )
            some = slice(first, max(int(np.searchsorted(t, min(self._due.values()))), first + 1))
            path = self.ephemeris.parameters, t[some], q[some], rate[some]
            fill_torques(self._addresses, *path, self._dipole, _TURNS, torques[some])
            first = some.stop
        for entry in self._entries:
            entry.raise_if_failed()
        stiffness = np.swapaxes(torques[:, 1:4] - torques[:, 4:], 1, 2) / (2 * _PROBE)
        field = np.einsum("nji,nj->ni", motion.attitude.as_matrix(), self._field.along(t))
        return Outlook(rate, motion.acceleration, field, torques[:, 0], stiffness)


class Forecast:
    """Looks along a run, and for `overhang` seconds past its end, at ever later times.

    Gains near the end depend on what would follow it. There the orbit is taken as two-body, and
    the attitude as fixed in the orbital frame or in GCRF, whichever is nearer to its last motion.
    The coils are taken to give a steady `dipole`.
    """

    def __init__(self, context: Context, field: Magnetic, dipole: Array, overhang: float) -> None:
        law = context.law or Nadir()
        guidance = prepare_law(law, context)
        if guidance.feedback:
            raise InfeasibleError(
                f'"{law.name}" steers by the measured motion, so the field in its axes cannot be '
                'predicted. Take a law that needs no simulation, such as "nadir".'
            )
        ephemeris = context.need_ephemeris()
        self._end = context.duration or ephemeris.duration
        self._run = _Leg(context, guidance, field, dipole)

        position, velocity = as_tuple(ephemeris.state(self._end).reshape(2, 3))
        epoch = times.time_at(ephemeris.epoch, self._end)
        beyond = replace(
            context,
            ephemeris=Ephemeris(lambda t: two_body(position, velocity, t), epoch, overhang),
            epoch=epoch,
            duration=overhang,
            models=[model for model in context.models if isinstance(model, _TIMELESS)],
        )
        self._beyond = _Leg(beyond, _held(guidance.sample(self._end), beyond), field, dipole)

    def look(self, t: Array, wheels: Array) -> Outlook:
        """Return the outlook at increasing times, all later than those of the call before."""
        legs = (self._run, t[t <= self._end]), (self._beyond, t[t > self._end] - self._end)
        return Outlook.joined(*(leg.look(own, wheels) for leg, own in legs if len(own)))


def _held(last: Motion, context: Context) -> Guidance:
    nadir = Nadir().prepare(context).sample(0.0)
    offset = nadir.attitude.inv() * last.attitude
    if np.linalg.norm(offset.apply(last.rate) - nadir.rate) < np.linalg.norm(last.rate):
        return Offset(law=Nadir(), quaternion=as_quaternion(offset)).prepare(context)
    return Inertial(quaternion=last.quaternion).prepare(context)
