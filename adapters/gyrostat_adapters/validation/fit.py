"""Least squares for an initial state, the scales of forces and empirical accelerations.

The residuals come from the full model. Their derivatives need only be near, so they are
differenced once, in a quick model, along its own radial, along-track and cross-track axes. They
are right to parts in a thousand, so the last, small correction needs no propagation of its own.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from gyrostat.environment.central_body import EARTH
from gyrostat.errors import InfeasibleError, InputError
from gyrostat.kernel.types import Array
from gyrostat_adapters.validation.dynamics import Dynamics
from gyrostat_adapters.validation.progress import Progress, silent, stage

_POSITION_NUDGE = 10.0  # m
_TERM_NUDGE = 0.05  # of a term's unit
_CLEAR_EFFECT = 30.0  # m
_RISKY_EFFECT = 1e4  # m; a trial with too much of such a force might come down
_PRIOR = 0.003  # m of residual worth a change of a unit in a term: holds one that has no effect
_LINEAR = 0.5  # m; a correction that moves the orbit by less is applied through the derivatives
_MOST_ROUNDS = 12


class Fit(NamedTuple):
    """`leeway` is the change in each term, in its unit, that would double the sum of squares."""

    state: Array
    values: Array
    residuals: Array
    leeway: Array
    converged: bool


def orbit_axes(states: Array) -> Array:
    """Return matrices whose rows are the radial, along-track and cross-track directions."""
    normal = np.cross(states[:, :3], states[:, 3:])
    axes = np.stack([states[:, :3], np.cross(normal, states[:, :3]), normal], axis=1)
    lengths = np.linalg.norm(axes, axis=2, keepdims=True)
    if not lengths.all():
        raise InputError("A velocity is zero or straight up, so this is no orbit. Check them.")
    return axes / lengths


def fit(dynamics: Dynamics, samples: Array, progress: Progress = silent) -> Fit:
    """Return the state and the terms whose propagation comes nearest the samples' positions."""
    axes, terms = orbit_axes(samples), dynamics.terms
    units, nominal = np.array([[term.unit, term.nominal] for term in terms]).reshape(-1, 2).T
    rate = math.sqrt(EARTH.mu / np.linalg.norm(samples[0, :3]) ** 3)
    nudges = np.append(np.repeat([_POSITION_NUDGE, _POSITION_NUDGE * rate], 3), _TERM_NUDGE * units)
    effects = _effects(dynamics, samples[0], nudges, stage(progress, 0, 0.2))
    # The unknowns are counted in nudges, which gives their columns like sizes.
    system = np.vstack([effects, _PRIOR * _TERM_NUDGE * np.eye(len(nudges))[6:]])
    spread = _TERM_NUDGE * np.linalg.norm(np.linalg.pinv(system), axis=1)[6:]
    risky = np.abs(effects[:, 6:]).max(axis=0) > _RISKY_EFFECT * _TERM_NUDGE
    guess = np.append(samples[0], np.where(risky, 0, nominal))
    least = np.array([-np.inf] * 6 + [term.least for term in terms])

    def found(unknowns: Array, residuals: Array, converged: bool) -> Fit:
        leeway = spread * np.linalg.norm(residuals)
        return Fit(unknowns[:6], unknowns[6:], residuals, leeway, converged)

    best, step, left = None, np.zeros(len(guess)), 0.8
    for _ in range(_MOST_ROUNDS):
        trial = np.maximum(guess + step * nudges, least)
        # Two rounds are usual, but their number is not known beforehand.
        report, left = stage(progress, 1 - left, 1 - 0.45 * left), 0.45 * left
        try:
            states = dynamics.full(trial[:6], trial[6:], report)
        except InfeasibleError:
            if best is None:
                raise
            step /= 4
            continue
        if best and _rms(samples[:, :3] - states[:, :3]) > _rms(best.residuals):
            step /= 4
            continue
        guess, best = trial, found(trial, _along(axes, samples - states), False)
        wanted = -_unbent(-best.residuals, samples).ravel()
        target = np.concatenate([wanted, _PRIOR * (nominal - guess[6:]) / units])
        step = lsq_linear(system, target, ((least - guess) / nudges, np.inf), method="bvls").x
        move = (effects @ step).reshape(-1, 3)
        if _rms(move) < _LINEAR:
            return found(np.maximum(guess + step * nudges, least), best.residuals - move, True)
        if _rms(move) < 0.03 * _rms(wanted):
            return best._replace(converged=True)
    assert best is not None
    return best


def _effects(dynamics: Dynamics, state: Array, nudges: Array, progress: Progress) -> Array:
    """Return a column for each unknown: how far a nudge of it moves every position."""
    base = dynamics.quick(state)
    axes = orbit_axes(base)

    def moved(states: Array) -> Array:
        return _unbent(_along(axes, states - base), base).ravel()

    columns = [moved(dynamics.quick(state + nudge)) for nudge in np.diag(nudges[:6])]
    for count, (term, nudge) in enumerate(zip(dynamics.terms, nudges[6:], strict=True), 1):
        progress(count / (len(dynamics.terms) + 1))
        # A faint force is lost in the integrator's noise unless it is made much stronger.
        trial = moved(dynamics.quick(state, term.forces(nudge)[:1]))
        gain = min(_CLEAR_EFFECT / max(np.abs(trial).max(), 1e-9), 1e4)
        columns.append(moved(dynamics.quick(state, term.forces(gain * nudge))) / gain)
    return np.column_stack(columns)


def _along(axes: Array, differences: Array) -> Array:
    return (axes @ differences[:, :3, None])[..., 0]


def _unbent(differences: Array, states: Array) -> Array:
    """Take out of a radial difference what is only the orbit's curve over the along-track one."""
    bend = differences[:, 1] ** 2 / (2 * np.linalg.norm(states[:, :3], axis=1))
    return differences + np.outer(bend, [1, 0, 0])


def _rms(differences: Array) -> float:
    return math.sqrt(3 * np.mean(differences**2))
