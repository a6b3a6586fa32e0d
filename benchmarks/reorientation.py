"""The reorientation planner: its times, its plans against brute force, and what J2 does to them.

    python benchmarks/reorientation.py [times] [brute-force] [j2]

The brute force shares nothing with the planner. It integrates Pankratov's equation in the true
anomaly by Runge-Kutta, and runs SLSQP with differenced gradients from random sequences of arcs.
"""

import math
import sys
import time
import warnings
from functools import lru_cache
from pathlib import Path

import numba
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from gyrostat.constants import EARTH_RADIUS, MU_EARTH
from gyrostat.planning.reorientation import Reorientation, reorient

CASE = Reorientation.from_file(Path(__file__).parents[1] / "tests" / "cases" / "reorient.toml")
AXIS = CASE.orbit.semi_major_axis
PERIOD = 2 * math.pi * math.sqrt(AXIS**3 / MU_EARTH)
ELECTRIC = {"max_acceleration": 1e-4, "target": {"inclination": "68 deg"}}
LOW = CASE.orbit.replace(semi_major_axis="7000 km")
J2 = 1.08263e-3
OBJECTIVES = "time", "delta-v", "energy"

# Eccentricity, true anomaly, then the target's inclination, node and argument of periapsis.
TARGETS = [
    (0.0, 0, 64.8, 215.25, 0),
    (0.0, 100, 50, 190, 20),
    (0.1, 250, 63.5, 211, -2),
    (0.3, 40, 90, 240, 330),
    (0.5, 170, 55, 220, 10),
    (0.7, 0, 64.8, 215.25, 0),
    (0.7, 200, 40, 150, 60),
]


def timed(request):
    began = time.process_time()
    return request.plan(), time.process_time() - began


def times():
    CASE.plan()  # loads or compiles the kernels
    five, whole = {"max_duration": 5 * PERIOD}, {"match": "orientation"}
    both = {"target": {"inclination": "66 deg", "raan": "216 deg"}}
    for label, changes in {
        "case, plane": {},
        "case, orientation": whole,
        "case, delta-v in 5 orbits": {"objective": "delta-v"} | five,
        "case, energy in 5 orbits": {"objective": "energy"} | five,
        "case, delta-v and time": {"objective": "delta-v", "time_weight": 1e-3},
        "electric": ELECTRIC,
        "electric, orientation": ELECTRIC | whole | both,
        "electric, e = 0.7": ELECTRIC | {"orbit": CASE.orbit.replace(eccentricity=0.7)},
        "electric, delta-v in 100 d": ELECTRIC | {"objective": "delta-v", "max_duration": "100 d"},
        "electric, energy in 100 d": ELECTRIC | {"objective": "energy", "max_duration": "100 d"},
        "electric, delta-v and time": ELECTRIC | {"objective": "delta-v", "time_weight": 2e-5},
        "electric, 7000 km": ELECTRIC | {"orbit": LOW},
    }.items():
        plan, seconds = timed(CASE.replace(**changes))
        period = PERIOD * (plan.request.orbit.semi_major_axis / AXIS) ** 1.5
        print(
            f"{label:28}{plan.duration:12.1f} s{plan.duration / period:9.3f} rev"
            f"{plan.delta_v:10.3f} m/s{len(plan.arcs):6} arcs  miss {plan.miss:.0e}"
            f"{seconds:7.2f} s of CPU",
            flush=True,
        )


@numba.njit(fastmath=True)
def slope(state, anomaly, ratio, e):
    radius = 1 / (1 + e * math.cos(anomaly))
    w, x, y, z, _ = state
    roll = ratio * radius**3
    return (
        (-x * roll - z) / 2,
        (w * roll + y) / 2,
        (z * roll - x) / 2,
        (w - y * roll) / 2,
        radius**2,
    )


@numba.njit(fastmath=True)
def ahead(a, h, b):
    return a[0] + h * b[0], a[1] + h * b[1], a[2] + h * b[2], a[3] + h * b[3], a[4] + h * b[4]


@numba.njit(fastmath=True)
def fly(q, anomaly, e, widths, ratios, steps):
    """Return the orbit's quaternion, the time, ∫|N| dt and ∫N² dt, with p = μ = 1."""
    state, impulse, energy = (q[0], q[1], q[2], q[3], 0.0), 0.0, 0.0
    for arc in range(len(widths)):
        h, ratio, began = widths[arc] / steps, ratios[arc], state[4]
        for _ in range(steps):
            k1 = slope(state, anomaly, ratio, e)
            k2 = slope(ahead(state, h / 2, k1), anomaly + h / 2, ratio, e)
            k3 = slope(ahead(state, h / 2, k2), anomaly + h / 2, ratio, e)
            k4 = slope(ahead(state, h, k3), anomaly + h, ratio, e)
            state = ahead(ahead(ahead(ahead(state, h / 6, k1), h / 3, k2), h / 3, k3), h / 6, k4)
            anomaly += h
        impulse += abs(ratio) * (state[4] - began)
        energy += ratio**2 * (state[4] - began)
    w, x, y, z, t = state
    c, s = math.cos(anomaly / 2), math.sin(anomaly / 2)
    return np.array(
        [w * c + z * s, x * c - y * s, y * c + x * s, z * c - w * s, t, impulse, energy]
    )


def search(objective, plane, e, anomaly, target, ratio, starts):
    """Return the least cost within two revolutions, with p = μ = 1, from random starts."""
    start = Rotation.from_euler("ZXZ", [212, 63, anomaly], degrees=True)
    q = np.roll((Rotation.from_euler("ZXZ", target, degrees=True).inv() * start).as_quat(), 1)
    span, column = 4 * math.pi, 4 + OBJECTIVES.index(objective)
    random, size = np.random.default_rng(1), 2 if plane else 3

    def random_arcs():
        """Return widths and thrust ratios: any sequence for time, else coasts between burns."""
        if objective == "time":
            count = random.integers(2, 8)
            ratios = ratio * (
                (np.cumsum(random.integers(1, 3, count)) + random.integers(3)) % 3 - 1
            )
            return random.dirichlet(np.ones(count)) * random.uniform(0, span), ratios
        ratios, weights = np.zeros(2 * random.integers(1, 8)), np.ones(14)
        ratios[1::2], weights[1::2] = ratio * random.choice([-1, 1], len(ratios) // 2), 0.3
        return random.dirichlet(weights[: len(ratios)]) * random.uniform(span / 2, span), ratios

    def distance(arcs):
        return np.linalg.norm(fly(q, math.radians(anomaly), e, *arcs, 40)[1 : 1 + size])

    def descend(arcs_of, guess, bounds, steps):
        @lru_cache(maxsize=500)
        def end(*x):
            return fly(q, math.radians(anomaly), e, *arcs_of(np.array(x)), steps)

        unit = end(*guess)[column] + 1e-3
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            x = minimize(
                lambda x: end(*x)[column] / unit,
                guess,
                method="SLSQP",
                bounds=[bounds] * len(guess),
                constraints=[
                    {"type": "eq", "fun": lambda x: 5 * end(*x)[1 : 1 + size]},
                    {"type": "ineq", "fun": lambda x: span + 1e-12 - arcs_of(x)[0].sum()},
                ],
                options={"ftol": 1e-10, "maxiter": 200 if objective == "energy" else 60},
            ).x
        reached = np.abs(end(*x)[1 : 1 + size]).max() < 1e-8 and arcs_of(x)[0].sum() < span + 1e-7
        return end(*x)[column] if reached else math.inf

    def attempt():
        if objective == "energy":
            widths, guess = np.full(120, span / 120), np.full(120, random.uniform(-0.5, 0.5))
            return descend(lambda x: (widths, ratio * x), guess, (-1, 1), 3)
        widths, ratios = min((random_arcs() for _ in range(60)), key=distance)
        return descend(lambda x: (x, ratios), widths, (0, 7), 100)

    return min(attempt() for _ in range(starts))


def brute_force():
    print("e, anomaly, target; objective, match; planner, brute force, ratio")
    jobs = [("time", row, 120) for row in TARGETS]
    jobs += [(name, row, n) for name, n in (("delta-v", 80), ("energy", 2)) for row in TARGETS[3:6]]
    for objective, (e, anomaly, inclination, raan, periapsis), starts in jobs:
        parameter = AXIS * (1 - e * e)
        acceleration, unit = CASE.max_acceleration, math.sqrt(parameter**3 / MU_EARTH)
        gravity = MU_EARTH / parameter**2
        for match in ("plane", "orientation"):
            plan = reorient(
                CASE.orbit.replace(eccentricity=e, true_anomaly=f"{anomaly} deg"),
                {
                    "inclination": f"{inclination} deg",
                    "raan": f"{raan} deg",
                    "argument_of_periapsis": f"{periapsis} deg",
                },
                max_acceleration=acceleration,
                match=match,
                objective=objective,
                max_duration=None if objective == "time" else 2 * PERIOD,
                epoch=CASE.epoch,
            )
            power = OBJECTIVES.index(objective)
            ours = (plan.duration, plan.delta_v, plan.energy)[power]
            target, ratio = (raan, inclination, periapsis), acceleration / gravity
            theirs = search(objective, match == "plane", e, anomaly, target, ratio, starts)
            theirs *= unit * gravity**power
            print(
                f"{e:4}{anomaly:4}{inclination:6}{raan:7}{periapsis:4}  {objective:8}{match:12}"
                f"{ours:12.7g}{theirs:12.7g}{ours / theirs:11.6f}",
                flush=True,
            )


def j2():
    def motion(t, state, thrust):
        position, velocity = state[:3], state[3:]
        radius, normal = np.linalg.norm(position), np.cross(position, velocity)
        shape = np.array([1, 1, 3]) - 5 * (position[2] / radius) ** 2
        pull = MU_EARTH / radius**3 * (1 + 1.5 * J2 * (EARTH_RADIUS / radius) ** 2 * shape)
        return np.append(velocity, thrust * normal / np.linalg.norm(normal) - pull * position)

    for label, changes in {
        "case": {},
        "case, delta-v in 5 orbits": {"objective": "delta-v", "max_duration": 5 * PERIOD},
        "electric": ELECTRIC,
        "case, 7000 km": {"orbit": LOW},
    }.items():
        plan = CASE.replace(**changes).plan()
        state, t = plan.request.orbit.state(plan.epoch), 0.0
        for arc in plan.arcs:
            for span, thrust in (((t, arc.start), 0.0), (arc[:2], arc.acceleration)):
                path = solve_ivp(motion, span, state, "DOP853", args=(thrust,), rtol=1e-10)
                state, t = path.y[:, -1], arc.end
        normal = np.cross(state[:3], state[3:])
        axes = Rotation.from_euler("ZX", [plan.target.raan, plan.target.inclination])
        x, y, z = axes.inv().apply(normal)
        degrees = math.degrees(math.atan2(math.hypot(x, y), z))
        print(f"{label:28}{plan.duration:12.0f} s  ends {degrees:.2g} deg from the target's plane")


if __name__ == "__main__":
    parts = {"times": times, "brute-force": brute_force, "j2": j2}
    for name in sys.argv[1:] or parts:
        parts[name]()
