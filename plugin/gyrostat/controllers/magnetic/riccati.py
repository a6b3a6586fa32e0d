"""The Riccati equation of a system that varies in time, integrated backwards."""

from gyrostat.kernel.backend import kernel
from gyrostat.kernel.types import Array


@kernel
def _product(left: Array, right: Array, out: Array) -> None:
    for i in range(len(out)):
        for j in range(len(out)):
            total = 0.0
            for k in range(len(out)):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def _accrue(cost: Array, weights: Array, span: float) -> None:
    """Add the state's cost over a span, and remove the asymmetry that rounding leaves."""
    for i in range(len(cost)):
        cost[i, i] += weights[i] * span
        for j in range(i):
            cost[i, j] = cost[j, i]


@kernel
def _control(cost: Array, inputs: Array, span: float, pull: Array) -> None:
    """Apply P' = P B Bᵀ P backwards for a span. That has an exact solution for each input."""
    size = len(cost)
    for column in range(inputs.shape[1]):
        resistance = 1 / span
        for i in range(size):
            pull[i] = 0.0
            for k in range(size):
                pull[i] += cost[i, k] * inputs[k, column]
            resistance += inputs[i, column] * pull[i]
        for i in range(size):
            for j in range(size):
                cost[i, j] -= pull[i] * pull[j] / resistance


@kernel
def sweep(
    transitions: Array, inputs: Array, weights: Array, step: float, costs: Array, work: Array
) -> None:
    """Fill `costs` with P at even knots, from zero at the last, for unit weights on the inputs.

    `transitions[k]` takes the free state from knot k to the next, `inputs[k]` is B there, and
    `weights` is Q's diagonal. Splitting the equation into parts that are each solved exactly
    keeps P positive whatever the weights, and is of second order. `work` is three zero matrices.
    """
    cost, carried, turned, size = work[0], work[1], work[2], len(weights)
    for knot in range(len(costs) - 1, -1, -1):
        if knot < len(costs) - 1:
            _product(cost, transitions[knot], carried)
            for i in range(size):
                for j in range(size):
                    turned[i, j] = transitions[knot, j, i]
            _product(turned, carried, cost)
        _accrue(cost, weights, step / 2)
        _control(cost, inputs[knot], step / 2, carried[0])
        for i in range(size):
            for j in range(size):
                costs[knot, i, j] = cost[i, j]
        _control(cost, inputs[knot], step / 2, carried[0])
        _accrue(cost, weights, step / 2)
