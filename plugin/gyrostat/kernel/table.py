"""Look-up in piecewise quintic tables, which `gyrostat.environment.table.Table` builds.

A table has `knots` and `coefficients[piece, power, column]`, in powers of the time since the
piece's knot. Columns are read three at a time.
"""

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.types import ZERO, Array, Jet, Vector
from gyrostat.kernel.vector import add_scaled, scale


@inlined
def indices(first: int, after: int) -> range:
    """Return a range whose members are known not to be negative, so that several go at once."""
    return range(np.uint64(first), np.uint64(after))


@inlined
def find(knots: Array, t: float, guess: int) -> int:
    """Return the piece that holds `t`; quickest when that is `guess` or the one after it."""
    last = len(knots) - 2
    if knots[guess] <= t:
        if guess == last or t < knots[guess + 1]:
            return guess
        if guess + 1 == last or t < knots[guess + 2]:
            return guess + 1
    low, high = 0, last
    while low < high:
        middle = (low + high + 1) // 2
        if knots[middle] <= t:
            low = middle
        else:
            high = middle - 1
    return low


@inlined
def _term(table: Parameters, piece: int, power: int, column: int) -> Vector:
    terms = table.coefficients
    return (
        terms[piece, power, column],
        terms[piece, power, column + 1],
        terms[piece, power, column + 2],
    )


@inlined
def value_in(table: Parameters, piece: int, t: float, column: int) -> Vector:
    """Return three columns of one piece at `t`."""
    since = t - table.knots[piece]
    value = _term(table, piece, 5, column)
    for power in range(4, -1, -1):
        value = add_scaled(_term(table, piece, power, column), since, value)
    return value


@inlined
def jet_in(table: Parameters, piece: int, t: float, column: int) -> Jet:
    """Return three columns of one piece at `t`, with two derivatives."""
    since = t - table.knots[piece]
    value, first, half_second = _term(table, piece, 5, column), ZERO, ZERO
    for power in range(4, -1, -1):
        half_second = add_scaled(first, since, half_second)
        first = add_scaled(value, since, first)
        value = add_scaled(_term(table, piece, power, column), since, value)
    return value, first, scale(2.0, half_second)


@inlined
def lookup(table: Parameters, t: float) -> Vector:
    """Return the first three columns at `t`; quickest on evenly spaced knots."""
    knots = table.knots
    pieces = len(knots) - 1
    guess = int((t - knots[0]) * pieces / (knots[pieces] - knots[0]))
    return value_in(table, find(knots, t, min(max(guess, 0), pieces - 1)), t, 0)


@kernel
def fill_rows(
    table: Parameters, times: Array, count: int, guess: int, rows: Array, first_row: int
) -> int:
    """Write each column into a row, at the first of some rising times. Return the last piece."""
    knots, terms, piece, after = table.knots, table.coefficients, guess, 0
    while after < count:
        first, after = after, count
        piece = find(knots, times[first], piece)
        while piece + 2 < len(knots) and times[after - 1] >= knots[piece + 1]:
            after -= 1
        knot = knots[piece]
        for column in range(terms.shape[2]):
            a, b, c = terms[piece, 0, column], terms[piece, 1, column], terms[piece, 2, column]
            d, e, f = terms[piece, 3, column], terms[piece, 4, column], terms[piece, 5, column]
            for index in indices(first, after):
                s = times[index] - knot
                rows[first_row + column, index] = a + s * (b + s * (c + s * (d + s * (e + s * f))))
    return piece


@kernel
def evaluate(table: Parameters, times: Array, order: int) -> Array:
    """Return every column, or its derivative of an order, at each time."""
    knots, terms = table.knots, table.coefficients
    factors = np.ones(6)
    for power in range(6):
        for lower in range(order):
            factors[power] *= power - lower
    values = np.zeros((len(times), terms.shape[2]))
    piece = 0
    for index in range(len(times)):
        piece = find(knots, times[index], piece)
        since = times[index] - knots[piece]
        for power in range(5, order - 1, -1):
            for column in range(terms.shape[2]):
                term = factors[power] * terms[piece, power, column]
                values[index, column] = values[index, column] * since + term
    return values
