"""What a run is required to do: the table [requirements], and whether each key can apply."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from gyrostat.errors import InputError, did_you_mean, located, shown
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.times import in_words
from gyrostat.inputs.units import SI, Angle, Direction, Duration
from gyrostat.kernel.types import Array

if TYPE_CHECKING:
    from gyrostat.simulation.scenario import Scenario

SETTLED = math.radians(1)  # unless a requirement says otherwise

_MOST_TABLES = 64  # of each kind

_Limit = Annotated[float, SI("rad", positive=True)]


class OnError(Options):
    """What a requirement on the attitude error is about. By default that is the whole error."""

    name: str = option("Its name in the verdict and the summary.", "")
    axis: Literal["x", "y", "z"] | None = option("Judge the error about this body axis.", None)
    boresight: Direction | None = option(
        "Judge where this body direction points, whatever the roll about it.", None
    )
    percentile: Annotated[float, SI()] | None = option(
        "The limit need hold only for this percentage of the time, such as 99.7.", None
    )
    modes: tuple[str, ...] = option("Judge only these modes. Default: all that have a law.", ())

    @property
    def is_whole(self) -> bool:
        """Whether this is about the whole error, in every mode."""
        return self.axis is None and self.boresight is None and not self.modes

    @property
    def always(self) -> bool:
        """Whether the limit must hold at every step."""
        return self.percentile in (None, 100)

    def check(self) -> None:
        if self.axis and self.boresight is not None:
            raise InputError("is given with boresight. Make a requirement of each.", key="axis")
        if self.percentile is not None and not 1 < self.percentile <= 100:
            raise InputError(
                f"= {self.percentile:g} is not a percentage above 1 and up to 100. "
                "Write 99.7 for three sigma.",
                key="percentile",
            )


class Pointing(OnError):
    """A limit on the error from the commanded attitude."""

    max_error: _Limit = option("The limit on the error.")

    def check(self) -> None:
        super().check()
        _check_angle(self.max_error, "max_error")


class Stability(OnError):
    """A limit on how far the error moves within any window of time."""

    max_change: _Limit = option("The limit on the error's change, peak to peak, in any window.")
    window: Duration = option("The window's length, such as an exposure.")

    def check(self) -> None:
        super().check()
        _check_angle(self.max_change, "max_change")


class Requirements(Options):
    """What a run must meet. Each requirement gets a line in the verdict, with its margin."""

    after: Annotated[float, SI("s")] = option("They are judged from this time on.", "0 s")
    max_pointing_error: Annotated[float | Array, SI("rad", ((), (3,)), positive=True)] | None = (
        option("The limit on the whole error, or three limits about the body's axes.", None)
    )
    pointing: tuple[Pointing, ...] = option("Further limits on the error.", ())
    stability: tuple[Stability, ...] = option("Limits on its change within a window.", ())
    max_settling_time: Duration | None = option(
        "How soon the error must settle, from the start and from each change of mode.", None
    )
    settled_within: _Limit | None = option(
        "The error that counts as settled. Default: the limit on the whole error, or 1°.", None
    )
    max_wheel_share: Annotated[float, SI(positive=True)] | None = option(
        "The share of its momentum limit that any wheel may reach.", None
    )
    min_keep_out_margin: Angle | None = option(
        "How far the attitude must stay from the edge of every keep-out and keep-in cone.", None
    )

    def check(self) -> None:
        if self.after < 0:
            raise InputError(f"= {self.after:g} s is before the run. Give 0 or more.", key="after")
        if self.max_wheel_share is not None and self.max_wheel_share > 1:
            raise InputError(
                f"= {self.max_wheel_share:g} is more than a whole. Write 0.8 for 80 %.",
                key="max_wheel_share",
            )
        if self.settled_within is not None and self.max_settling_time is None:
            raise InputError("is given without max_settling_time. Add that.", key="settled_within")
        for key in ("max_pointing_error", "settled_within", "min_keep_out_margin"):
            _check_angle(getattr(self, key), key)
        for key in ("pointing", "stability"):
            if len(getattr(self, key)) > _MOST_TABLES:
                raise InputError(f"is past the limit of {_MOST_TABLES} tables.", key=key)
        seen = {"settling_time", "wheel_share", "keep_out_margin"}
        for route, name, _ in self.on_error():
            if name in seen:
                message = f"is a second one named {shown(name)}. Give it another name."
                raise InputError(message, key=route)
            seen.add(name)

    def on_error(self) -> list[tuple[tuple[str | int, ...], str, Pointing | Stability]]:
        """Return the key and the name of each requirement on pointing and on stability."""
        found: list[tuple[tuple[str | int, ...], str, Pointing | Stability]] = []
        if self.max_pointing_error is not None:
            limits = np.atleast_1d(self.max_pointing_error).tolist()
            for axis, limit in zip("xyz" if len(limits) == 3 else [None], limits, strict=True):
                name = f"pointing_error_{axis}" if axis else "pointing_error"
                keys: dict[str, Any] = {"max_error": f"{limit!r} rad", "axis": axis}
                found.append((("max_pointing_error",), name, Pointing(**keys)))
        for key in ("pointing", "stability"):
            for index, spec in enumerate(getattr(self, key)):
                found.append(((key, index), spec.name or f"{key}_{index + 1}", spec))
        return found

    @property
    def stated(self) -> list[str]:
        """The keys that state a requirement."""
        keys = (key for key in type(self).model_fields if key not in ("after", "settled_within"))
        return [key for key in keys if _is_given(getattr(self, key))]

    @property
    def judges_pointing(self) -> bool:
        """Whether these say what good pointing is, so that the default of 1° has no say."""
        return bool({"max_pointing_error", "pointing", "max_settling_time"} & {*self.stated})

    @property
    def held_within(self) -> float:
        """The whole error that counts as settled."""
        limits = [
            spec.max_error
            for _, _, spec in self.on_error()
            if isinstance(spec, Pointing) and spec.is_whole and spec.always
        ]
        return self.settled_within or min(limits, default=SETTLED)

    def check_against(self, scenario: "Scenario") -> None:
        """Refuse a requirement that cannot apply to a scenario."""
        with located("requirements"):
            if self.stated and self.after >= scenario.duration:
                raise InputError(
                    f"= {in_words(self.after)} leaves nothing to judge in a run of "
                    f"{in_words(scenario.duration)}. Lower it, or lengthen the run.",
                    key="after",
                )
            for key, _, spec in self.on_error():
                with located(*key):
                    _check_error_is_flown(scenario, spec.modes)
                    if isinstance(spec, Stability):
                        _check_fits(spec.window, scenario.duration - self.after, "window")
            if self.max_settling_time is not None:
                _check_fits(self.max_settling_time, scenario.duration, "max_settling_time")
                with located("max_settling_time"):
                    _check_error_is_flown(scenario, ())
            if self.max_wheel_share is not None and scenario.spacecraft.wheels is None:
                raise _cannot_apply("the spacecraft has no wheels", "Add them", "max_wheel_share")
            if self.min_keep_out_margin is not None and not scenario.cones:
                raise _cannot_apply("there is no cone", "Add [[keep_out]]", "min_keep_out_margin")


def _is_given(value: object) -> bool:
    return bool(value) if isinstance(value, tuple) else value is not None


def _check_angle(angle: float | Array | None, key: str) -> None:
    if angle is not None and not 0 <= np.min(angle) <= np.max(angle) < math.pi:
        raise InputError("is not an angle from 0 up to 180°. Check its unit.", key=key)


def _cannot_apply(reason: str, remedy: str, *key: str) -> InputError:
    return InputError(
        f"is a requirement that cannot apply, since {reason}. {remedy}, or remove it.", key=key
    )


def _check_error_is_flown(scenario: "Scenario", chosen: tuple[str, ...]) -> None:
    own = scenario.attitude, scenario.chosen_controller
    modes = {mode.name: mode.flown_by(*own) for mode in scenario.modes}
    for name in chosen:
        if name not in modes:
            hint = did_you_mean(name, modes) if modes else "This scenario has no modes."
            raise InputError(f"{shown(name)} is not the name of a mode. {hint}", key="modes")
        if modes[name][0] is None:
            raise _cannot_apply(f"the mode {shown(name)} commands no attitude", "Give it a law")
    controllers = [controller for law, controller in modes.values() or [own] if law is not None]
    if not controllers:
        raise _cannot_apply("no attitude is commanded", "Give a law")
    if all(controller.prescribes for controller in controllers):
        raise _cannot_apply(
            f'under the controller "{controllers[0].name}" the body has no error',
            'Take actuators and a controller such as "lyapunov"',
        )


def _check_fits(span: float, room: float, key: str) -> None:
    if span >= room:
        reason = f"{in_words(span)} is no shorter than the {in_words(room)} that are judged"
        raise _cannot_apply(reason, "Lengthen the run", key)
