"""A slew whose shape is being optimised, for a given duration, by Newton's method.

With z the square of each load at each of S samples, and m = μ/S, the cost is

    min over v of (½ log v − m Σ log(1 − z/v)),

which tends to the logarithm of the greatest load as the `softness` μ falls. To that are added a
logarithmic barrier on each cone's margin and a term in the jerk, both in proportion to μ. So a
soft cost gives a gentle slew, and a hard one gives the slew that can be flown the quickest.
"""

import math
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array
from gyrostat.planning.slews import loads
from gyrostat.planning.slews.cones import Cones
from gyrostat.planning.slews.mesh import Mesh
from gyrostat.planning.slews.slew import Ends
from gyrostat.planning.slews.spline_slew import SplineSlew, jet_of, motion_of, rodrigues

_JERK_WEIGHT, _CONE_WEIGHT = 0.3, 0.1
_CLEARANCE_PRICE = 25.0  # of lacking as much clearance as the path's length in σ, all the way
_MOST_STEPS = 60
_DIFFERENCE = 1e-4  # of a jet, as a share of its size


class Bounds(NamedTuple):
    """What a slew must keep to."""

    envelope: Parameters
    cones: Cones
    clearance: float
    max_turn_rate: float | None

    def envelope_for(self, ends: Ends) -> Parameters:
        """Return the envelope, in which `max_turn_rate` bounds what the slew adds to its ends'."""
        if not self.max_turn_rate:
            return self.envelope
        most = self.max_turn_rate + max(math.hypot(*ends.first.rate), math.hypot(*ends.last.rate))
        envelope = copy(self.envelope)
        envelope.per_size = envelope.per_size.copy()
        envelope.per_size[loads.RATE] = max(envelope.per_size[loads.RATE], 1 / most)
        return envelope


class Draft:
    """Starts from a path: quaternions from one end to the other, evenly spaced along the way."""

    def __init__(self, bounds: Bounds, ends: Ends, path: Array, mesh: Mesh) -> None:
        self._bounds, self.mesh, self.softness = bounds, mesh, 1.0
        self.padding = np.zeros(len(bounds.cones))  # of each cone, which no price can buy off
        if path[0] @ ends.first.quaternion < 0:
            path = -path
        self._centre, self._corners = path[len(path) // 2], path[[0, -1]]
        sigma = rodrigues(self._centre, path)
        self._length = max(float(np.linalg.norm(np.diff(sigma, axis=0), axis=1).sum()), 1e-9)
        self.meet(ends)
        tau, shares = mesh.samples, np.linspace(0, 1, len(path))
        gone = tau**3 * (10 - 15 * tau + 6 * tau**2)
        wanted = np.column_stack([np.interp(gone, shares, column) for column in sigma.T])
        self._offset = mesh.offset_to(wanted, self._smoothest, 1e-6)

    def meet(self, ends: Ends) -> None:
        """Take other ends, near the last ones, and keep the shape."""
        self.ends, mesh, cones = ends, self.mesh, self._bounds.cones
        corners = np.array([ends.first.quaternion, ends.last.quaternion])
        self._corners = (
            np.where((corners * self._corners).sum(axis=1)[:, None] < 0, -1, 1) * corners
        )
        first, last = (
            jet_of(self._centre, corner, motion, ends.duration)
            for corner, motion in zip(self._corners, (ends.first, ends.last), strict=True)
        )
        self._smoothest = mesh.lift @ np.vstack([first[:3], last[: mesh.end_orders]])
        self.envelope = envelope = self._bounds.envelope_for(ends)
        rows = len(envelope.per_torque) + len(envelope.per_momentum)
        self._used = np.flatnonzero(np.append(envelope.per_size, np.ones(rows)))
        self._sights = cones.sights(ends.start + ends.duration * mesh.samples)
        self._wanted = self._margins_wanted() if cones else np.empty((len(mesh.samples), 0))

    def _margins_wanted(self) -> Array:
        """Return the clearance, with what a path can sag between samples; less by a tight end."""
        cones, ends, tau = self._bounds.cones, self.ends, self.mesh.samples[:, None]
        edges, chord = cones.edges(self._sights), 6 * self._length * np.diff(tau, axis=0).max()
        outside = np.array([cone.side > 0 for cone in cones.each])
        radii = np.where(outside, edges, math.pi - edges)
        full = np.hypot(radii + self._bounds.clearance, chord / 2) - radii
        full = np.minimum(full, (math.pi - radii) / 2)  # of the room that a cone leaves
        tight = cones.margins(ends.start + np.array([0, ends.duration]), self._corners) / 2
        by_ends = [tight[0] + full * (4 * tau) ** 3, tight[1] + full * (4 - 4 * tau) ** 3]
        return np.minimum(full, np.minimum(*by_ends))

    def _coefficients(self, offset: Array) -> Array:
        coefficients = self._smoothest.copy()
        coefficients[self.mesh.free] += offset
        return coefficients

    def slew(self, method: str) -> SplineSlew:
        spline = self.mesh.spline(self._coefficients(self._offset))
        return SplineSlew(self.ends.start, self.ends.duration, self._centre, spline, method)

    def refine(self, count: int) -> None:
        """Halve the pieces over which the acceleration changes most. The shape stays the same."""
        spline, knots = self.mesh.spline(self._coefficients(self._offset)), self.mesh.knots
        lost = np.diff(knots) ** 1.5 * np.linalg.norm(np.diff(spline(knots, 2), axis=0), axis=1)
        middles = (knots[:-1] + knots[1:])[np.argsort(-lost)[:count]] / 2
        self.mesh = Mesh(np.union1d(knots, middles), self.mesh.degree, 6)
        self.meet(self.ends)
        self._offset = self.mesh.offset_to(spline(self.mesh.samples), self._smoothest)

    def sensitivity(self, longer: Ends) -> float:
        """Return how the logarithm of the greatest load changes with that of the duration."""
        other = copy(self)
        other.meet(longer)
        change = other._cost(self._offset) - self._cost(self._offset)
        return change / math.log(longer.duration / self.ends.duration)

    def _measures(self, jets: Array) -> tuple[Array, Array]:
        """Return the squares of the loads, and the margins, of jets in the samples' order."""
        motion = motion_of(self._centre, jets, self.ends.duration)
        squares = loads.loads_of(motion, self.envelope)[:, self._used] ** 2
        return squares, self._bounds.cones.margins_from(self._sights, motion.quaternion)

    def _rough(self, coefficients: Array) -> tuple[float, Array]:
        jerks = self.mesh.jerks @ coefficients
        return float((jerks**2).sum()) + self._length**2, jerks

    def _cone_costs(self, margins: Array) -> Array:
        """Return each margin's cost and two derivatives. A clearance gives way in a narrow gap."""
        weight, price = np.array([_CONE_WEIGHT * self.softness, _CLEARANCE_PRICE]) / len(margins)
        size = max(self._length, 0.005)  # a margin is dearer to a short slew
        barrier = _barrier(
            margins - np.minimum(self.padding, self._wanted), weight, weight * size / 3
        )
        return barrier + _elastic(margins - self._wanted, weight, price / size)

    def _cost(self, offset: Array) -> float:
        coefficients, weight = self._coefficients(offset), self.softness / len(self.mesh.samples)
        squares, margins = self._measures(self.mesh.basis @ coefficients)
        cost = self.softness * _JERK_WEIGHT * math.log(self._rough(coefficients)[0])
        if margins.size:
            cost += self._cone_costs(margins)[0].sum()
        if squares.any():
            ceiling = _ceiling(squares, weight)
            cost += np.log(ceiling) / 2 - weight * np.log1p(-squares / ceiling).sum()
        return float(cost)

    def _derivatives(self) -> tuple[Array, Array]:
        """Return the cost's gradient and Hessian, from differences in each sample's own jet."""
        mesh, coefficients = self.mesh, self._coefficients(self._offset)
        count, weight = len(mesh.samples), self.softness / len(mesh.samples)
        orders = 4 if self.envelope.per_size[loads.TORQUE_RATE] else 3
        jets = mesh.basis @ coefficients
        sizes = np.maximum(np.abs(jets).mean(axis=(0, 2)), self._length)
        stencil, first, second = _stencil(3 * orders)
        moved = jets[:, None] + stencil * (_DIFFERENCE * sizes)[:, None]
        measured = np.hstack(self._measures(moved.reshape(-1, 4, 3))).reshape(*moved.shape[:2], -1)
        squares, margins = np.split(measured[:, 0], [len(self._used)], axis=1)

        _, slopes, curves = self._cone_costs(margins)
        ceiling = _ceiling(squares, weight) if squares.any() else math.inf
        load_curves = weight / (ceiling - squares) ** 2
        slopes = np.hstack([weight / (ceiling - squares), slopes])
        curves = np.hstack([load_curves, curves])

        steps = np.repeat(_DIFFERENCE * sizes[:orders], 3)
        jacobian = first @ measured
        own = ((measured @ slopes[:, :, None])[:, :, 0] @ second).reshape(count, len(steps), -1)
        own += (jacobian * curves[:, None]) @ jacobian.transpose(0, 2, 1)
        spread = np.kron(mesh.basis[:, :orders, mesh.free], np.eye(3)) / steps[:, None]
        flat = spread.reshape(count * len(steps), -1)
        gradient = (jacobian @ slopes[:, :, None]).ravel() @ flat
        hessian = flat.T @ (own @ spread).reshape(flat.shape)
        if ceiling < math.inf:  # the ceiling follows the shape
            link = (jacobian[:, :, : len(self._used)] @ load_curves[:, :, None]).ravel() @ flat
            stiffness = load_curves.sum() - (0.5 + weight * squares.size) / ceiling**2
            hessian -= np.outer(link, link / stiffness)

        rough, jerks = self._rough(coefficients)
        share = 2 * self.softness * _JERK_WEIGHT / rough
        gradient += share * (mesh.jerks[:, mesh.free].T @ jerks).ravel()
        return gradient, hessian + share * np.kron(mesh.roughness, np.eye(3))

    def descend(self, softness: float) -> None:
        """Go to the nearest minimum of the cost."""
        self.softness = softness
        metric = np.kron(self.mesh.metric, np.eye(3)) / (12 * self._length**2)
        cost, damping = self._cost(self._offset), 0.0
        for _ in range(_MOST_STEPS):
            gradient, hessian = self._derivatives()
            if not np.isfinite(hessian).all():
                return
            step, damping = _damped_step(gradient, hessian, metric, damping / 5)
            gain, share = -gradient @ step, 1.0
            while True:
                offset = self._offset + share * step.reshape(-1, 3)
                if (trial := self._cost(offset)) <= cost - 0.1 * share * gain:
                    break
                if (share := share / 2.5) < 1e-7:
                    return
            self._offset, cost = offset, trial
            if gain < 0.01 * softness and damping < 0.02:
                return
            if share < 0.1:
                damping = max(10 * damping, 1e-2)


def _damped_step(
    gradient: Array, hessian: Array, metric: Array, damping: float
) -> tuple[Array, float]:
    """Return Newton's step, damped until it goes downhill, and that damping."""
    while True:
        try:
            factor = cho_factor(hessian + damping * metric, check_finite=False)
        except LinAlgError:
            damping = max(3 * damping, 1e-4)
        else:
            return -cho_solve(factor, gradient, check_finite=False), damping


def _ceiling(squares: Array, weight: float) -> float:
    """Return the v that minimises the cost, at which 2m Σ z/(v − z) = 1."""
    ceiling = squares.max() * (1 + 2 * weight)
    for _ in range(30):
        gaps = ceiling - squares
        ratios = squares / gaps
        total = ratios.sum()
        if not (excess := 2 * weight * total - 1) > 1e-7:
            break
        ceiling += excess * total / (ratios / gaps).sum()
    return float(ceiling)


def _barrier(margins: Array, weight: float, least: float) -> Array:
    """Return −weight × log(margin) and two derivatives, going on as a parabola below `least`."""
    held = np.maximum(margins, least)
    past = margins / held - 1
    values = past**2 / 2 - past - np.log(held)
    return weight * np.array([values, (past - 1) / held, 1 / held**2])


def _elastic(margins: Array, weight: float, price: float) -> Array:
    """Like `_barrier`, for a margin to which any slack may be added at a price."""
    size = price * np.abs(margins)
    root = np.hypot(size, 2 * weight)
    lesser = (weight + 2 * weight**2 / (root + size)) / price
    slack, eased = lesser + np.maximum(-margins, 0), lesser + np.maximum(margins, 0)
    values = price * slack - weight * np.log(slack * eased)
    return np.array([values, -weight / eased, weight / (slack**2 + eased**2)])


@cache
def _stencil(count: int) -> tuple[Array, Array, Array]:
    """Return unit moves of a jet, and the weights that give first and second differences."""
    pairs = [(i, j) for i in range(count) for j in range(i)]
    unit = np.eye(12)[:count]
    moves = np.vstack([np.zeros(12), unit, -unit, [unit[i] + unit[j] for i, j in pairs]])
    at = np.eye(len(moves))
    up, down = at[1 : count + 1], at[count + 1 : 2 * count + 1]
    second = np.zeros((count, count, len(moves)))
    second[range(count), range(count)] = up + down - 2 * at[0]
    for both, (i, j) in zip(at[2 * count + 1 :], pairs, strict=True):
        second[i, j] = second[j, i] = both - up[i] - up[j] + at[0]
    return moves.reshape(-1, 4, 3), (up - down) / 2, second.reshape(count**2, -1).T
