"""Scan two strips from Pléiades 1A's orbit on reaction wheels, and write the report."""

import gyrostat
from gyrostat_adapters import write_results

orbit = gyrostat.orbit(
    "tle",
    lines=[
        "1 38012U 11076F   26150.65072994  .00000680  00000+0  15617-3 0  9991",
        "2 38012  98.1983 225.9882 0001421 106.1744  52.0652 14.58559424769437",
    ],
)
wheels = {"axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "max_torque": 2, "max_momentum": 40}
craft = gyrostat.Spacecraft(mass=970, inertia=[850, 850, 600], wheels=wheels)

lviv = {"latitude": "50.2 deg", "longitude": "24.1 deg", "azimuth": "190 deg"}
belgrade = {"latitude": "45.1 deg", "longitude": "20.3 deg", "azimuth": "160 deg"}
law = gyrostat.law(
    "imaging",
    max_rate="3 deg/s",
    strips=[
        lviv | {"start": "70 s", "duration": "15 s", "ground_speed": "6.7 km/s"},
        belgrade | {"start": "170 s", "duration": "15 s", "image_rate": "0.4 deg/s"},
    ],
)

run = gyrostat.simulate(orbit, craft, law, epoch="2026-05-31T09:34:00", duration="5 min", step=0.1)
print(run)
write_results(run, "results/imaging-pass")
