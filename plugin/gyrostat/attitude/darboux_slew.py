"""One slew between two motions, each given outright or by a law."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator
from scipy.spatial.transform import Rotation

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Guidance, Law, prepare_law
from gyrostat.inputs import limits
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, THREE, AngularRate, Seconds, UnitQuaternion
from gyrostat.kernel.quaternion import multiply
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.motion import Motion
from gyrostat.planning.slews.gimbals import within_gimbal_rates
from gyrostat.planning.slews.planner import Planner, SlewingLaw, SlewTime
from gyrostat.planning.slews.programme import Programme, join
from gyrostat.registry import resolve


class Start(Options):
    """The motion that a slew leaves."""

    quaternion: UnitQuaternion = option("Scalar first, from body axes to GCRF.")
    rate: AngularRate = option("In body axes.", (0, 0, 0))
    acceleration: Annotated[Array, SI("rad/s2", THREE)] = option("In body axes.", (0, 0, 0))

    def check(self) -> None:
        for key in type(self).model_fields:
            if np.abs(getattr(self, key)).max() > 1e3:
                raise InputError("is past the limit of 1000 in SI. Check its unit.", key=key)

    @property
    def motion(self) -> Motion:
        return Motion(self.quaternion, self.rate, self.acceleration, np.zeros(3))


class End(Start):
    """The motion that a slew reaches."""

    jerk: Annotated[Array, SI("rad/s3", THREE)] = option(
        "The derivative of the acceleration's body components.", (0, 0, 0)
    )

    @property
    def motion(self) -> Motion:
        return Motion(self.quaternion, self.rate, self.acceleration, self.jerk)


def _motion_or_law(schema: type[Start], given: Any) -> Start | Law:
    if isinstance(given, Motion):
        known = {key: getattr(given, key) for key in schema.model_fields}
        given = {key: value for key, value in known.items() if value is not None}
    elif isinstance(given, Rotation | list | tuple | np.ndarray):
        given = {"quaternion": given}
    if isinstance(given, Mapping) and "name" not in (str(key).lower() for key in given):
        return schema(**{str(key): value for key, value in given.items()})
    return given if isinstance(given, schema) else resolve(Law, given)


class OneSlew(SlewingLaw):
    """A law of one slew, with what comes before and after it."""

    start: Annotated[Start | Law, PlainValidator(partial(_motion_or_law, Start))] = option(
        "The motion to leave, or a law to follow until the slew starts."
    )
    end: Annotated[End | Law, PlainValidator(partial(_motion_or_law, End))] = option(
        "The motion to reach, whose rate is then held; or a law to meet, which is then followed."
    )
    start_time: Seconds = option("When the slew starts, since the epoch.", "0 s")

    def check(self) -> None:
        super().check()
        if abs(self.start_time) > limits.MAX_DURATION:
            raise InputError(
                "is further from the epoch than the limit of 30 years.", key="start_time"
            )

    def _programme(self, context: Context, slew_time: float | None) -> Programme:
        before, after = (self._end(key, context) for key in ("start", "end"))
        first, last = before.span
        if not first - 1e-6 <= self.start_time <= last + 1e-6:
            raise InputError(
                f"= {self.start_time:g} s is outside the law to leave, which covers {first:g} s "
                f"to {last:g} s. Give a time inside it.",
                key="start_time",
            )
        planner, lead_in = Planner(self, context), before
        if isinstance(self.start, Start):
            lead_in = _Coast(self.start.motion, self.start_time)
        programme = Programme(planner, lead_in)
        slew = join(planner, before, after, self.start_time, slew_time)
        if isinstance(self.end, End):
            after = _Coast(self.end.motion, slew.span[1])
        programme.add_slew(slew, after)
        programme.sun_axis = after.sun_axis
        return programme

    def _end(self, key: str, context: Context) -> Guidance:
        given = getattr(self, key)
        if isinstance(given, Start):
            return _Given(given.motion)
        with located(key):
            guidance = prepare_law(given, context)
            if guidance.feedback:
                raise InputError(
                    f'"{given.name}" steers by the measured motion, so its own is not known in '
                    'advance. Make it a leg of a "sequence", which plans as it flies.'
                )
        return guidance


class DarbouxSlew(OneSlew):
    """Slew between any two motions, with no jump in rate or acceleration."""

    name = "darboux-slew"

    slew_time: SlewTime | None = option("Default: the shortest that the limits allow.", None)

    def prepare(self, context: Context) -> Guidance:
        plan = partial(self._programme, slew_time=self.slew_time)
        return within_gimbal_rates(plan, context, self.wheel_share)


class _Given(Guidance):
    """An end that is the same whenever it is met. It is never flown."""

    def __init__(self, motion: Motion) -> None:
        self._motion = motion

    def evaluate(self, t: Array) -> Motion:
        return self._motion[np.newaxis][np.zeros(len(t), dtype=int)]


class _Coast(Guidance):
    """A steady turn that passes through a motion's attitude, at its rate, at one time."""

    def __init__(self, motion: Motion, when: float) -> None:
        self._when, self._rate = when, motion.rate
        self._speed = float(np.linalg.norm(motion.rate))
        half_turn = (0.0, *(motion.rate / (self._speed or 1.0)))
        self._plane = np.array(
            [motion.quaternion, multiply(as_tuple(motion.quaternion), as_tuple(half_turn))]
        )

    def evaluate(self, t: Array) -> Motion:
        half = self._speed * (t - self._when) / 2
        quaternion = np.column_stack([np.cos(half), np.sin(half)]) @ self._plane
        return Motion(quaternion, np.tile(self._rate, (len(t), 1)), *np.zeros((2, len(t), 3)))
