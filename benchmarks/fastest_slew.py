"""Compare fastest-slew with a slow direct search that shares no code with it.

python benchmarks/fastest_slew.py [--starts N] [--pieces N] [--null-space] [CASE ...]

The search gives each wheel a constant torque in each piece of the slew, integrates Euler's
equations, and leaves the rest to SLSQP from random starts. Exits 1 if any slew is more than 1.5 %
slower than the search's best. Redundant wheels share by least squares, as they do in gyrostat;
with --null-space the search may drive each as it likes.
"""

import argparse
import math
import sys
import time
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space as null_space_of
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import gyrostat

TARGET = 1.015
CUBE = np.eye(3)
PYRAMID = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) / math.sqrt(3)
SKEWED = np.array([[1, 0, 0], [0.6, 0.8, 0], [0, 0.6, 0.8]])
PRODUCTS = np.array([[120, 10, -8], [10, 90, 5], [-8, 5, 60]])


class Case(NamedTuple):
    """A turn from rest to rest, with 1 N m on each wheel."""

    inertia: np.ndarray
    axes: np.ndarray
    max_momentum: float
    axis: tuple[float, float, float]
    degrees: float
    stored: tuple[float, float, float] = (0, 0, 0)

    @property
    def turn(self) -> Rotation:
        return Rotation.from_rotvec(
            self.degrees * np.divide(self.axis, math.hypot(*self.axis)), True
        )


CASES = {
    "half-turn": Case(100 * CUBE, CUBE, 50, (0, 0, 1), 180),
    "asymmetric": Case(np.diag([150, 100, 60]), CUBE, 8, (1, 2, 2), 120),
    "coasting": Case(np.diag([150, 100, 60]), CUBE, 4, (1, 0, 0), 150),
    "slender": Case(np.diag([100, 95, 12]), CUBE, 6, (1, 0, 0), 90),
    "stored": Case(PRODUCTS, SKEWED, 10, (1, -1, 0.5), 100, (2, -2, 3)),
    "pyramid": Case(PRODUCTS, PYRAMID, 5, (1, 0.3, 0.5), 140),
}


def planned(case: Case) -> float:
    """Return the time of gyrostat's slew."""
    run = gyrostat.simulate(
        gyrostat.orbit("kepler", semi_major_axis="42164 km", inclination="0 deg"),
        gyrostat.Spacecraft(
            mass=500,
            inertia=case.inertia,
            wheels={"axes": case.axes, "max_torque": 1, "max_momentum": case.max_momentum},
        ),
        gyrostat.law("fastest-slew", start=[1, 0, 0, 0], end=case.turn, wheel_share=1),
        initial={"wheel_momentum": case.stored},
        controller="ideal",
        epoch="2026-01-01",
        duration=1,
    )
    return run.summary["slews"][0]["duration"]


def flown(case: Case, durations: np.ndarray, torques: np.ndarray) -> np.ndarray:
    """Return the last quaternions, scalar first, of many slews at once."""
    inverse, stored = np.linalg.inv(case.inertia), np.array(case.stored, dtype=float)
    step = durations[:, None] / torques.shape[1]

    def slope(state: np.ndarray, torque: np.ndarray) -> np.ndarray:
        scalar, vector, rate, held = np.split(state, [1, 4, 7], axis=1)
        spin_up = -(torque + np.cross(rate, rate @ case.inertia + held)) @ inverse
        turning = (scalar * rate + np.cross(vector, rate)) / 2
        return np.hstack([-(vector * rate).sum(1, keepdims=True) / 2, turning, spin_up, torque])

    state = np.tile([1, 0, 0, 0, 0, 0, 0, *stored], (len(step), 1))
    for torque in (torques @ case.axes).transpose(1, 0, 2):
        a = slope(state, torque)
        b = slope(state + step / 2 * a, torque)
        c = slope(state + step / 2 * b, torque)
        state = state + step / 6 * (a + 2 * (b + c) + slope(state + step * c, torque))
    return state[:, :7]


def searched(case: Case, pieces: int, seed: int, null_space: bool) -> float:
    """Return the least time that SLSQP finds from one start. The first variable is that time."""
    count, rng = len(case.axes), np.random.default_rng(seed)
    shares = np.linalg.pinv(case.axes.T)
    needed = shares @ case.inertia @ case.turn.as_rotvec()
    most = np.abs(needed).max()
    unit = 2 * math.sqrt(most) + most / case.max_momentum
    sums = np.kron(np.tri(pieces), np.eye(count)) * unit / pieces / case.max_momentum
    held = np.tile(shares @ case.stored, pieces) / case.max_momentum

    def misses(rows: np.ndarray) -> np.ndarray:
        last = flown(case, unit * rows[:, 0], rows[:, 1:].reshape(len(rows), pieces, count))
        error = (case.turn.inv() * Rotation.from_quat(last[:, [1, 2, 3, 0]])).as_rotvec()
        return np.hstack([error, unit * last[:, 4:]])

    def miss_slopes(x: np.ndarray) -> np.ndarray:
        each = misses(np.vstack([x, x + 1e-7 * np.eye(len(x))]))
        return (each[1:] - each[0]).T / 1e-7

    def room(x: np.ndarray) -> np.ndarray:
        filled = held + x[0] * sums @ x[1:]
        return np.concatenate([1 - filled, 1 + filled])

    def room_slopes(x: np.ndarray) -> np.ndarray:
        slopes = np.column_stack([sums @ x[1:], x[0] * sums])
        return np.vstack([-slopes, slopes])

    idle = np.kron(np.eye(pieces), null_space_of(case.axes.T).T)
    idle = np.pad(idle[: 0 if null_space else None], ((0, 0), (1, 0)))
    tau = (np.arange(pieces)[:, None] + 0.5) / pieces
    torques = -needed * (6 - 12 * tau) / unit**2
    torques += 0.1 * (1 + seed % 3) * np.cos(np.pi * tau * [1, 2, 3]) @ rng.normal(size=(3, count))
    found = minimize(
        lambda x: x[0],
        np.append(1.0, torques.clip(-1, 1)),
        jac=lambda x: np.eye(len(x))[0],
        method="SLSQP",
        bounds=[(0.2, 3)] + [(-1, 1)] * torques.size,
        constraints=[
            {"type": "eq", "fun": lambda x: misses(x[None])[0], "jac": miss_slopes},
            {"type": "eq", "fun": lambda x: idle @ x, "jac": lambda _: idle},
            {"type": "ineq", "fun": room, "jac": room_slopes},
        ],
        options={"maxiter": 400, "ftol": 1e-7},
    ).x
    arrives = np.abs(misses(found[None])).max() < 1e-3 and room(found).min() > -1e-3
    return unit * found[0] if arrives else math.inf


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--starts", type=int, default=6)
    parser.add_argument("--pieces", type=int, default=40)
    parser.add_argument("--null-space", action="store_true")
    arguments = parser.parse_args()

    planned(CASES["half-turn"])  # loads the compiled code
    print(f"{'case':12}{'gyrostat, s':>12}{'search, s':>11}{'ratio':>8}{'their CPU times, s':>20}")
    ratios = []
    for name in arguments.cases:
        start = time.process_time()
        ours, middle = planned(CASES[name]), time.process_time()
        best = min(
            searched(CASES[name], arguments.pieces, seed, arguments.null_space)
            for seed in range(arguments.starts)
        )
        ratios.append(ours / best)
        times = f"{middle - start:12.2f}{time.process_time() - middle:8.1f}"
        print(f"{name:12}{ours:12.2f}{best:11.2f}{ratios[-1]:8.4f}{times}", flush=True)
    return int(not 0 < min(ratios) <= max(ratios) <= TARGET)


if __name__ == "__main__":
    sys.exit(main())
