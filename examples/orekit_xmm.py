"""Propagate XMM-Newton's orbit in Orekit, and unload its wheels by leaning on sunlight."""

from pathlib import Path

import astropy.units as u

import gyrostat
from gyrostat_adapters import orekit, write_report

orekit.start()  # Java's classes can be imported from here on
from org.orekit.propagation.analytical.tle import TLE, TLEPropagator  # noqa: E402

case = gyrostat.load(Path(__file__).with_name("xmm.toml"))
propagator = TLEPropagator.selectExtrapolator(TLE(*case.orbit.lines))

craft, initial = case.spacecraft, case.initial
run = gyrostat.simulate(
    propagator, craft, "sun-desat", duration=30 * u.day, initial=initial, name=case.name
)
propagator.setAttitudeProvider(orekit.attitude_provider(run))

state = propagator.propagate(propagator.getTLE().getDate().shiftedBy(86400.0))
print(run)
print("Orekit's body rate after a day:", state.getAttitude().getSpin().getNorm(), "rad/s")
write_report(run, "results/report.html")
print("The report is in results/report.html")
