"""Reaction wheels. Each one's state is its momentum, whose derivative is its torque."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from typing_extensions import Self

from gyrostat.effectors import wheel_drive
from gyrostat.effectors import wheel_sharing as sharing
from gyrostat.effectors.arrangement import true_and_nominal
from gyrostat.effectors.jitter import review_jitter
from gyrostat.effectors.wheel_sharing import (
    balance,
    follow_in_envelope,
    note_excess,
    saturate,
    share_by_least_squares,
    use_envelope,
    within_limits,
)
from gyrostat.errors import located
from gyrostat.hookspecs import (
    Capacity,
    Context,
    Curve,
    Device,
    Effector,
    Finding,
    Headline,
    Measured,
    Panel,
    Plot,
    Review,
)
from gyrostat.hookspecs.device import spell_in_words
from gyrostat.inputs.times import in_words
from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import ZERO, Array, Command, Demand, Vector, as_tuple
from gyrostat.kernel.vector import scale
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft, Wheels
from gyrostat.spacecraft.actuators import allocation_matrix, direction_in_words, wheel_momenta

_RPM = math.pi / 30
_LAG_FOR_GAINS = 0.15  # rad, of the loop's natural frequency in the delay
_HEADLINES = {
    "wheels.momentum_use": "Peak wheel momentum",
    "wheels.torque_use": "Peak wheel torque",
    "wheel_use": "Fullest wheel",
}


@kernel
def _command(command: Command, wheels: Parameters) -> tuple[Vector, Vector]:
    momentum, torque = wheels.state, wheels.derivative
    share_by_least_squares(wheels, scale(-1.0, command.torque), torque)
    if not within_limits(wheels, momentum, torque, command.period):
        saturate(wheels, momentum, torque, command.period)
    return scale(-1.0, along(wheels.nominal_axes, torque)), ZERO


@kernel
def _command_redundant(command: Command, wheels: Parameters) -> tuple[Vector, Vector]:
    momentum, torque = wheels.state, wheels.derivative
    share_by_least_squares(wheels, scale(-1.0, command.torque), torque)
    balance(wheels, momentum, torque, command.period)
    if not within_limits(wheels, momentum, torque, command.period):
        use_envelope(wheels, momentum, torque, command.period)
    return scale(-1.0, along(wheels.nominal_axes, torque)), ZERO


@kernel
def _follow(demand: Demand, wheels: Parameters) -> tuple[Vector, Vector]:
    momentum, torque = wheels.state, wheels.derivative
    share_by_least_squares(wheels, demand.momentum, momentum)
    share_by_least_squares(wheels, demand.momentum_rate, torque)
    if note_excess(wheels, momentum, torque):
        follow_in_envelope(wheels, momentum, torque)
        note_excess(wheels, momentum, torque)
    return along(wheels.nominal_axes, momentum), along(wheels.nominal_axes, torque)


class ReactionWheels(Effector):
    """The reaction wheels of `spacecraft.wheels`. They act without being named."""

    name = "wheels"

    @classmethod
    def fitted_to(cls, spacecraft: Spacecraft) -> Self | None:
        return cls() if spacecraft.wheels else None

    def capacity(self, spacecraft: Spacecraft) -> Capacity | None:
        wheels = spacecraft.wheels
        return Capacity(wheels.torque_capacity, wheels.momentum_capacity) if wheels else None

    def max_bandwidth(self, context: Context) -> float:
        wheels = context.need_spacecraft().wheels
        return _LAG_FOR_GAINS / wheels.delay.max() if wheels and wheels.delay.any() else math.inf

    def prepare(self, context: Context) -> Device:
        true, nominal = true_and_nominal(context, "wheels")
        total = np.zeros(3) if context.wheel_momentum is None else context.wheel_momentum
        if not (_is_ideal(true) and _is_ideal(nominal)):
            return _RealWheels(true, nominal, total, context.need_step())
        parameters = sharing.sharing_parameters(true, nominal)
        return _Wheels(
            true,
            total,
            momentum=true.axes,
            command=_command_redundant if parameters["redundant"] else _command,
            follow=_follow,
            bounds=true.max_momentum,  # the command keeps within them, but for rounding
            parameters=parameters,
        )


def _is_ideal(wheels: Wheels) -> bool:
    """Say whether each wheel's momentum changes at just the rate that is commanded."""
    lags = wheels.coulomb_friction.any() or wheels.delay.any()
    return wheels.rotor_inertia is None and not (lags or wheels.failures)


class _Wheels(Device):
    def __init__(self, true: Wheels, total: Array, **device: Any) -> None:
        self._wheels, self._total, self._count = true, total, len(true.axes)
        super().__init__(self._states(), limits=sharing.LIMITS, **device)

    def _named(self, quantity: str, values: Any) -> dict[str, Any]:
        return {f"wheel_{number}_{quantity}": value for number, value in enumerate(values, 1)}

    def _states(self) -> dict[str, str]:
        return self._named("momentum", ["N m s"] * self._count)

    def initial_state(self, rate: Array) -> Array:
        with located("wheel_momentum"):
            return wheel_momenta(self._wheels, self._total)

    def review(self, run: Run) -> Review:
        history, spells = run.effectors[self.name], run.effectors[self.name].saturation
        rotors, motors = slice(self._count), slice(-self._count, None)
        momentum_use = (history.peak_state[rotors] / self._wheels.max_momentum).max()
        torque_use = (history.peak_derivative[motors] / self._wheels.max_torque).max()
        figures = {
            "saturated": spells["momentum"]["first"] is not None,
            "max_momentum": history.peak_state[rotors],
            "max_torque": history.peak_derivative[motors],
            "momentum_use": momentum_use,
            "torque_use": torque_use,
            "momentum_saturation": spells["momentum"],
            "torque_saturation": spells["torque"],
        }
        findings = []
        for limit, spell in spells.items():
            if spell["first"] is not None:
                verb = "would have to pass" if run.prescribed else "saturated at"
                # Full torque is how a real wheel starts a slew. It fails only if assumed away.
                ok = False if run.prescribed or limit == "momentum" else None
                text = f"A wheel {verb} its {limit} limit {spell_in_words(spell)}."
                findings.append(Finding(ok, text))
        if not figures["saturated"]:
            opening = "No wheel filled up" if findings else "No wheel saturated"
            use = f"{momentum_use:.0%} of its momentum limit and {torque_use:.0%} of its torque"
            findings.insert(0, Finding(True, f"{opening}: the busiest reached {use}."))
        columns = self._named("momentum", history.state[:, rotors].T)
        columns |= self._named("torque", history.derivative[:, motors].T)
        fullest = (np.abs(history.state[:, rotors]) / self._wheels.max_momentum).max(axis=1)
        return Review(
            {"wheels": figures},
            findings,
            columns,
            [self._plot],
            {key: Headline(title, "% of limit", 100) for key, title in _HEADLINES.items()},
            envelopes={"wheel_use": fullest},
            events={"wheels.saturated": ("A wheel saturated", "No wheel saturated")},
        )

    def _curves(self, run: Run, quantity: str, unit: float = 1.0) -> list[Curve]:
        columns = (run.columns[f"wheel_{n}_{quantity}"] for n in range(1, self._count + 1))
        return [Curve(f"wheel {n}", values / unit) for n, values in enumerate(columns, 1)]

    def _panels(self, run: Run) -> Iterator[Panel]:
        for label, quantity, most in (
            ("Momentum, N m s", "momentum", np.unique(self._wheels.max_momentum)),
            ("Torque, N m", "torque", np.unique(self._wheels.max_torque)),
        ):
            yield Panel(label, self._curves(run, quantity), limits={"limit": [*most, *-most]})

    def _plot(self, run: Run) -> Iterator[Plot]:
        text = "At the output rows. The verdict counts every step."
        yield Plot("Wheels", [*self._panels(run)], text, order=11)


class _RealWheels(_Wheels):
    """Wheels with any of rotor inertia, friction, a delay and failures."""

    def __init__(self, true: Wheels, nominal: Wheels, total: Array, period: float) -> None:
        self._nominal, self._period = nominal, period
        self._inertia, self._working = wheel_drive.rotor_inertia(true), true.working(0.0)
        super().__init__(
            true,
            total,
            momentum=np.vstack([true.axes, np.zeros_like(true.axes)]),
            inertia_change=-true.axes.T * self._inertia @ true.axes,
            dynamics=wheel_drive.dynamics,
            command=wheel_drive.command,
            follow=wheel_drive.follow,
            parameters=sharing.sharing_parameters(true, nominal)
            | self._among_working()
            | wheel_drive.drive_parameters(true, nominal, period),
        )

    def _among_working(self) -> dict[str, Any]:
        off_zero = sharing.off_zero_parameters(self._nominal, self._working)
        return sharing.among(self._nominal, self._working) | off_zero

    def _states(self) -> dict[str, str]:
        return super()._states() | self._named("motor_impulse", ["N m s"] * self._count)

    def initial_state(self, rate: Array) -> Array:
        momenta, wheels = super().initial_state(rate), self.parameters
        if wheels.off_zero and wheels.redundant:
            # These momenta are in the null space of the nominal axes, as the command's will be.
            for _ in range(2):  # the first try may only find the senses of rotation
                held = sharing.spread_off_zero(wheels, as_tuple(momenta @ wheels.problem.axes))
            if held:
                spread = wheels.problem.amounts
                momenta = spread + self._least_squares(self._total - spread @ wheels.axes)
        return np.append(momenta + self._inertia * (wheels.axes @ rate), np.zeros(self._count))

    def _least_squares(self, total: Array) -> Array:
        return allocation_matrix(self._wheels.axes * self._working[:, None]) @ total

    def breaks(self) -> Array:
        return np.array([failure.time for failure in self._wheels.failures])

    def update(self, t: float, measured: Measured) -> float:
        """Share the work anew from the first control tick after each failure."""
        noticed = np.ceil(self._wheels.failure_times / self._period - 1e-7) * self._period
        working = noticed > t + 1e-6 * self._period
        if (working != self._working).any():
            self._working, senses = working, self.parameters.senses
            for name, value in (self._among_working() | {"senses": senses}).items():
                setattr(self.parameters, name, value)
        return float(noticed[working].min(initial=math.inf))

    def review(self, run: Run) -> Review:
        review, wheels = super().review(run), self._wheels
        figures = review.figures["wheels"]
        figures["failed"] = np.flatnonzero(~wheels.working(run.duration)) + 1
        review.findings += self._failures(run.duration)
        if run.prescribed and wheels.delay.any():
            review.findings.append(Finding(None, "A prescribed motion ignores the wheels' delay."))
        if wheels.rotor_inertia is None:
            return review
        momenta = run.effectors[self.name].state[:, : self._count]
        speeds = momenta / self._inertia - run.rate @ wheels.axes.T
        review.columns |= self._named("speed", speeds.T)
        driven = wheels.failure_times > run.t[:, None]
        figures["max_speed"] = np.abs(speeds).max(axis=0)
        if driven.any():
            crosses = (speeds[1:] * speeds[:-1] <= 0)[driven[1:]].any()
            figures["min_speed"] = slowest = 0.0 if crosses else np.abs(speeds[driven]).min()
            review.findings += self._about_min_speed(slowest)
        if wheels.static_imbalance.any() or wheels.dynamic_imbalance.any():
            jitter = review_jitter(run.scenario.spacecraft, wheels, speeds)
            review.figures |= jitter.figures
            review.findings += jitter.findings
            review.columns |= jitter.columns
            review.plots += jitter.plots
            review.headlines |= jitter.headlines
        return review

    def _about_min_speed(self, slowest: float) -> Iterator[Finding]:
        if wanted := self._nominal.min_speed:
            speed = f"slowed to {slowest / _RPM:.3g} rpm" if slowest else "reached zero speed"
            if slowest >= wanted:
                yield Finding(True, f"No working wheel was slower than {slowest / _RPM:.4g} rpm.")
            else:
                why = "" if self.parameters.redundant else ", once no wheel was left to spare"
                text = f"A wheel {speed}, under min_speed = {wanted / _RPM:.4g} rpm{why}."
                yield Finding(None, text)

    def _failures(self, duration: float) -> Iterator[Finding]:
        wheels = self._wheels
        for index in np.argsort(wheels.failure_times):
            if (t := wheels.failure_times[index]) > duration:
                return
            text, axes = f"Wheel {index + 1} failed at {in_words(t)}", wheels.axes
            left = axes * wheels.working(t)[:, None]
            lost = axes[index] - allocation_matrix(left) @ axes[index] @ left
            if (size := np.linalg.norm(lost)) < 1e-3:
                yield Finding(None, f"{text}, and the rest shared its work.")
            else:
                about = direction_in_words(lost / size).lstrip("+-")
                yield Finding(None, f"{text}, and the rest can give no torque about {about}.")

    def _panels(self, run: Run) -> Iterator[Panel]:
        yield from super()._panels(run)
        if self._wheels.rotor_inertia is not None:
            least = (self._nominal.min_speed or 0.0) / _RPM
            levels = {"min_speed": least, "−min_speed": -least} if least else {}
            yield Panel("Speed, rpm", self._curves(run, "speed", _RPM), levels=levels)
