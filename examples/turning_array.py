"""A day's wheel momentum at nadir in low orbit, with a solar array held still and turning."""

import numpy as np

import gyrostat

orbit = {"source": "kepler", "semi_major_axis": "7190 km", "inclination": "98.6 deg"}
bus = {"size": [2.5, 1.5, 1.5], "specular": 0.2, "diffuse": 0.6}
wing = gyrostat.SolarArray(
    area="10 m2",
    axis=[0, 1, 0],
    position=[0, 3.5, 0],
    front={"specular": 0.2, "diffuse": 0.06},
    back={"diffuse": 0.1},
)

for label, array in [("held", wing.replace(angle="180 deg")), ("turning", wing)]:
    craft = gyrostat.Spacecraft(mass=1100, inertia=[1500, 800, 1800], box=bus, solar_arrays=[array])
    run = gyrostat.simulate(
        orbit, craft, attitude="nadir", controller="ideal", epoch="2026-03-20", duration="1 d"
    )
    most = np.linalg.norm(run.wheel_momentum, axis=1).max()
    print(f"With the array {label}, the wheels must hold {most:.1f} N m s.")
