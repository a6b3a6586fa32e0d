"""The least momentum that any Sun-pointing law could reach, with no closed-loop run."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Angle, Direction, Momentum
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.models.choice import Models, default_models
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.planning.sun_axis import sun_axis
from gyrostat.planning.unloading.poses import torque_model
from gyrostat.planning.unloading.reach import Reach, cells_between, edges_by_need, pose_grid
from gyrostat.spacecraft import Spacecraft

_CELL_ANGLE, _LONGEST_CELL = math.radians(3), 3600.0
_TOLERANCE = 1e-3  # of the initial momentum
_CHECKPOINTS = 64


def _cone(angle: float) -> float:
    if not 0 < angle <= math.pi / 2:
        raise InputError("is outside its range. Give more than 0 deg, and at most 90 deg.")
    return angle


SomeMomentum = Annotated[float, SI("N m s", positive=True)]


class Goal(Options):
    """What unloading is to achieve, and how far the panels may lean for it."""

    axis: Direction | None = option(
        "The body axis to keep near the Sun. Default: the mean normal of the solar arrays, or "
        "else of the facets, or else +z.",
        None,
    )
    max_sun_angle: Annotated[Angle, AfterValidator(_cone)] = option(
        "How far `axis` may lean from the Sun.", "10 deg"
    )
    target_momentum: Momentum = option("The total momentum to make for, in GCRF.", (0, 0, 0))
    unloaded_below: SomeMomentum | None = option(
        "How near the target counts as unloaded. Default: a tenth of the initial distance.", None
    )


class _Request(Goal):
    spacecraft: Spacecraft
    momentum: Momentum
    models: Models | None


@dataclass(frozen=True, eq=False)
class UnloadingBound:
    """No law gets nearer the target than `momentum` by the time `t`.

    `least_time` is the soonest that it can be within `unloaded_below`, or None if that is later
    than the last of `t`.
    """

    t: Array
    momentum: Array
    unloaded_below: float
    least_time: float | None


def unloading_bound(
    orbit: Any,
    spacecraft: Spacecraft,
    *,
    momentum: Any,
    duration: Any,
    epoch: Any = None,
    models: Any = None,
    **goal: Any,
) -> UnloadingBound:
    """Return the least momentum reachable by each time, and the least time to unload.

    `momentum` is the total at the epoch, in GCRF. `goal` takes the options `axis`,
    `max_sun_angle`, `target_momentum` and `unloaded_below` of the law `sun-desat`. Of `models`,
    which are given as to `simulate`, only `srp` and `gravity-gradient` are allowed.
    """
    request = _Request(spacecraft=spacecraft, momentum=momentum, models=models, **goal)
    chosen = default_models(request.spacecraft) if request.models is None else request.models
    if others := left_out(model.name for model in chosen):
        raise InputError(
            f'The bound counts only "srp" and "gravity-gradient". Leave out {others}.', key="models"
        )
    axis = sun_axis(request.axis, Context(request.spacecraft))
    ephemeris = sample_orbit(orbit, duration=duration, epoch=epoch)
    model = torque_model(
        request.spacecraft, chosen, axis, request.max_sun_angle, ephemeris.central_body
    )
    excess = request.momentum - request.target_momentum
    threshold = request.unloaded_below or 0.1 * float(np.linalg.norm(excess))
    return bound_along(model, ephemeris, excess, threshold)


def left_out(sources: Iterable[str]) -> str:
    """Name those sources of torque that neither the planners nor the bound count."""
    return " and ".join(f'"{name}"' for name in sources if name not in ("srp", "gravity-gradient"))


def bound_along(
    model: Parameters, ephemeris: Ephemeris, excess: Array, threshold: float
) -> UnloadingBound:
    """Return the bound on an orbit that is already sampled."""
    size = float(np.linalg.norm(excess))
    edges = edges_by_need(ephemeris, 0.0, _CELL_ANGLE, min(_LONGEST_CELL, ephemeris.duration / 50))
    lower, grid, tolerance = np.zeros(len(edges)), pose_grid(model), _TOLERANCE * size
    count = 2000
    while size > 0:  # look no further ahead than it takes to reach zero
        cells = cells_between(model, ephemeris, edges[: count + 1])
        reach = Reach(grid, cells, excess, excess, polish=True)
        zero = reach.first_under(tolerance, tolerance, attempts=40)
        if zero is not None or count + 1 >= len(edges):
            last = len(cells.edges) - 1 if zero is None else zero
            for t in np.linspace(0, edges[last], _CHECKPOINTS + 1)[1:]:
                edge = min(int(np.searchsorted(edges, t)), last)
                for _ in range(20):
                    if not reach.tighten(edge, 2 * tolerance):
                        break
            reach.first_under(threshold, tolerance / 4, attempts=40)
            lower[: last + 1] = np.minimum.accumulate(np.maximum(reach.lower[: last + 1], 0.0))
            break
        count *= 3
    return UnloadingBound(edges, lower, threshold, _crossing(edges, lower, threshold))


def _crossing(t: Array, falling: Array, level: float) -> float | None:
    under = np.flatnonzero(falling <= level)
    if under.size == 0 or under[0] == 0:
        return 0.0 if under.size else None
    pair = [under[0], under[0] - 1]
    return float(np.interp(level, falling[pair], t[pair]))
