"""Keep a CubeSat's wheels unloaded for a week with its coils, on the ISS's orbit."""

from pathlib import Path

import gyrostat
from gyrostat_adapters import write_report

scenario = gyrostat.load(Path(__file__).with_name("cubesat_iss.toml"))
wheels = {
    "axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "max_torque": "1 mN m",
    "max_momentum": "10 mN m s",
}
scenario = scenario.replace(
    name="3U CubeSat on the ISS's orbit: dumping momentum",
    duration="7 d",
    spacecraft=scenario.spacecraft.replace(wheels=wheels),
    # Pitched up for a camera, the body meets a steady torque from gravity and the air.
    attitude={"name": "offset", "law": "nadir", "rotation": ["0 deg", "30 deg", "0 deg"]},
    initial={"wheel_momentum": ["4 mN m s", "3 mN m s", "5 mN m s"]},
    controller={"name": "lyapunov", "dumping": True},
)
run = scenario.run()
print("With dumping:", run)
without = scenario.replace(controller="lyapunov", duration="2 d").run()
print("Without:", without)
Path("results").mkdir(exist_ok=True)
write_report(run, "results/magnetic_dumping.html")
