"""What holds on every release of Orekit from 12 on, and what an older one is told."""

import numpy as np
import pytest

import gyrostat
from gyrostat import InputError
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.bridge import is_at_least, version

MODELS = ["srp", "aero"]


@pytest.mark.parametrize("kind", ["numerical", "keplerian", "tle", "bounded"])
def test_the_orbit_comes_in_and_the_attitude_goes_back(o, craft, kind):
    propagator = {
        "keplerian": lambda: o.KeplerianPropagator(o.orbit("EME2000")),
        "tle": lambda: o.TLEPropagator.selectExtrapolator(o.tle()),
    }.get(kind, lambda: o.numerical(frame="EME2000"))()
    if kind == "bounded":
        generator = propagator.getEphemerisGenerator()
        propagator.propagate(o.date(1000))
        propagator = generator.getGeneratedEphemeris()
    law = gyrostat.law("sun-pointing", axis=[0, 0, 1])
    first = propagator.getInitialState().getDate()
    run = orekit.attach(propagator, craft, law, duration=1000, models=[])
    for row in (0, 321, -1):
        state = propagator.propagate(first.shiftedBy(float(run.t[row])))
        assert o.position(state) == pytest.approx(run.position[row], abs=0.02)
        assert o.miss(state.getAttitude(), run.attitude(run.t[row])) < 5e-6


@pytest.mark.parametrize("name", MODELS)
def test_sunlight_and_drag_go_back_as_under_orekits_own_law(o, craft, name):
    ours, theirs = o.numerical(), o.numerical(orekit.force_model(name, craft), law=o.nadir())
    orekit.attach(ours, craft, "nadir", duration=3000, models=[name], tolerance=0.01)
    ends = [o.position(each.propagate(o.date(3000))) for each in (ours, theirs, o.numerical())]
    assert np.linalg.norm(ends[0] - ends[1]) < 0.02 * np.linalg.norm(ends[1] - ends[2])
    with pytest.raises(InputError, match="counted twice"):
        orekit.attach(
            o.numerical(orekit.force_model(name, craft)), craft, "nadir", duration=60, models=[name]
        )


def test_the_ready_propagator_works_or_names_the_release(o, craft):
    if is_at_least(13, 1):
        assert orekit.propagator(o.orbit(), craft, degree=2).getInitialState().getMass() == 100
    else:
        with pytest.raises(InputError, match=f"needs Orekit 13.1 or later.* {version()}"):
            orekit.propagator(o.orbit(), craft, degree=2)
