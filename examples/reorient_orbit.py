"""Turn an orbit into a GLONASS plane: in the least time, then for the least delta-v."""

import astropy.units as u

import gyrostat
from gyrostat.planning.reorientation import reorient
from gyrostat_adapters import write_report

orbit = gyrostat.orbit(
    "kepler",
    epoch="2026-06-01T00:00:00",
    semi_major_axis=37000 * u.km,
    inclination=63 * u.deg,
    raan=212 * u.deg,
)
target = {"inclination": 64.8 * u.deg, "raan": 215.25 * u.deg}
engine = 0.1 * u.m / u.s**2

quick = reorient(orbit, target, max_acceleration=engine)
cheap = reorient(orbit, target, max_acceleration=engine, objective="delta-v", max_duration="4 d")
print(quick)
print(cheap)
write_report(cheap, "results/reorientation.html")
