"""Lagrange and Hermite interpolation through the few samples round each time, as CCSDS has it.

A time that comes twice among the samples is a break, which no stencil reaches across.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyrostat.kernel.types import Array

Indices = NDArray[np.intp]

_CHUNK = 4096  # times at once: the working arrays stay in the processor's cache


def chunks(count: int) -> list[slice]:
    """Return the parts in which to work through so many rows."""
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]


def pieces_at(knots: Array, t: Array) -> Indices:
    """Return the index of the sample that begins the interval of each time."""
    return np.clip(np.searchsorted(knots, t, side="right") - 1, 0, max(len(knots) - 2, 0))


def windows(pieces: Indices, points: int, total: int) -> Indices:
    """Return, for each interval, a row with the indices of the samples centred on it."""
    points = min(points, total)
    return np.clip(pieces - (points - 1) // 2, 0, total - points)[:, None] + np.arange(points)


def runs(knots: Array) -> tuple[Indices, Indices]:
    """Return the first and the last sample of each stretch between breaks."""
    firsts = np.flatnonzero(np.append(True, np.diff(knots) == 0))
    return firsts, np.append(firsts[1:], len(knots)) - 1


def stencils(
    knots: Array, stretches: tuple[Indices, Indices], seeds: Indices, points: int, gap: Any
) -> Indices:
    """Extend rows of one or two samples to `points`, the nearest first and at least `gap` apart.

    Samples close together magnify their rounding at a distance, hence the gap. A row that runs
    out of samples within its stretch, as `runs` gives them, is filled with -1.
    """
    left, right = seeds[:, 0], seeds[:, -1]
    own = np.searchsorted(stretches[0], left, side="right") - 1
    first, last = stretches[0][own], stretches[1][own]
    centre, rows = (knots[left] + knots[right]) / 2, list(seeds.T)
    while len(rows) < points:
        before, after = left - 1, right + 1
        if np.any(gap):
            before = np.minimum(before, np.searchsorted(knots, knots[left] - gap, "right") - 1)
            after = np.maximum(after, np.searchsorted(knots, knots[right] + gap))
        behind = np.where(before < first, np.inf, centre - knots[before])
        ahead = np.where(after > last, np.inf, knots[np.minimum(after, last)] - centre)
        forwards = ahead < 0.999 * behind  # rounded dates must not decide a tie
        backwards = ~forwards & (before >= first)
        left, right = np.where(backwards, before, left), np.where(forwards, after, right)
        rows.append(np.where(forwards, after, np.where(backwards, before, -1)))
    return np.column_stack(rows)


def offsets(knots: Array, rows: Indices, t: Array) -> Array:
    """Return each stencil's times less its `t`, in a column. Fillers get distinct ones."""
    nodes = knots[rows.T] - t
    beyond = np.abs(np.where(rows.T < 0, 0, nodes)).max(axis=0) + 1
    return np.where(rows.T < 0, beyond * (2 + np.arange(len(nodes)))[:, None], nodes)


def newton(nodes: Array, values: Array, slopes: Array | None, rows: Indices) -> tuple[Array, Array]:
    """Return the nodes and divided differences of Newton's form, which are 0 for fillers.

    `nodes` are from `offsets`. With `slopes` it is Hermite's polynomial: each node counts twice.
    """
    nodes, terms, real, done = nodes[..., None], values[rows.T], rows.T >= 0, 1
    if slopes is not None:
        chords = np.diff(terms, axis=0) / np.diff(nodes, axis=0)
        nodes, terms, real = (np.repeat(each, 2, axis=0) for each in (nodes, terms, real))
        terms[1::2], terms[2::2], done = slopes[rows.T], chords, 2
    for level in range(done, len(nodes)):
        terms[level:] = (terms[level:] - terms[level - 1 : -1]) / (nodes[level:] - nodes[:-level])
    terms[~real] = 0
    return nodes, terms


def weights(nodes: Array, real: Any = True) -> Array:
    """Return what each sample counts for in the highest divided difference through its column."""
    real, products = np.broadcast_to(real, nodes.shape), np.ones_like(nodes)
    for index, node in enumerate(nodes):
        factors = np.where(real[index], nodes - node, 1.0)
        factors[index] = 1
        products *= factors
    return real / products


def interpolate(
    knots: Array, values: Array, slopes: Array | None, rows: Indices, t: Array, order: int = 0
) -> Array:
    """Return the value and derivatives up to `order` at each time, through its row of samples.

    The result's shape is (order + 1, times, columns). With `slopes` it is Hermite's polynomial.
    """
    results = np.zeros((order + 1, len(t), values.shape[1]))
    for part in chunks(len(t)):
        nodes, terms = newton(offsets(knots, rows[part], t[part]), values, slopes, rows[part])
        result = results[:, part]
        for node, term in zip(nodes[::-1], terms[::-1], strict=True):
            for derivative in range(order, 0, -1):
                result[derivative] = derivative * result[derivative - 1] - node * result[derivative]
            result[0] = term - node * result[0]
    return results


def differences(knots: Array, values: Array, order: int) -> Array:
    """Return the size of the divided difference through each `order` + 1 samples in a row.

    Three more rows say how much each magnifies an error: in all its samples, so that the ratio
    is the noise if that is all there is; in its first alone; and in its last alone.
    """
    terms, gains = values, np.empty((3, len(knots) - order))
    for level in range(1, order + 1):
        terms = np.diff(terms, axis=0) / (knots[level:] - knots[:-level])[:, None]
    nodes = np.lib.stride_tricks.sliding_window_view(knots, order + 1).T
    for part in chunks(len(terms)):
        each = np.abs(weights(nodes[:, part]))
        gains[:, part] = np.linalg.norm(each, axis=0), each[0], each[-1]
    return np.vstack([np.linalg.norm(terms, axis=1), gains])


def scatter(knots: Array, values: Array, share: float = 0.5) -> float:
    """Estimate the rounding or noise in samples with no breaks, as a quantile of its size."""
    if len(knots) < 4:
        return 0.0
    knots, values = knots[:20_000], values[:20_000]
    sizes, gains, *_ = differences(knots, values, min(8, len(knots) - 2))
    return float(np.quantile(sizes / gains, share))


def last_digit(values: Array, coarsest: float) -> float:
    """Return the power of ten to which numbers were rounded, up to `coarsest`; 0 if very fine."""
    values = values[:2000]
    for power in range(round(np.log10(coarsest)), -13, -1):
        scaled = values * 10.0**-power
        if np.abs(scaled).max() > 1e12:
            break
        if np.abs(scaled - scaled.round()).max() < 1e-3:
            return 10.0**power
    return 0.0
