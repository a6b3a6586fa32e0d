"""A prepared effector, and what the loop records of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs.parts import Guidance, Part
from gyrostat.hookspecs.review import Curve, Finding, Panel, Plot, Review
from gyrostat.inputs.times import in_words
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array

if TYPE_CHECKING:
    from gyrostat.results.run import Run

Kernel = Callable[..., Any]


@dataclass(frozen=True, eq=False)
class History:
    """An effector in a run. Arrays have a row for each time, and peaks are over every step."""

    commanded: bool  # whether it takes the controller's commands
    state: Array
    derivative: Array
    momentum: Array  # relative to the body, in body axes
    peak_state: Array
    peak_derivative: Array
    saturation: dict[str, dict[str, float | None]]  # by limit: its `duration` and `first` time
    log: dict[str, Array] = field(default_factory=dict)  # what the device itself wrote down


class Device(Part):
    """A prepared effector. `states` gives the name and the unit of each number in its state.

    The total momentum in body axes is (J + `inertia_change`) ω + h. `momentum` gives h: it is a
    matrix with a row for each state, or a kernel. `dipole` is such a matrix too. Each kernel reads
    `parameters.state`, and may write `parameters.derivative`, which holds until it is written
    again. docs/plugins.md says when `dynamics`, `command` and `follow` are called. `lead` is like
    `command`, but is called before any effector's `command`, to announce a torque to be cancelled.

    `bounds` are hard stops on the size of each state. `limits` names the ways in which it can
    saturate, which a kernel reports by setting each of `parameters.saturated`.
    """

    name: str  # the effector's, set when the run is set up

    def __init__(
        self,
        states: Mapping[str, str],
        *,
        momentum: Any = None,
        inertia_change: Any = None,
        dipole: Any = None,
        dynamics: Kernel | None = None,
        command: Kernel | None = None,
        follow: Kernel | None = None,
        lead: Kernel | None = None,
        bounds: Any = None,
        limits: Sequence[str] = (),
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.states, self.limits, size = dict(states), tuple(limits), len(states)
        self.dynamics, self.command, self.follow, self.lead = dynamics, command, follow, lead
        self.momentum = momentum if callable(momentum) else _shaped("momentum", momentum, size, 3)
        self.inertia_change = _shaped("inertia_change", inertia_change, 3, 3)
        self.dipole = _shaped("dipole", dipole, size, 3)
        self.bounds = np.full(size, np.inf) if bounds is None else _shaped("bounds", bounds, size)
        self.parameters = Parameters(
            state=np.zeros(size),
            derivative=np.zeros(size),
            saturated=np.zeros(len(limits), dtype=bool),
            **parameters or {},
        )

    def initial_state(self, rate: Array) -> Any:
        """Return the state at t = 0, given the body's rate then."""
        return np.zeros(len(self.states))

    def log(self) -> dict[str, Array]:
        """Return whatever else the run's `History` is to keep, once the run has ended."""
        return {}

    def expect(self, guidance: Guidance | None) -> None:
        """Learn what is commanded from now on, whenever that changes. `update` is called next."""

    def review(self, run: "Run") -> Review:
        """Give each state a column, a figure and a curve, and remark on each saturation."""
        history = run.effectors[self.name]
        prefix = self.name.replace("-", "_")
        figures: dict[str, Any] = {
            "final": dict(zip(self.states, history.state[-1], strict=True)),
            "max": dict(zip(self.states, history.peak_state, strict=True)),
            "saturation": history.saturation,
        }
        findings = [
            Finding(None, f'"{self.name}" was at its {limit} limit {spell_in_words(spell)}.')
            for limit, spell in history.saturation.items()
            if spell["first"] is not None
        ]
        names = (f"{prefix}_{state}" for state in self.states)
        columns = dict(zip(names, history.state.T, strict=True))
        return Review({prefix: figures}, findings, columns, [self._plot_states])

    def _plot_states(self, run: "Run") -> Iterator[Plot]:
        by_unit: dict[str, list[Curve]] = {}
        rows = run.effectors[self.name].state.T
        for (state, unit), values in zip(self.states.items(), rows, strict=True):
            by_unit.setdefault(unit, []).append(Curve(state, values))
        panels = [Panel(f"State, {unit}".rstrip(", "), curves) for unit, curves in by_unit.items()]
        yield Plot(f'The effector "{self.name}"', panels, "Its state, at the output rows.")


def spell_in_words(spell: Mapping[str, Any]) -> str:
    """Return a saturation as it is written in a verdict."""
    return f"for {in_words(spell['duration'])} in all, first at {in_words(spell['first'])}"


def _shaped(name: str, given: Any, *shape: int) -> Array:
    array = np.zeros(shape) if given is None else np.array(given, dtype=float)
    if array.shape != shape or np.isnan(array).any():
        wanted = " rows of ".join(map(str, shape))
        raise InputError(f"The Device's {name} has the shape {array.shape}. Give {wanted} numbers.")
    return array
