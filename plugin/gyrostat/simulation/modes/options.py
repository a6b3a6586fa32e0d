"""Modes and their conditions, as users write them."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from gyrostat.errors import InputError, located, shown
from gyrostat.hookspecs import Controller, Law
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Angle, Duration, RateLimit, Seconds
from gyrostat.planning.pointing.targets import GroundPlace
from gyrostat.registry import AnyController, AnyLaw

_Momentum = Annotated[float, SI("N m s", positive=True)]
_Share = Annotated[float, SI(positive=True)]
_Error = Annotated[float, SI("rad", positive=True)]


class Station(GroundPlace):
    """A ground station on the central body."""

    min_elevation: Angle = option("Above the station's horizon, with no refraction.", "0 deg")

    def check(self) -> None:
        super().check()
        if not abs(self.min_elevation) < math.pi / 2:
            degrees = math.degrees(self.min_elevation)
            raise InputError(f"= {degrees:g} deg is outside -90 to 90 deg.", key="min_elevation")


def _as_table(given: Any) -> Any:
    if isinstance(given, str | bool):
        raise InputError(
            f"= {shown(given)} is not a condition. Write a table, such as {{ eclipse = true }}."
        )
    return {"function": given} if callable(given) else given


def _as_function(given: Any) -> Any:
    if given is not None and not callable(given):
        raise InputError(f"= {shown(given)} is not a function. Only Python can give one.")
    return given


AnyCondition = Annotated["Condition", BeforeValidator(_as_table)]
_Function = Annotated[Callable[..., Any] | None, BeforeValidator(_as_function)]


class Condition(Options):
    """Holds when all of its keys do."""

    kind: ClassVar[str] = "condition"

    eclipse: bool | None = option("Whether less than half of the Sun's disc is in view.", None)
    visible: Station | None = option("A ground station that sees the spacecraft.", None)
    after: Seconds | None = option("From this time on.", None)
    before: Seconds | None = option("Up to this time.", None)
    along_orbit: _Function = option(
        "A function of arrays of times, positions and velocities, that returns booleans.", None
    )
    rate_above: RateLimit | None = option("Of the body's rate.", None)
    rate_below: RateLimit | None = option("Of the body's rate.", None)
    wheel_momentum_above: _Momentum | None = option("Of all wheels or CMGs together.", None)
    wheel_momentum_below: _Momentum | None = option("Of all wheels or CMGs together.", None)
    wheel_share_above: _Share | None = option("Of the fullest wheel's max_momentum.", None)
    wheel_share_below: _Share | None = option("Of the fullest wheel's max_momentum.", None)
    pointing_error_above: _Error | None = option("From the commanded attitude.", None)
    pointing_error_below: _Error | None = option("The same. It never holds during a slew.", None)
    function: _Function = option("A function of a controller's `Feedback`: true or false.", None)
    all: tuple[AnyCondition, ...] = option("Conditions that must all hold.", ())
    any: tuple[AnyCondition, ...] = option("Conditions of which one must hold.", ())
    none: tuple[AnyCondition, ...] = option("Conditions of which none may hold.", ())
    lasting: Duration | None = option("For how long the other keys must have held.", None)

    def __init__(self, /, **options: Any) -> None:
        if "not" in options:  # Python cannot have a field of this name
            with located("not"):
                negated = _as_table(options.pop("not"))
                negated = Condition(**negated) if isinstance(negated, Mapping) else negated
            options["none"] = [*options.get("none", ()), negated]
        super().__init__(**options)

    def check(self) -> None:
        if all(getattr(self, key) in (None, ()) for key in type(self).model_fields):
            raise InputError("is empty. Give it a key, such as eclipse = true, or leave it out.")
        if self.after is not None and self.before is not None and self.before <= self.after:
            raise InputError(
                f"= {self.before:g} s is not later than after = {self.after:g} s, so the "
                "condition never holds. For either one, put them in two tables of `any`.",
                key="before",
            )
        for key in ("wheel_share_above", "wheel_share_below"):
            if (share := getattr(self, key) or 0) > 1:
                raise InputError(f"= {share:g} is more than all. For 80 %, write 0.8.", key=key)

    def prepare(self, context: Any) -> "Condition":
        """Return this table with its dates as seconds since the run's epoch."""
        return self


class Mode(Options):
    """A law and a controller, and when they are flown."""

    name: str = option("Shown in the summary and the report.")
    when: AnyCondition | None = option("When the mode may be flown. Default: always.", None)
    until: AnyCondition | None = option(
        "What ends the mode once it is flown. Default: that `when` ceases to hold.", None
    )
    attitude: AnyLaw | None = option("Default: the scenario's.", None)
    controller: AnyController | None = option("Default: the scenario's.", None)
    min_stay: Annotated[float, SI("s")] = option(
        "A mode whose conditions read the measured motion is kept for at least this long once "
        "entered, and is not entered again for as long once left.",
        "30 s",
    )

    def check(self) -> None:
        if not self.name.strip():
            raise InputError("is empty. Give the mode a name.", key="name")
        if self.min_stay < 0:
            raise InputError(f"= {self.min_stay:g} s is negative.", key="min_stay")

    def flown_by(self, law: Law | None, controller: Controller) -> tuple[Law | None, Controller]:
        """Return this mode's law and controller, given the scenario's."""
        controller = self.controller or controller
        return self.attitude or (law if controller.needs_law else None), controller


def check_modes(modes: tuple[Mode, ...], law: Law | None, controller: Controller) -> None:
    """Refuse modes that do not fit together, given the scenario's own law and controller."""
    names = [mode.name for mode in modes]
    flown = [mode.flown_by(law, controller) for mode in modes]
    for index, (name, (own_law, own)) in enumerate(zip(names, flown, strict=True)):
        with located("modes", index):
            if name in names[:index]:
                raise InputError(f"= {shown(name)} is taken by an earlier mode.", key="name")
            if own_law is None and own.needs_law:
                raise InputError(
                    f'is missing, and the controller "{own.name}" needs a law to follow. Name '
                    'one, such as "nadir", or give the mode the controller "none".',
                    key="attitude",
                )
            if own.prescribes != flown[0][1].prescribes:
                ideal, other = sorted((own, flown[0][1]), key=lambda each: not each.prescribes)
                raise InputError(
                    f'"{ideal.name}" prescribes the motion, so it cannot take turns with '
                    f'"{other.name}". Give it to every mode, or to none. It is the default for a '
                    "spacecraft with no wheels.",
                    key="controller",
                )
    if law and not any(own_law is law for own_law, _ in flown):
        raise InputError("is never flown, since no mode lacks a law. Remove it.", key="attitude")
