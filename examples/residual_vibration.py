"""The vibration that a Darboux slew leaves, beside a bang-bang slew's of the same length."""

import math

import numpy as np

import gyrostat

ROLL = math.radians(30)


class BangBang(gyrostat.Law):
    """Roll at a constant acceleration for half the time, and brake as hard for the rest."""

    name = "bang-bang"

    seconds: float

    def prepare(self, context):
        return BangBangRoll(self.seconds)


class BangBangRoll(gyrostat.Guidance):
    def __init__(self, seconds):
        self.seconds = seconds

    def breaks(self):
        return self.seconds * np.array([0, 0.5, 1])

    def evaluate(self, t):
        since = t[:, None] - self.breaks()
        jumps = 4 * ROLL / self.seconds**2 * np.array([1, -2, 1]) * (since >= -1e-9)
        angle, rate = (jumps * since**2 / 2).sum(axis=1), (jumps * since).sum(axis=1)
        quaternion = np.column_stack([np.cos(angle / 2), np.sin(angle / 2), 0 * t, 0 * t])
        x = [1, 0, 0]
        return gyrostat.Motion(quaternion, np.outer(rate, x), np.outer(jumps.sum(axis=1), x))

    def review(self, run):
        return gyrostat.Review({"slews": [{"start": 0, "duration": self.seconds}]})


craft = gyrostat.Spacecraft(
    mass=970,
    inertia=[850, 850, 600],
    cmgs={"pyramid": "54.74 deg", "momentum": "50 N m s", "max_gimbal_rate": "1 rad/s"},
    flexible_modes=[
        {"frequency": "0.8 Hz", "damping": 0.005, "coupling": [12, 1, 3]},
        {"frequency": "2.1 Hz", "damping": 0.01, "coupling": [0.5, -4, 9]},
    ],
)
orbit = {"source": "kepler", "semi_major_axis": "7078 km", "inclination": "98.2 deg"}
ends = {"start": [1, 0, 0, 0], "end": [math.cos(ROLL / 2), math.sin(ROLL / 2), 0, 0]}


def residual(law):
    """Return how far the hub swings after a slew, in arcseconds."""
    run = gyrostat.simulate(orbit, craft, law, epoch="2026-06-01", duration="45 s")
    return math.degrees(run.summary["flexible_modes"]["max_residual_vibration"]) * 3600


# What a bang-bang slew leaves depends on the modes' phase at each switch, so try several lengths.
print("A 30° roll in   Darboux   Bang-bang   (arcsec)")
table = {}
for seconds in (20, 21, 25, 30, 31, 40):
    smooth = residual(gyrostat.law("darboux-slew", slew_time=seconds, **ends))
    abrupt = residual(BangBang(seconds=seconds))
    table[seconds] = smooth, abrupt
    print(f"{seconds:11} s {smooth:9.3f} {abrupt:11.3f}")
