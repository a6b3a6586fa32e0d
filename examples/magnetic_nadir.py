"""Hold nadir with three coils on the ISS's orbit, in the IGRF and the air."""

from pathlib import Path

import gyrostat
from gyrostat.magnetic import LinearModel
from gyrostat_adapters import write_report

scenario = gyrostat.load(Path(__file__).with_name("cubesat_iss.toml"))

linear = LinearModel.from_scenario(scenario)
print(f"The facets give gamma = {linear.gamma:.3g} kg m2; a negative one is stable.")
print(f"An orbit leaves at most {abs(linear.floquet_multipliers()[0]):.1%} of a small error.")

run = scenario.run()
print(run)
Path("results").mkdir(exist_ok=True)
write_report(run, "results/magnetic_nadir.html")
