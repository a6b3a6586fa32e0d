"""Unload the wheels on a poliastro orbit, and see how far the sunlight moves that orbit."""

from pathlib import Path

import astropy.units as u
from astropy.time import Time

import gyrostat
from gyrostat_adapters import poliastro, write_report

try:
    from poliastro.bodies import Earth
    from poliastro.twobody import Orbit
except ImportError:  # poliastro installs only on Python 3.10; boinor is its fork for later ones
    from boinor.bodies import Earth
    from boinor.twobody import Orbit

angles = [60, 0, 0, 0] * u.deg  # inclination, node, argument of periapsis, true anomaly
orbit = Orbit.from_classical(Earth, 79500 * u.km, 0.887 * u.one, *angles, Time("2026-06-01"))
craft = gyrostat.load(Path(__file__).with_name("xmm.toml")).spacecraft

initial = {"wheel_momentum": [1, 1, 1]}
run = gyrostat.simulate(orbit, craft, "sun-desat", duration=10 * u.day, initial=initial)
pushed = orbit.propagate(10 * u.day, method=poliastro.cowell(orbit, run))

print(run)
print("Sunlight moved the spacecraft by", (pushed.r - orbit.propagate(10 * u.day).r).round(3))
write_report(run, "results/report.html")
