"""Lagrange and Hermite interpolation through the few samples round each time, as CCSDS has it."""

import numpy as np
from numpy.typing import NDArray

from gyrostat.kernel.types import Array

Indices = NDArray[np.intp]

_CHUNK = 4096  # times at once: the working arrays stay in the processor's cache


def pieces_at(knots: Array, t: Array) -> Indices:
    """Return the index of the sample that begins the interval of each time."""
    return np.clip(np.searchsorted(knots, t, side="right") - 1, 0, max(len(knots) - 2, 0))


def windows(pieces: Indices, points: int, total: int) -> Indices:
    """Return, for each interval, a row with the indices of the samples centred on it."""
    points = min(points, total)
    return np.clip(pieces - (points - 1) // 2, 0, total - points)[:, None] + np.arange(points)


def interpolate(
    knots: Array, values: Array, slopes: Array | None, rows: Indices, t: Array, order: int = 0
) -> Array:
    """Return the value and derivatives up to `order` at each time, through its row of samples.

    The result's shape is (order + 1, times, columns). With `slopes` it is Hermite's polynomial.
    """
    result = np.empty((order + 1, len(t), values.shape[1]))
    for start in range(0, len(t), _CHUNK):
        part = slice(start, start + _CHUNK)
        index = rows[part].T
        offsets = (knots[index] - t[part])[..., None]
        result[:, part] = _newton(
            offsets, values[index], None if slopes is None else slopes[index], order
        )
    return result


def _newton(nodes: Array, terms: Array, slopes: Array | None, order: int) -> Array:
    """Evaluate at zero by divided differences. A node with a slope counts twice."""
    done = 1
    if slopes is not None:
        chords = np.diff(terms, axis=0) / np.diff(nodes, axis=0)
        nodes, terms, done = np.repeat(nodes, 2, axis=0), np.repeat(terms, 2, axis=0), 2
        terms[1::2], terms[2::2] = slopes, chords
    for level in range(done, len(nodes)):
        terms[level:] = (terms[level:] - terms[level - 1 : -1]) / (nodes[level:] - nodes[:-level])
    result = np.zeros((order + 1, *terms.shape[1:]))
    for node, term in zip(nodes[::-1], terms[::-1], strict=True):
        for derivative in range(order, 0, -1):
            result[derivative] = derivative * result[derivative - 1] - node * result[derivative]
        result[0] = term - node * result[0]
    return result
