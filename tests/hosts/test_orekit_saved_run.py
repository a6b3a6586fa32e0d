"""A run on Orekit's orbit is saved, loaded and given back to Orekit."""

import numpy as np

import gyrostat
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit.values import as_date, gcrf, xyz


def test_a_loaded_run_moves_orekits_orbit_just_as_the_flown_one_does(tmp_path):
    craft = gyrostat.Spacecraft(mass=10, inertia=[1, 1, 1], box={"size": [1, 2, 0.5]})
    start = gyrostat.orbit("kepler", epoch="2026-03-01", semi_major_axis=7e6, inclination="50 deg")
    options = {"degree": 2, "third_bodies": False}
    host = orekit.propagator(start, craft, **options)
    run = gyrostat.simulate(host, craft, "nadir", duration=600)
    run.save(tmp_path / "a.run")
    loaded, t = gyrostat.load_run(tmp_path / "a.run"), np.linspace(0, 600, 41)
    np.testing.assert_equal(loaded.ephemeris.state(t), run.ephemeris.state(t))
    ends = []
    for attitude in (run, loaded, None):
        propagator = orekit.propagator(start, craft, attitude=attitude, **options)
        end = propagator.propagate(as_date(run.epoch).shiftedBy(600.0))
        ends.append(xyz(end.getPVCoordinates(gcrf()).getPosition()))
    assert tuple(ends[0]) == tuple(ends[1]) != tuple(ends[2])
