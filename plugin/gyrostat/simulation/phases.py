"""The law and the controller of a run, or of one of its modes."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Control, Controller, Guidance, Law, Part, prepare_law
from gyrostat.kernel.backend import Parameters, calling
from gyrostat.kernel.types import IDENTITY, Array
from gyrostat.motion import Motion
from gyrostat.simulation import steps
from gyrostat.simulation.calls import Calls


@dataclass(frozen=True)
class Phase:
    """A law and its controller. If they are a mode's, `key` leads to it in the scenario."""

    law: Law | None
    controller: Controller
    key: tuple[str | int, ...] = ()


class PreparedPhase:
    """A phase's parts. The law comes first, since the default control period depends on it."""

    control: Control
    parameters: Parameters

    def __init__(self, phase: Phase, context: Context) -> None:
        self._phase, self.law = phase, phase.law
        self.guidance = _prepare_law(phase, context)

    def prepare_control(self, context: Context, calls: Calls) -> None:
        """Prepare the controller, in a context that has the control period."""
        phase = self._phase
        with located(*phase.key, "controller"):
            context = replace(context, law=phase.law)
            self.control = control = phase.controller.prepare(context)
        tracked = steps.SENSED_TORQUE if context.estimation else steps.TRACKED_TORQUE
        self.parameters = Parameters(
            controller=calls.table(calling.CONTROLLER, [(control.kernel, control.parameters)]),
            trigger=calls.table(calling.TRIGGER, []),
            has_law=self.guidance is not None,
            allowed_drift=steps.TRACKED_DRIFT if self.tracks else steps.FREE_DRIFT,
            torque_tolerance=tracked if self.tracks else steps.FREE_TORQUE,
        )

    def flying(self, guidance: Guidance | None) -> "PreparedPhase":
        """Return this phase's controller under other guidance."""
        other = copy.copy(self)
        other.guidance = guidance
        return other

    def afresh(self, context: Context) -> "PreparedPhase":
        """Return this phase with its law prepared again, and so with no memory."""
        return self.flying(_prepare_law(self._phase, context))

    @property
    def prescribed(self) -> bool:
        """Whether the body follows the law exactly."""
        return self.control.kernel is None

    @property
    def tracks(self) -> bool:
        """Whether the controller steers by the law."""
        return self._phase.controller.needs_law

    @property
    def follows_slews(self) -> bool:
        return self._phase.controller.follows_slews

    @property
    def parts(self) -> list[Part]:
        return [part for part in (self.guidance, self.control) if part]

    def command(self, t: Array) -> Motion:
        """Return the commanded motion, which with no law is rest."""
        if self.guidance is None:
            return at_rest(len(t))
        with located(*self._phase.key, "attitude"):
            # A mode's law may be taken up a little before its span, or kept a little after it.
            motion = self.guidance.evaluate(t.clip(*self.guidance.span) if self._phase.key else t)
            arrays = motion.quaternion, motion.rate, motion.acceleration
            squares = [np.einsum("ij,ij->", array, array) for array in arrays]
            if not math.isfinite(sum(squares)):
                first = t[np.argmin((np.abs(np.hstack(arrays)) < 1e150).all(axis=1))]
                raise InputError(
                    f"The law gives no finite motion at t = {first:g} s. Two directions that "
                    "it points by may be parallel there."
                )
            if abs(squares[0] - len(t)) > 1e-6 * len(t):
                raise InputError("The law's quaternions are not of unit length. Normalise them.")
        return motion

    def typical_rate(self, duration: float) -> float:
        """Return the greatest commanded rate at a few hundred times, if it is known ahead."""
        if self.guidance is None or self.guidance.feedback:
            return 0.0
        return np.linalg.norm(self.command(np.linspace(0, duration, 500)).rate, axis=1).max()


def at_rest(count: int) -> Motion:
    """Return rows of no motion."""
    return Motion(np.tile(IDENTITY, (count, 1)), np.zeros((count, 3)), np.zeros((count, 3)))


def _prepare_law(phase: Phase, context: Context) -> Guidance | None:
    if phase.law is None:
        return None
    duration = context.duration or 0.0
    with located(*phase.key, "attitude"):
        guidance = prepare_law(phase.law, context)
        first, last = guidance.span
        if not phase.key and (first > 1e-6 or last < duration - 1e-6):
            raise InputError(
                f"The law covers {first:.9g} s to {last:.9g} s from the epoch, and the run "
                f"lasts {duration:.9g} s. Fit the epoch and duration inside it."
            )
    return guidance
