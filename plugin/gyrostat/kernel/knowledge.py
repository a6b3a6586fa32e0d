"""What the loop writes down of the estimate: rows, and sums over every call of the estimator.

The sums are kept in equal bins of time, so that they do not depend on the output step.
"""

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.backend.calling import call_covariance
from gyrostat.kernel.effectors import addresses
from gyrostat.kernel.quaternion import quaternion_row
from gyrostat.kernel.turns import turn_between, turned
from gyrostat.kernel.types import Array, Instant, Quaternion, Vector
from gyrostat.kernel.vector import row, scale, set_row

# The errors: from the estimate to the body, from the command to the estimate, and the two together
KNOWLEDGE, CONTROL, POINTING = range(3)
NEXT_ROW, NEXT_CHANGE = range(2)  # the log's cursors

# A bin is one row, so that its sums lie at fixed offsets. For each error in turn it has a count,
# and by axis the last value, the sum of the squares and the greatest square.
COUNT, LAST, SQUARES, PEAKS, SUMS = 0, 1, 4, 7, 10


@inlined
def _add(sums: Array, kind: int, error: Vector) -> None:
    sums[kind * SUMS + COUNT] += 1
    for axis in range(3):
        at, square = kind * SUMS + axis, error[axis] * error[axis]
        sums[at + LAST] = error[axis]
        sums[at + SQUARES] += square
        sums[at + PEAKS] = max(sums[at + PEAKS], square)


@kernel
def _write_covariance(navigation: Parameters, into: Array) -> None:
    if len(navigation.covariance):
        instant = Instant(navigation.estimated_at[0])
        matrix = call_covariance(addresses(navigation.covariance, 0), instant)
        for axis in range(3):
            set_row(into, axis, matrix[axis])


@inlined
def _bin_of(navigation: Parameters) -> int:
    log = navigation.log
    return min(int(navigation.estimated_at[0] * log.bins_a_second), len(log.bins) - 1)


@inlined
def note_truth(log: Parameters, q: Quaternion, aim: Quaternion, aiming: bool) -> None:
    """Keep the true and the commanded attitude at the time of an estimate."""
    set_row(log.attitudes, 0, q)
    set_row(log.attitudes, 1, aim)
    log.kinds[0] = 3 if aiming else 1


@inlined
def note_estimate(navigation: Parameters, before: float) -> None:
    """Add the last estimate's errors, and write it into the rows before a time.

    This is left until the next estimate is due, when it does not hold up the controller.
    """
    log, estimate = navigation.log, quaternion_row(navigation.quaternion, 0)
    if log.kinds[0] == 0:
        return
    q, aim = quaternion_row(log.attitudes, 0), quaternion_row(log.attitudes, 1)
    place = _bin_of(navigation)
    sums, error = log.bins[place], turn_between(estimate, q)
    _add(sums, KNOWLEDGE, error)
    if log.kinds[0] > 1:
        _add(sums, CONTROL, turn_between(aim, estimate))
        _add(sums, POINTING, turn_between(aim, q))
    if sums[KNOWLEDGE * SUMS + COUNT] == 1:
        set_row(log.first_error, place, error)
        _write_covariance(navigation, log.first_covariance[place])
    if log.rows[log.cursors[NEXT_ROW]] < before:
        _write_rows(navigation, before)


@inlined
def note_change(log: Parameters, t: float, sensor: int, status: float) -> None:
    """Record that a sensor has lost or regained its reading."""
    if log.cursors[NEXT_CHANGE] < len(log.changes):
        set_row(log.changes, log.cursors[NEXT_CHANGE], (t, float(sensor), status))
    log.cursors[NEXT_CHANGE] += 1


@kernel
def _write_rows(navigation: Parameters, before: float) -> None:
    """Write the last estimate into each row that is still empty and lies before a time."""
    log = navigation.log
    sums = log.bins[_bin_of(navigation)]
    while log.rows[log.cursors[NEXT_ROW]] < before:
        index = log.cursors[NEXT_ROW]
        log.cursors[NEXT_ROW] += 1
        turn = scale(log.rows[index] - navigation.estimated_at[0], row(navigation.rate, 0))
        set_row(log.quaternion, index, turned(quaternion_row(navigation.quaternion, 0), turn))
        for kind in range(log.kinds[0]):
            for axis in range(3):
                log.errors[kind, index, axis] = sums[kind * SUMS + LAST + axis]
        _write_covariance(navigation, log.covariance[index])
        for column in range(len(log.outputs)):
            log.history[index, column] = log.outputs[column]
