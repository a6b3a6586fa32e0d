import runpy

import numpy as np
import pytest
from scipy.integrate import solve_ivp, trapezoid

import gyrostat
from gyrostat.constants import DAY, MU_EARTH
from gyrostat.planning.thrusters import Spec
from gyrostat_adapters import orekit
from gyrostat_adapters.orekit import thruster_maneuvers
from support import CASES, ROOT

pytest.importorskip("orekit_jpype")

EPOCH = "2026-06-01T00:00:00"
START = np.array([42164e3, 0, 0, 0, 3074, 50])


@pytest.mark.parametrize(("native", "isp"), [(True, None), (True, 20), (False, None)])
def test_pulses_move_the_orbit_in_orekit_as_they_do_in_scipy(native, isp):
    plan = Spec.from_file(CASES / "thrusters.toml").solve()
    pulses = plan.burn.pulses(0)
    craft = gyrostat.Spacecraft(mass=500, inertia=[1, 1, 1])
    orbit = gyrostat.orbit("state", epoch=EPOCH, position=START[:3], velocity=START[3:])
    law = gyrostat.law("offset", law="nadir", rotation=["90 deg", "0 deg", "0 deg"])
    propagator = orekit.propagator(orbit, craft, law, models=[], degree=0, third_bodies=False)
    model = plan.layout.model(pulses)
    if native:
        for maneuver in thruster_maneuvers(model, EPOCH, isp=isp):
            propagator.addForceModel(maneuver)
    else:
        propagator.addForceModel(orekit.force_model(model, craft, epoch=EPOCH))
    end = propagator.propagate(propagator.getInitialState().getDate().shiftedBy(pulses[-1].end))

    def rates(t, y, force):
        up, normal = y[:3] / np.linalg.norm(y[:3]), np.cross(y[:3], y[3:6])
        normal /= np.linalg.norm(normal)
        push = force @ [np.cross(normal, up), -up, normal] / y[6]
        return [*y[3:6], *push - MU_EARTH * up / (y[:3] @ y[:3]), -0.1 / 9.80665 / (isp or np.inf)]

    y = np.append(START, 500)
    for pulse in pulses:
        force = 0.1 * plan.layout.directions[pulse.thruster - 1]
        y = solve_ivp(rates, (0, pulse.duration), y, "DOP853", args=(force,), rtol=1e-13).y[:, -1]
    state = end.getPVCoordinates()
    assert list(state.getPosition().toArray()) == pytest.approx(y[:3], abs=1e-3)
    assert list(state.getVelocity().toArray()) == pytest.approx(y[3:6], abs=1e-6)
    assert end.getMass() == pytest.approx(y[6], abs=1e-6)


@pytest.mark.parametrize("gap", [0, 1e-13, -1e-13, 5e-11, -1e-7, 1e-7])
def test_orekit_skips_no_pulse_that_follows_another_event_by_a_hair(gap):
    edges = np.append(0, np.random.default_rng(0).uniform(1, 90, 12).cumsum())
    pulses = [
        {"thruster": thruster + index % 2, "start": start + thruster * gap, "duration": duration}
        for index, (start, duration) in enumerate(zip(edges[:-1], np.diff(edges), strict=True))
        for thruster in (1, 3)
    ]
    model = gyrostat.model(
        "thrusters", thrust=1, positions=np.zeros((4, 3)), directions=np.ones((4, 3)), pulses=pulses
    )
    orbit = gyrostat.orbit("state", epoch=EPOCH, position=START[:3], velocity=START[3:])
    propagator = orekit.propagator(orbit, degree=0, third_bodies=False)
    first = propagator.getInitialState()
    for maneuver in thruster_maneuvers(model, first.getDate(), isp=100):
        propagator.addForceModel(maneuver)
    used = first.getMass() - propagator.propagate(first.getDate().shiftedBy(2000.0)).getMass()
    assert used * 100 * 9.80665 == pytest.approx(2 * edges[-1], abs=1e-4)


def test_only_a_thrusters_model_has_manoeuvres():
    with pytest.raises(gyrostat.InputError, match='"srp" has no pulses'):
        thruster_maneuvers("srp", EPOCH)


def test_a_month_of_station_keeping_holds_inclination_and_wheels_through_a_failure(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    month = runpy.run_path(str(ROOT / "examples" / "station_keeping.py"))
    runs = [run for _, run in month["runs"]]
    assert sum(run.duration for run in runs) >= 30 * DAY
    assert month["inclination"].max() < 0.01 < 0.08 < month["adrift"]
    assert not any(run.summary["wheels"]["saturated"] for run in runs)
    assert month["fullest"] < 7

    sunlight = np.zeros(3)
    for run in runs:
        attitude, normal = run.attitude(run.t), np.cross(run.position, run.velocity)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        assert np.abs(attitude.apply([0, 0, 1]) - normal).max() < np.radians(0.05)
        sunlight += trapezoid(attitude.apply(run.torques["srp"]), run.t, axis=0)
    assert np.linalg.norm(sunlight) > 16  # twice what a wheel holds: the burns did unload them

    def fired(after):
        burns = [burn for t, burn in month["burns"] if (t > month["FAILURE"]) == after]
        return {pulse.thruster for burn in burns for pulse in burn.pulses()}

    assert fired(after=False) == {5, 6, 7, 8}
    assert fired(after=True) == {1, 2, 3, 4}
    assert (tmp_path / "results" / "station_keeping.png").is_file()
