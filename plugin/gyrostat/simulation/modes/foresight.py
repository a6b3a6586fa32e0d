"""When conditions on time and orbit alone begin and cease to hold.

Each function returns edges: the times, in order, at which a condition changes. It is false before
the first, which is −inf if it holds at the start of the run.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.rotation import fixed_to_icrf
from gyrostat.environment.table import Table, even_knots
from gyrostat.errors import InputError
from gyrostat.kernel.types import Array
from gyrostat.planning.pointing.search import bisect, rising_zeros, subdivided
from gyrostat.simulation.modes.options import Station

_DIFFERENCE = 0.01  # s
_SAMPLING = 10.0  # s: of a user's function, which gives no hint of what lies between samples
_TURN = 0.2  # rad of the central body between the knots of its orientation
_CHUNK = 100_000


def eclipses(ephemeris: Ephemeris) -> list[float]:
    """Return the edges of the times with less than half of the Sun's disc in view."""
    body = ephemeris.central_body
    other = ephemeris.solar_system.occulter(body)

    def past_limb(which: Any) -> Callable[[Array], Array]:
        def angle(t: Array) -> Array:
            sun = ephemeris.sun(t)
            centre = -ephemeris.position(t) if which is body else ephemeris.towards(which, t)
            distance = np.linalg.norm(centre, axis=1)
            across = np.linalg.norm(np.cross(sun, centre), axis=1)
            apart = np.arctan2(across, (sun * centre).sum(axis=1))
            return apart - np.arcsin(np.minimum(which.radius / distance, 1))

        return angle

    grid = ephemeris.knots
    casting = [each for each in (body, other) if each and each.shadow_radius]
    deepest = [_least(past_limb(each), grid) for each in casting]
    return _edges(lambda t: ephemeris.sunlight(t) < 0.5, np.concatenate([grid, *deepest]))


def passes(ephemeris: Ephemeris, station: Station) -> list[float]:
    """Return the edges of the times in which a station sees the spacecraft."""
    body = ephemeris.central_body
    if body.is_sun:
        raise InputError("needs a ground to stand on, and this orbit is about the Sun.")
    across = math.cos(station.latitude)
    up = [across * math.cos(station.longitude), across * math.sin(station.longitude)]
    fixed = np.column_stack([station.position(body), [*up, math.sin(station.latitude)]])
    spacing = min(_TURN / abs(body.rotation_rate), 86400.0)
    knots = even_knots(-4 * spacing, ephemeris.duration + 4 * spacing, spacing)
    turned = fixed_to_icrf(body, ephemeris.epoch, knots) @ fixed
    table = Table(knots, np.hstack([turned[..., 0], turned[..., 1]]))

    def shortfall(t: Array) -> Array:
        place, zenith = np.split(table(t), 2, axis=1)
        sight = ephemeris.position(t) - place
        sine = (sight * zenith).sum(axis=1) / np.linalg.norm(sight, axis=1)
        return math.sin(station.min_elevation) - sine

    grid = np.union1d(ephemeris.knots, knots.clip(0, ephemeris.duration))
    return _edges(lambda t: shortfall(t) <= 0, np.concatenate([grid, _least(shortfall, grid)]))


def stretches(ephemeris: Ephemeris, function: Callable[..., Any]) -> list[float]:
    """Return the edges of the times at which a user's function of the orbit is true."""

    def holds(t: Array) -> Array:
        answers = np.asarray(function(t.copy(), ephemeris.position(t), ephemeris.velocity(t)))
        if answers.shape != t.shape or answers.dtype != bool:
            raise InputError(
                "must return an array with one true or false for each time, and gave "
                f"{answers.dtype} of the shape {answers.shape} for {len(t)} times."
            )
        return answers

    parts = math.ceil(min(np.diff(ephemeris.knots).mean() / _SAMPLING, 32))
    return _edges(holds, subdivided(ephemeris.knots, parts))


def _least(function: Callable[[Array], Array], grid: Array) -> Array:
    """Return the times of a function's minima, at which the briefest windows lie."""

    def slope(t: Array) -> Array:
        later, earlier = (np.clip(t + side * _DIFFERENCE, grid[0], grid[-1]) for side in (1, -1))
        return function(later) - function(earlier)

    return rising_zeros(slope, grid)


def _edges(holds: Callable[[Array], Array], grid: Array) -> list[float]:
    grid = np.unique(grid)
    truth = np.concatenate([holds(part) for part in np.array_split(grid, len(grid) // _CHUNK + 1)])
    pieces = np.flatnonzero(truth[1:] != truth[:-1])
    edges = [-math.inf] if truth[0] else []
    if len(pieces):
        edges += bisect(
            lambda t: holds(t) != truth[pieces], grid[pieces], grid[pieces + 1]
        ).tolist()
    return edges
