"""Any law as a Basilisk guidance module. Importing this imports no Basilisk."""

import math
from functools import cache
from typing import Any

import erfa
import numpy as np

from gyrostat.constants import AU, DAY
from gyrostat.environment.central_body import EARTH
from gyrostat.errors import InputError, missing_extra
from gyrostat.hookspecs import Guidance, Law, Measured
from gyrostat.inputs import times
from gyrostat.kernel.quaternion import rotate
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.forces import configured
from gyrostat_adapters.laws import Instant, prepare_for_host

__all__ = ["guidance_module"]


def guidance_module(
    attitude: Any,
    spacecraft: Spacecraft | None = None,
    *,
    orbit: Any = None,
    epoch: Any = None,
    duration: Any = None,
    models: Any = None,
    **options: Any,
) -> Any:
    """Return a Basilisk module that writes a law, or a run's attitude, to its `attRefOutMsg`.

    `epoch` is the date of Basilisk's time 0, and its frame N is taken as GCRF. With no `orbit`
    and `duration`, a law that needs one reads it from `transNavInMsg`. A law that steers by the
    measured motion reads `attNavInMsg`, `rwSpeedsInMsg` and `rwParamsInMsg`, and takes
    `spacecraft` and `models` as nominal.
    """
    module = _module_class()
    if isinstance(attitude, Run):
        given = spacecraft, orbit, epoch, duration, models
        if options or any(argument is not None for argument in given):
            raise InputError("A run has its own attitude and dates. Give it alone.")
        return module("run", _Flown(attitude), None, None)
    law = configured(Law, attitude, options)
    prepared, instant = prepare_for_host(law, spacecraft, orbit, epoch, duration, models)
    if instant and prepared.epoch is None:
        raise InputError("is missing. Give the date of Basilisk's time 0.", key="epoch")
    return module(law.name, prepared, instant, spacecraft)


class _Flown(Guidance):
    def __init__(self, run: Run) -> None:
        self._knots, self.span = run.knots, (0.0, run.duration)

    def evaluate(self, t: Array) -> Motion:
        return self._knots.evaluate(t)


@cache
def _module_class() -> type:
    try:
        from Basilisk.architecture import messaging, sysModel
    except ImportError:
        raise missing_extra("basilisk") from None

    class GuidanceModule(sysModel.SysModel):
        """Writes a gyrostat law as the attitude reference."""

        def __init__(
            self, name: str, law: Guidance, instant: Instant | None, craft: Spacecraft | None
        ) -> None:
            super().__init__()
            self.ModelTag = f"gyrostat-{name}"
            # The C form, which alone can be made the author of a gateway message.
            self.attRefOutMsg = messaging.AttRefMsg_C().init()
            self.transNavInMsg = messaging.NavTransMsgReader()
            self.attNavInMsg = messaging.NavAttMsgReader()
            self.rwSpeedsInMsg = messaging.RWSpeedMsgReader()
            self.rwParamsInMsg = messaging.RWArrayConfigMsgReader()
            self._reference = _Reference(law, instant, bool(craft and craft.wheels))

        def Reset(self, nanoseconds: int) -> None:
            self._reference.reset(self)

        def UpdateState(self, nanoseconds: int) -> None:
            payload = messaging.AttRefMsgPayload(**self._reference.at(nanoseconds / 1e9, self))
            # The message's own `write` would take it off the gateway again.
            messaging.AttRefMsg_C_write(payload, self.attRefOutMsg, self.moduleID, nanoseconds)

    return GuidanceModule


class _Reference:
    """Reads a module's input messages, and gives the fields of its output."""

    def __init__(self, law: Guidance, instant: Instant | None, has_wheels: bool) -> None:
        self._law, self._instant, self._has_wheels = law, instant, has_wheels
        self._date = times.tt(law.epoch) if instant and law.epoch is not None else (0.0, 0.0)
        self._due, self._last = 0.0, math.nan

    def reset(self, module: Any) -> None:
        needed = ["transNavInMsg"] if self._instant else []
        if self._law.feedback:
            needed += ["attNavInMsg"] + ["rwSpeedsInMsg", "rwParamsInMsg"] * self._has_wheels
        if missing := [name for name in needed if not getattr(module, name).isLinked()]:
            raise InputError(f"{module.ModelTag} needs {' and '.join(missing)}. Call subscribeTo.")
        self._due, self._last = 0.0, math.nan

    def at(self, t: float, module: Any) -> dict[str, list[float]]:
        seconds = times.within(np.array([t]), *self._law.span, "the law")
        if self._instant:
            self._instant.hold(t, _orbit(module), self._sun(t))
        # As in a run, the law replans at the last tick that is not past the time it asked for.
        step, self._last = 0.0 if math.isnan(self._last) else t - self._last, t
        if t >= self._due or t + step > self._due + 1e-9:
            self._due = self._law.update(t, self._measured(module))
        motion = self._law.evaluate(seconds)[0]
        if not np.isfinite([*motion.quaternion, *motion.rate, *motion.acceleration]).all():
            raise InputError(f"{module.ModelTag} has no finite attitude at t = {t:g} s.")
        quaternion = as_tuple(motion.quaternion * math.copysign(1, motion.quaternion[0]))
        return {
            "sigma_RN": [part / (1 + quaternion[0]) for part in quaternion[1:]],
            "omega_RN_N": list(rotate(quaternion, as_tuple(motion.rate))),
            "domega_RN_N": list(rotate(quaternion, as_tuple(motion.acceleration))),
        }

    def _sun(self, t: float) -> Array:
        earth = erfa.ufunc.epv00(self._date[0], self._date[1] + t / DAY)[0]
        position, velocity = -AU * earth["p"], -AU / DAY * earth["v"]
        return np.array(
            [position, velocity, -position * (velocity @ velocity) / (position @ position)]
        )

    def _measured(self, module: Any) -> Measured:
        if not self._law.feedback:
            return Measured(np.array([1.0, 0, 0, 0]), np.zeros(3), np.zeros(3))
        seen, momentum = module.attNavInMsg(), np.zeros(3)
        sigma = np.array(seen.sigma_BN)
        quaternion = np.append(1 - sigma @ sigma, 2 * sigma) / (1 + sigma @ sigma)
        if self._has_wheels:
            layout, speeds = module.rwParamsInMsg(), module.rwSpeedsInMsg().wheelSpeeds
            each = (np.array(layout.JsList) * speeds)[: layout.numRW]
            momentum = each @ np.reshape(layout.GsMatrix_B, (-1, 3))[: layout.numRW]
        return Measured(quaternion, np.array(seen.omega_BN_B), momentum)


def _orbit(module: Any) -> Array:
    """Return position, velocity and a two-body acceleration."""
    seen = module.transNavInMsg()
    position = np.array(seen.r_BN_N)
    radius = np.linalg.norm(position)
    if not 0.99 * EARTH.polar_radius < radius < EARTH.reach:
        raise InputError(
            f"transNavInMsg puts the spacecraft {radius / 1e3:.3g} km from the origin, which must "
            "be the Earth's centre. Add this module to its task after the navigation module. About "
            "another body, give orbit= and duration=."
        )
    return np.array([position, seen.v_BN_N, -EARTH.mu / radius**3 * position])
