"""What each surface force adds to the cost of the closed loop, on a box with a turning array."""

import time

import gyrostat

CRAFT = gyrostat.Spacecraft(
    mass=1000,
    inertia=[1000, 1500, 1800],
    box={"size": [3, 1.5, 2], "diffuse": 0.5, "infrared": {"diffuse": 0.2}},
    solar_arrays=[{"area": 10, "axis": [0, 1, 0], "position": [0, 3, 0]}],
    wheels={"axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "max_torque": 0.2, "max_momentum": 50},
)
ORBIT = gyrostat.orbit(
    "kepler", epoch="2026-06-01", semi_major_axis="7180 km", inclination="98.6 deg"
)
CASES = {
    "srp": ["srp"],
    "srp, oblate shadow": [{"name": "srp", "shadow": "oblate"}],
    "srp and earth-radiation, 2 rings": ["srp", {"name": "earth-radiation", "rings": 2}],
    "srp and earth-radiation, 3 rings": ["srp", "earth-radiation"],
}


def seconds(models: list) -> float:
    start = time.process_time()
    gyrostat.simulate(ORBIT, CRAFT, "nadir", duration="1 d", step=1, models=models)
    return time.process_time() - start


if __name__ == "__main__":
    rounds = [[seconds(models) for models in CASES.values()] for _ in range(3)]
    best = [min(column) for column in zip(*rounds, strict=True)]
    for name, cost in zip(CASES, best, strict=True):
        print(f"{name:36}{cost:6.2f} s {cost / best[0]:5.1f} times srp alone")
