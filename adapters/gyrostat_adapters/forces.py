"""A force model as a host's integrator needs it: in GCRF, and smooth between its switches."""

from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Model, Plugin
from gyrostat.inputs.options import Options
from gyrostat.kernel.quaternion import rotate
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.models.choice import Models, default_models
from gyrostat.models.pointwise import Pointwise
from gyrostat.registry import Kind, resolve
from gyrostat.results.run import Run
from gyrostat.simulation.scenario import Scenario
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.effector_forces import effector_forces

_INSIDE = 1e-7  # s: how far a time is kept from a switch


def configured(kind: type[Kind], given: Any, options: dict[str, Any]) -> Kind:
    """Return a plugin from its name and options, or from whatever `resolve` takes."""
    if isinstance(given, str):
        with located(*[given] if options else []):
            return resolve(kind, {**options, kind.name_key: given})
    plugin: Plugin = resolve(kind, given)
    return plugin.replace(**options) if options else plugin  # type: ignore[return-value]


def chosen_models(spacecraft: Spacecraft, models: Any) -> tuple[Model, ...]:
    """Return the models that `simulate` would fly with."""
    return default_models(spacecraft) if models is None else _Choice(models=models).models


def pushing_models(scenario: Scenario) -> list[Model]:
    """Return those of a scenario's models that exert a force."""
    return [model for model in scenario.chosen_models if model.exerts_force]


def forces_of_run(run: Run) -> list[Model]:
    """Return all that a host is to add for a run: its models' forces, and its effectors'."""
    return [*pushing_models(run.scenario), *effector_forces(run)]


class _Choice(Options):
    models: Models


def checked_spacecraft(spacecraft: object) -> Spacecraft:
    """Refuse anything but a Spacecraft."""
    if not isinstance(spacecraft, Spacecraft):
        raise InputError(
            f"is a {type(spacecraft).__name__}. Give a gyrostat.Spacecraft, such as "
            'gyrostat.load("case.toml").spacecraft.',
            key="spacecraft",
        )
    return spacecraft


class Force:
    """One model's force. `breaks` divide time into pieces, numbered from 0.

    If the model declares a `shadow`, the force also has a kink at each of its edges.
    """

    def __init__(
        self, model: Model, spacecraft: Spacecraft, epoch: Time, ephemeris: Ephemeris | None
    ) -> None:
        duration = ephemeris.duration if ephemeris else None
        context = Context(spacecraft, ephemeris, epoch, duration, models=(model,))
        with located(model.name):
            loads = model.prepare(context)
        self.epoch, self.breaks = epoch, np.unique(loads.breaks())
        self._edges = [-np.inf, *self.breaks.tolist(), np.inf]
        self.shadow = loads.shadow
        self._pointwise = Pointwise(loads, context)

    def piece_after(self, t: float, forwards: bool) -> int:
        """Return the piece that an integration enters from `t`."""
        return int(np.searchsorted(self.breaks, t + (_INSIDE if forwards else -_INSIDE) / 100))

    def __call__(
        self, t: float, piece: int | None, state: Any, sun: Any, quaternion: Any, rate: Any
    ) -> Array:
        """Return the force in GCRF. Given a piece, a step that overshoots it sees no switch."""
        if piece is not None:
            first, last = self._edges[piece : piece + 2]
            margin = min(_INSIDE, (last - first) / 2)
            t = min(max(t, first + margin), last - margin)
        force, _ = self._pointwise(t, state[:3], state[3:], sun, quaternion, rate)
        return np.array(rotate(as_tuple(quaternion), as_tuple(force)))
