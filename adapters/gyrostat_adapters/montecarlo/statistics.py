"""What many runs say: percentiles, the chance of an event, and which draws explain a figure."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from gyrostat.kernel.types import Array

PERCENTILES = {"min": 0, "p5": 5, "p25": 25, "median": 50, "p75": 75, "p95": 95, "max": 100}
SAMPLE = 5000  # runs: enough for percentile curves and influence, however many were flown

_RISK = 0.05
_FALSE_LEAD = 0.01  # the chance of naming a draw that has no effect
_LEAST_RUNS = 20  # for an influence to mean anything


def percentiles(rows: Array) -> dict[str, Any]:
    """Return the percentiles down each column, leaving out NaNs. The rows are reordered."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN")
        levels = np.nanpercentile(rows, list(PERCENTILES.values()), axis=0, overwrite_input=True)
    return dict(zip(PERCENTILES, levels, strict=True))


def description(values: Array) -> dict[str, Any]:
    """Return the statistics of a figure over the runs that have it, and its extreme runs."""
    known = values[~np.isnan(values)]
    if known.size == 0:
        return {"count": 0}
    return {
        "count": known.size,
        "mean": known.mean(),
        "sigma": known.std(ddof=1) if known.size > 1 else None,
        **percentiles(known),
        "min_run": int(np.nanargmin(values)),
        "max_run": int(np.nanargmax(values)),
    }


def chance(count: int, total: int) -> dict[str, Any]:
    """Return how often something happened, with Clopper and Pearson's exact 95 % interval."""
    low = special.betaincinv(count, total - count + 1, _RISK / 2) if count else 0.0
    high = special.betaincinv(count + 1, total - count, 1 - _RISK / 2) if count < total else 1.0
    return {"count": count, "of": total, "share": count / total, "interval": [low, high]}


def influence(figure: Array, draws: Mapping[str, list[Array]]) -> dict[str, float]:
    """Return the share of a figure's variance that each group of draws explains, largest first.

    It is a forward stepwise regression between normal scores, on each draw and on its distance
    from the median. A term enters only if chance would not give as good a one among so many.
    """
    rows = np.flatnonzero(~np.isnan(figure))[:SAMPLE]
    shares = dict.fromkeys(draws, 0.0)
    if len(rows) < _LEAST_RUNS or np.ptp(figure[rows]) == 0:
        return shares
    owners, columns = [], []
    for key, group in draws.items():
        for score in (_scores(column[rows]) for column in group if np.ptp(column[rows]) > 0):
            owners += [key, key]
            columns += [score, np.abs(score)]
    if not columns:
        return shares
    terms, left = np.array(columns), _scores(figure[rows])
    terms -= terms.mean(axis=1, keepdims=True)
    left -= left.mean()
    total = np.square(left).sum()
    for freedom in range(len(rows) - 2, 2, -1):
        sizes, unexplained = np.square(terms).sum(axis=1), np.square(left).sum()
        gains = (terms * left).sum(axis=1) ** 2 / np.where(sizes > 1e-9, sizes, np.inf)
        best = int(gains.argmax())
        if unexplained < 1e-9 * total:
            break
        by_chance = special.betainc(freedom / 2, 0.5, max(1 - gains[best] / unexplained, 0.0))
        if by_chance * len(terms) > _FALSE_LEAD:
            break
        shares[owners[best]] += float(gains[best] / total)
        unit = terms[best] / np.sqrt(sizes[best])
        left -= unit * (unit * left).sum()
        terms -= (terms * unit).sum(axis=1, keepdims=True) * unit
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def _scores(values: Array) -> Array:
    """Return the normal quantile of each value's rank, which no outlier can dominate."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return special.ndtri((np.cumsum(counts) - counts / 2)[which] / len(values))
