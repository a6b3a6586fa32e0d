"""The vibration that a Darboux slew leaves, beside a bang-bang slew's of the same length."""

import math

import gyrostat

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
roll = math.radians(30)
ends = {"start": [1, 0, 0, 0], "end": [math.cos(roll / 2), math.sin(roll / 2), 0, 0]}


def residual(law):
    """Return how far the hub swings after a slew, in arcseconds."""
    run = gyrostat.simulate(orbit, craft, law | ends, epoch="2026-06-01", duration="45 s")
    return math.degrees(run.summary["flexible_modes"]["max_residual_vibration"]) * 3600


# What a bang-bang slew leaves depends on the modes' phase at each switch, so try several lengths.
print("A 30° roll in   Darboux   Bang-bang   (arcsec)")
table = {}
for seconds in (20, 21, 25, 30, 31, 40):
    smooth = residual({"name": "darboux-slew", "slew_time": seconds})
    # Under a limit on the acceleration alone, the fastest slew is bang-bang.
    abrupt = residual({"name": "fastest-slew", "max_acceleration": 4 * roll / seconds**2})
    table[seconds] = smooth, abrupt
    print(f"{seconds:11} s {smooth:9.3f} {abrupt:11.3f}")
