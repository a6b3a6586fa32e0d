"""The arrays in which the loop notes the estimate, and their passing to the review."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gyrostat.errors import GyrostatError
from gyrostat.hookspecs import Estimation, Measured, Part, Review
from gyrostat.hookspecs.navigation import Suite
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.knowledge import NEXT_CHANGE, SUMS, note_estimate
from gyrostat.kernel.types import Array
from gyrostat.results.knowledge import Knowledge
from gyrostat.results.outages import Outages
from gyrostat.simulation.calls import Calls

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_BINS = 997  # a prime, so that their starts fall at every phase of a sensor's period
_CHANGES = 2**17  # more than the readings in one control period


def log_parameters(times: Array, estimation: Estimation | None) -> Parameters:
    """Return room for a run with rows at these times. With no estimator it is empty."""
    rows, bins, changes = (len(times), _BINS, _CHANGES) if estimation else (0, 0, 0)
    outputs = estimation.parameters.outputs.ravel() if estimation else np.empty(0)
    return Parameters(
        cursors=np.zeros(2, dtype=np.int64),
        changes=np.empty((changes, 3)),
        attitudes=np.zeros((2, 4)),  # the true and the commanded, at the last estimate
        kinds=np.zeros(1, dtype=np.int64),  # how many of the errors that estimate has
        outputs=outputs,
        # A row at the time of a reading, but for rounding, comes after it.
        rows=np.append(times[:rows] * (1 + 1e-15), math.inf),
        quaternion=np.zeros((rows, 4)),
        errors=np.full((3, rows, 3), np.nan),
        covariance=np.full((rows, 3, 3), np.nan),
        history=np.zeros((rows, len(outputs))),
        bins_a_second=_BINS / times[-1],
        bins=np.zeros((bins, 3 * SUMS)),
        first_error=np.zeros((bins, 3)),
        first_covariance=np.full((bins, 3, 3), np.nan),
    )


class KnowledgeLog(Part):
    """Empties the log of the sensors' outages before it can fill, and reviews the estimate."""

    def __init__(
        self, navigation: Parameters, sensors: Suite, estimation: Estimation, calls: Calls
    ) -> None:
        self._navigation, self._sensors, self._calls = navigation, sensors, calls
        self._outputs = estimation.outputs
        self._changes: list[Array] = []
        self._span = (_CHANGES - 2 * len(sensors)) / sum(1 / each.period for each in sensors)

    def update(self, t: float, measured: Measured) -> float:
        self._empty()
        return t + self._span

    def _empty(self) -> None:
        log = self._navigation.log
        self._changes.append(log.changes[: log.cursors[NEXT_CHANGE]].copy())
        log.cursors[NEXT_CHANGE] = 0

    def review(self, run: "Run") -> Review:
        self._empty()
        note_estimate(self._navigation, math.inf)
        self._calls.raise_if_failed()
        log, changes = self._navigation.log, np.concatenate(self._changes)
        if not (np.isfinite(log.bins).all() and np.isfinite(changes).all()):
            raise GyrostatError("A sensor or the estimator gave a value that is not finite.")
        outages = Outages(self._sensors, changes, run.duration)
        return Knowledge(run, log, outages, self._outputs).review()
