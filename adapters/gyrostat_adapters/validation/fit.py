"""Least squares for an initial state and the scales of surface forces.

The residuals come from the full model. Their derivatives need only be near, so they are
differenced once, in a quick model, along its own radial, along-track and cross-track axes.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from gyrostat.constants import MU_EARTH
from gyrostat.errors import InfeasibleError, InputError
from gyrostat.kernel.types import Array
from gyrostat_adapters.validation.dynamics import Dynamics
from gyrostat_adapters.validation.surfaces import LEAST_SCALES

_POSITION_NUDGE = 10.0  # m
_SCALE_NUDGE = 0.05
_CLEAR_EFFECT = 30.0  # m
_PRIOR = 0.003  # m of residual worth a change of 1 in a scale: holds one that has no effect
_NOISE = 0.003  # m, of the integration
_MOST_ROUNDS = 12


class Fit(NamedTuple):
    state: Array
    scales: Array
    residuals: Array
    converged: bool


def orbit_axes(states: Array) -> Array:
    """Return matrices whose rows are the radial, along-track and cross-track directions."""
    normal = np.cross(states[:, :3], states[:, 3:])
    axes = np.stack([states[:, :3], np.cross(normal, states[:, :3]), normal], axis=1)
    lengths = np.linalg.norm(axes, axis=2, keepdims=True)
    if not lengths.all():
        raise InputError("A velocity is zero or straight up, so this is no orbit. Check them.")
    return axes / lengths


def fit(dynamics: Dynamics, samples: Array) -> Fit:
    """Return the state and scales whose propagation comes nearest the samples' positions."""
    axes, count = orbit_axes(samples), len(dynamics.surfaces.scaled)
    rate = math.sqrt(MU_EARTH / np.linalg.norm(samples[0, :3]) ** 3)
    nudges = np.repeat([_POSITION_NUDGE, _POSITION_NUDGE * rate, _SCALE_NUDGE], [3, 3, count])
    effects = _effects(dynamics, samples[0], nudges)
    # The unknowns are counted in nudges, which gives their columns like sizes.
    prior = _PRIOR * _SCALE_NUDGE * np.eye(6 + count)[6:]
    # Too much drag could bring the first trial down, so the fit starts from none.
    guess = np.append(samples[0], [name != "aero" for name in dynamics.surfaces.scaled])
    least = np.array([-np.inf] * 6 + [LEAST_SCALES[name] for name in dynamics.surfaces.scaled])
    best, step = None, np.zeros(len(guess))
    for _ in range(_MOST_ROUNDS):
        trial = np.maximum(guess + step * nudges, least)
        try:
            states = dynamics.full(trial[:6], trial[6:])
        except InfeasibleError:
            if best is None:
                raise
            step /= 4
            continue
        if best and _rms(samples[:, :3] - states[:, :3]) > _rms(best.residuals):
            step /= 4
            continue
        guess = trial
        best = Fit(guess[:6], guess[6:], _along(axes, samples - states), False)
        wanted = -_unbent(-best.residuals, samples).ravel()
        target = np.concatenate([wanted, _PRIOR * (1 - guess[6:])])
        bounds = (least - guess) / nudges, np.inf
        step = lsq_linear(np.vstack([effects, prior]), target, bounds, method="bvls").x
        if _rms(effects @ step) < 0.03 * _rms(wanted) + _NOISE:
            return best._replace(converged=True)
    assert best is not None
    return best


def _effects(dynamics: Dynamics, state: Array, nudges: Array) -> Array:
    """Return a column for each unknown: how far a nudge of it moves every position."""
    base = dynamics.quick(state)
    moved = [dynamics.quick(state + nudge) for nudge in np.diag(nudges[:6])]
    for name in dynamics.surfaces.scaled:
        effect = dynamics.quick(state, name, _SCALE_NUDGE) - base
        # A faint force is lost in the integrator's noise unless it is made much stronger.
        gain = min(_CLEAR_EFFECT / (np.abs(effect[:, :3]).max() + _NOISE), 1000)
        if gain > 10:
            effect = (dynamics.quick(state, name, gain * _SCALE_NUDGE) - base) / gain
        moved.append(base + effect)
    axes = orbit_axes(base)
    return np.column_stack([_unbent(_along(axes, each - base), base).ravel() for each in moved])


def _along(axes: Array, differences: Array) -> Array:
    return (axes @ differences[:, :3, None])[..., 0]


def _unbent(differences: Array, states: Array) -> Array:
    """Take out of a radial difference what is only the orbit's curve over the along-track one."""
    bend = differences[:, 1] ** 2 / (2 * np.linalg.norm(states[:, :3], axis=1))
    return differences + np.outer(bend, [1, 0, 0])


def _rms(differences: Array) -> float:
    return math.sqrt(3 * np.mean(differences**2))
