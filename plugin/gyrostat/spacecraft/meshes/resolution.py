"""How finely meshes must be shaded, found by trial from a few directions."""

from typing import NamedTuple

import numpy as np

from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.spacecraft.meshes.coarsening import coarsened
from gyrostat.spacecraft.meshes.shading import lit_sums

TOLERANCE = 0.012  # of the greatest force or torque; a third of it is usually what is left

_LINES = (48, 72, 108, 162, 243, 365, 548)  # across the silhouette
_AMPLE_WORK = 200_000  # for one direction; past it, no more lines are taken
_MANY_TRIANGLES = 2000
_CELLS = 1 / np.array([4, 8, 16, 32])  # of the meshes' size, for merging vertices
_TRIALS = np.random.default_rng(0).normal(size=(40, 3))
_TRIALS /= np.linalg.norm(_TRIALS, axis=1, keepdims=True)


class Resolution(NamedTuple):
    """What to shade, with how many lines, and the RMS error of each probe that this leaves."""

    triangles: Parameters
    lines: int
    work: int  # for one direction
    noise: Array  # the part that depends on where the lines lie
    error: Array


def probes_of(sums: Array, directions: Array) -> Array:
    """Return the force and torque on black, matt and mirror meshes, by which errors are judged.

    With several meshes they are weighed unequally too, to show a shadow that moves between two.
    """
    count = sums.shape[2]
    sums = np.array([np.ones(count), np.linspace(0.3, 1, count)][:count]) @ sums
    source = directions[:, None, None, :]
    black = [sums[..., :1] * source, np.cross(sums[..., 1:4], source)]
    return np.concatenate([*black, sums[..., 4:]], axis=-1).reshape(len(sums), 2, -1, 3)


def greatest(probes: Array, size: float, least_arm: float = 0.005) -> Array:
    """Return what each probe's error is a share of. Any real surface is partly black.

    A symmetric shape has no torque, so the greatest counts as having `least_arm` of its size.
    """
    force, torque = np.linalg.norm(probes, axis=-1).max(axis=(0, 1)).reshape(-1, 2).T
    force = np.maximum(force, force[0])
    torque = np.maximum(torque, max(torque[0], least_arm * size * force[0]))
    return np.column_stack([force, torque]).ravel()


def resolution_for(triangles: Parameters) -> Resolution:
    """Return the cheapest way to shade that is within the tolerance, or near the best there is."""
    whole = _with_enough_lines(triangles)
    if len(triangles.corners) < _MANY_TRIANGLES:
        return whole
    truth, _ = _trial(triangles, 3 * whole.lines, 3)
    choices = [*map(_with_enough_lines, coarsened(triangles, _CELLS * triangles.size)), whole]
    choices = [c._replace(error=_rms(_trial(c.triangles, c.lines, 4)[0] - truth)) for c in choices]
    best = choices[-1].error.reshape(-1, 2)
    best = np.maximum(best, best[0]).ravel()  # as in `greatest`
    enough = np.maximum(TOLERANCE / 3 * greatest(truth, triangles.size), 1.3 * best)
    return next(choice for choice in choices if (choice.error <= enough).all())


def _with_enough_lines(triangles: Parameters) -> Resolution:
    for lines in _LINES:
        (one, work), (other, _) = _trial(triangles, lines, 1), _trial(triangles, lines, 2)
        noise = _rms(one - other) / np.sqrt(2)
        if work > _AMPLE_WORK or (noise < TOLERANCE / 6 * greatest(one, triangles.size)).all():
            break
    return Resolution(triangles, lines, work, noise, noise)


def _trial(triangles: Parameters, lines: int, seed: int) -> tuple[Array, int]:
    sums, work = lit_sums(triangles, _TRIALS, lines, seed)
    return probes_of(sums, _TRIALS), work


def _rms(differences: Array) -> Array:
    return np.asarray(np.sqrt((differences**2).sum(axis=-1).mean(axis=(0, 1))))
