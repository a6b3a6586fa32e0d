"""How often does a wheel saturate while a small satellite captures nadir after separation?"""

import gyrostat
from gyrostat_adapters import montecarlo, write_results

scenario = gyrostat.Scenario(
    name="Capturing nadir after separation",
    epoch="2026-06-01T00:00:00",
    duration="30 min",
    step="0.5 s",
    orbit={"source": "kepler", "semi_major_axis": "6928 km", "inclination": "97.6 deg"},
    spacecraft={
        "mass": "100 kg",
        "inertia": [8, 10, 6],
        "wheels": {
            "axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
            "max_torque": "20 mN m",
            "max_momentum": "0.2 N m s",
        },
    },
    attitude="nadir",
    sensors={"attitude_noise": "10 arcsec", "rate_noise": "2 arcsec/s"},
    dispersions={
        "initial.quaternion": {"half_width": "180 deg"},  # any attitude at all
        "initial.rate": {"sigma": "0.5 deg/s"},
        "spacecraft.inertia": {"relative_sigma": 0.05},
        "spacecraft.wheels.axes": {"sigma": "0.5 deg"},
        "sensors.attitude_bias": {"sigma": "0.02 deg"},
    },
)

study = montecarlo.run_study(scenario, runs=100, seed=1, out="results/capture")
print(study)

slowest = study.summary["figures"]["pointing.settling_time"]["max_run"]
write_results(study.replay(slowest), f"results/capture/run-{slowest}")
