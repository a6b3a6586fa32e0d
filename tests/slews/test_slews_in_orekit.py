import numpy as np
import pytest

import gyrostat
from gyrostat.motion import angle_between
from support import CASES

pytest.importorskip("orekit_jpype")

from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.values import as_date, gcrf, wxyz


def options_of(name):
    if name == "sequence":
        legs = [{"law": "nadir", "end": 20}, {"law": "sun-pointing"}]
        return {"legs": legs, "slew_time": 200}, 420
    file = {"darboux-slew": "slew", "spline-route": "route"}.get(name, name)
    case = gyrostat.load(CASES / f"{file}.toml")
    options = {key: value for key, value in case.attitude if value is not None}
    return options, case.duration


@pytest.mark.parametrize("name", ["darboux-slew", "spline-route", "imaging", "sequence"])
def test_law_is_an_orekit_attitude_provider_by_name(name):
    case, (options, duration) = gyrostat.load(CASES / "imaging.toml"), options_of(name)
    where = {"epoch": case.epoch, "duration": duration}
    if name in ("imaging", "sequence"):
        where["orbit"] = case.orbit
    provider = orekit.attitude_provider(name, **where, **options)
    law = gyrostat.guide(gyrostat.law(name, **options), **where)

    from org.orekit.propagation.analytical.tle import TLE, TLEPropagator

    orbit = TLEPropagator.selectExtrapolator(TLE(*case.orbit.lines))
    for t in np.linspace(0, duration, 37):
        attitude = provider.getAttitude(orbit, as_date(case.epoch).shiftedBy(float(t)), gcrf())
        motion = law.sample(t)
        assert angle_between(np.array(wxyz(attitude.getRotation())), motion.quaternion) < 2e-6
        assert list(attitude.getSpin().toArray()) == pytest.approx(motion.rate, abs=1e-5)
