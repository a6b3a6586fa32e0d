"""Detumble a 3U CubeSat from 10 °/s on the ISS's orbit, in the IGRF and the air."""

from pathlib import Path

import gyrostat
from gyrostat_adapters import write_report

scenario = gyrostat.load(Path(__file__).with_name("cubesat_iss.toml")).replace(
    name="3U CubeSat on the ISS's orbit: detumbling",
    duration="6 h",
    attitude=None,
    controller="b-dot",
    initial={"rate": ["6 deg/s", "-6.4 deg/s", "4.8 deg/s"]},
)
run = scenario.run()
print(run)
Path("results").mkdir(exist_ok=True)
write_report(run, "results/magnetic_detumble.html")
